package geo

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

// Register adds the geospatial commands to an engine.
func Register(r *core.Registry) {
	r.Handle(command.GeoAdd, add)
	r.Handle(command.GeoPos, positions)
	r.Handle(command.GeoHash, hashes)
	r.Handle(command.GeoDist, separation)

	r.Handle(command.GeoSearch, search)
	r.Handle(command.GeoSearchStore, search)
	r.Handle(command.GeoRadius, search)
	r.Handle(command.GeoRadiusRO, search)
	r.Handle(command.GeoRadiusByMember, search)
	r.Handle(command.GeoRadiusByMemberRO, search)
}
