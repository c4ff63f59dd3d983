package geo

import (
	"math"
	"slices"
)

const (
	earthRadius      = 6372797.560856 // metres
	halfEquator      = 20037726.37    // metres, on the Mercator map
	radiansPerDegree = math.Pi / 180

	// Past each of these latitudes cells are so narrow that a search uses a coarser grid.
	subpolarLatitude = 66
	polarLatitude    = 80
)

func radians(degrees float64) float64 { return float64(degrees * radiansPerDegree) }

// distance returns the metres between two points on a sphere, by the haversine formula.
func distance(a, b point) float64 {
	across := math.Sin((radians(b.longitude) - radians(a.longitude)) / 2)
	if across == 0 {
		return meridianDistance(a, b)
	}
	up := math.Sin((radians(b.latitude) - radians(a.latitude)) / 2)
	haversine := up*up + math.Cos(radians(a.latitude))*math.Cos(radians(b.latitude))*across*across
	return 2 * earthRadius * math.Asin(math.Sqrt(min(haversine, 1)))
}

func meridianDistance(a, b point) float64 {
	return earthRadius * math.Abs(radians(b.latitude)-radians(a.latitude))
}

// shape is the region searched: a circle, a box aligned with the meridians, or a polygon.
type shape struct {
	center                point
	halfWidth, halfHeight float64 // metres; for a circle both are the radius
	box                   bool
	corners               polygon
}

// measure returns a point's distance from the centre and whether it is inside.
func (s shape) measure(p point) (metres float64, inside bool) {
	if s.corners != nil {
		return distance(s.center, p), s.corners.contains(p)
	}
	if s.box && (meridianDistance(s.center, p) > s.halfHeight || distance(p, point{s.center.longitude, p.latitude}) > s.halfWidth) {
		return 0, false
	}
	metres = distance(s.center, p)
	return metres, s.box || metres <= s.halfWidth
}

// bounds returns an area around the shape, as wide as its edge nearer the pole needs.
func (s shape) bounds() area {
	if s.corners != nil {
		return s.corners.bounds()
	}
	rise := s.halfHeight / earthRadius / radiansPerDegree
	reach := s.halfWidth / earthRadius / math.Cos(radians(math.Abs(s.center.latitude)+rise)) / radiansPerDegree
	return area{
		southWest: point{s.center.longitude - reach, s.center.latitude - rise},
		northEast: point{s.center.longitude + reach, s.center.latitude + rise},
	}
}

// level returns a grid whose cells are about as large as the shape.
func (s shape) level() uint {
	reach := s.halfWidth
	if s.box {
		reach = math.Hypot(s.halfWidth, s.halfHeight)
	}
	if reach == 0 {
		return finestLevel
	}
	level := -1
	for ; reach < halfEquator; reach *= 2 {
		level++
	}
	for _, limit := range [...]float64{subpolarLatitude, polarLatitude} {
		if math.Abs(s.center.latitude) > limit {
			level--
		}
	}
	return uint(min(max(level, 1), finestLevel))
}

// cover returns the centre's cell and those of its neighbours that the shape
// reaches. Unsorted replies show the grid and this order, so both are Redis's.
func (s shape) cover(cells []cell) []cell {
	bounds := s.bounds()
	middle := cellAt(s.center, s.level(), maxLatitude)
	low, high := middle.shifted(-1, -1).area().southWest, middle.shifted(1, 1).area().northEast
	if middle.level > 1 && (low.longitude > bounds.southWest.longitude || low.latitude > bounds.southWest.latitude ||
		high.longitude < bounds.northEast.longitude || high.latitude < bounds.northEast.latitude) {
		middle = cellAt(s.center, middle.level-1, maxLatitude)
	}
	own := middle.area()
	for _, step := range [...]struct{ east, north int }{{0, 0}, {0, 1}, {0, -1}, {1, 0}, {-1, 0}, {1, 1}, {-1, 1}, {1, -1}, {-1, -1}} {
		beyond := step.north < 0 && own.southWest.latitude < bounds.southWest.latitude ||
			step.north > 0 && own.northEast.latitude > bounds.northEast.latitude ||
			step.east < 0 && own.southWest.longitude < bounds.southWest.longitude ||
			step.east > 0 && own.northEast.longitude > bounds.northEast.longitude
		if c := middle.shifted(step.east, step.north); (!beyond || middle.level == 1) && !slices.Contains(cells, c) {
			cells = append(cells, c)
		}
	}
	return cells
}
