package geo

import (
	"math"
	"slices"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
)

// polygon is the corners of Valkey's BYPOLYGON, joined by lines that are straight in degrees.
type polygon []point

// parsePolygon reads a count and as many points, and returns the number of arguments used.
func (q *query) parsePolygon(c *core.Call, args [][]byte) (used int, err error) {
	const fewestCorners = 3
	count, ok := num.ParseInt(args[0])
	switch {
	case !ok || count != int64(int32(count)):
		return 0, core.Error("ERR invalid number of vertices")
	case count < fewestCorners || 2*count >= int64(len(args)):
		return 0, core.Error("ERR GEOSEARCH BYPOLYGON must have at least 3 vertices")
	}
	corners := make(polygon, 0, count)
	for pair := range slices.Chunk(args[1:1+2*count], 2) {
		corner, err := parsePoint(c, pair[0], pair[1])
		if err != nil {
			return 0, err
		}
		corners = append(corners, corner)
	}
	q.shape, q.unit = corners.shape(), 1
	return 1 + 2*len(corners), nil
}

// shape centres the polygon on the mean of its corners in space, and gives it a radius that reaches around its bounds.
func (corners polygon) shape() shape {
	var x, y, z float64
	for _, p := range corners {
		longitude, latitude := radians(p.longitude), radians(p.latitude)
		x, y, z = x+math.Cos(latitude)*math.Cos(longitude), y+math.Cos(latitude)*math.Sin(longitude), z+math.Sin(latitude)
	}
	s := shape{corners: corners, center: point{math.Atan2(y, x) / radiansPerDegree, math.Atan2(z, math.Hypot(x, y)) / radiansPerDegree}}
	s.center.latitude = min(max(s.center.latitude, -maxLatitude), maxLatitude)
	bounds := corners.bounds()
	for _, longitude := range [...]float64{bounds.southWest.longitude, bounds.northEast.longitude} {
		for _, latitude := range [...]float64{bounds.southWest.latitude, bounds.northEast.latitude} {
			s.halfWidth = max(s.halfWidth, distance(s.center, point{longitude, latitude}))
		}
	}
	return s
}

func (corners polygon) bounds() area {
	low, high := corners[0], corners[0]
	for _, p := range corners {
		low = point{min(low.longitude, p.longitude), min(low.latitude, p.latitude)}
		high = point{max(high.longitude, p.longitude), max(high.latitude, p.latitude)}
	}
	return area{southWest: low, northEast: high}
}

// contains counts the sides that a line due east from p crosses.
func (corners polygon) contains(p point) (inside bool) {
	from := corners[len(corners)-1]
	for _, to := range corners {
		if (to.latitude > p.latitude) != (from.latitude > p.latitude) {
			crossing := (from.longitude-to.longitude)*(p.latitude-to.latitude)/(from.latitude-to.latitude) + to.longitude
			inside = inside != (p.longitude < crossing)
		}
		from = to
	}
	return inside
}
