package geo

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the geospatial commands to an engine.
func Register(r *core.Registry) {
	r.Handle(command.GeoAdd, geoAdd)
	r.Handle(command.GeoPos, geoPos)
	r.Handle(command.GeoHash, geoHash)
	r.Handle(command.GeoDist, geoDist)

	r.Handle(command.GeoSearch, search)
	r.Handle(command.GeoSearchStore, search)
	r.Handle(command.GeoRadius, search)
	r.Handle(command.GeoRadiusRO, search)
	r.Handle(command.GeoRadiusByMember, search)
	r.Handle(command.GeoRadiusByMemberRO, search)
}
