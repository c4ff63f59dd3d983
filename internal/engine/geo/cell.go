// Package geo implements the geospatial commands on sorted sets.
//
// A member's score is its position as a 52-bit geohash: the map is halved 26
// times each way, and the bits of the column and row are interleaved. A cell
// of any coarser grid is then one range of scores, so a search reads a few
// ranges and measures only the members in them.
//
// The package runs on the engine's caller and keeps no slice past a command.
package geo

import "math"

const (
	maxLongitude = 180.0
	maxLatitude  = 85.05112878 // where the square Web Mercator map ends
	poleLatitude = 90.0
	finestLevel  = 26
)

// point is a position in degrees.
type point struct{ longitude, latitude float64 }

func (p point) valid() bool {
	return math.Abs(p.longitude) <= maxLongitude && math.Abs(p.latitude) <= maxLatitude
}

// cell is one square of the grid that has 2^level columns and rows.
type cell struct {
	column, row uint32
	level       uint
}

// area is the part of the map between two corners.
type area struct{ southWest, northEast point }

// cellAt returns the cell that holds p, on a map that ends at the given latitude.
func cellAt(p point, level uint, latitudeLimit float64) cell {
	size := float64(uint32(1) << level)
	return cell{
		column: uint32((p.longitude + maxLongitude) / (2 * maxLongitude) * size),
		row:    uint32((p.latitude + latitudeLimit) / (2 * latitudeLimit) * size),
		level:  level,
	}
}

func (c cell) hash() uint64 { return spread(c.column)<<1 | spread(c.row) }

// scores returns the first score in the cell and the first one past it.
func (c cell) scores() (from, to float64) {
	shift := 2 * (finestLevel - c.level)
	return float64(c.hash() << shift), float64((c.hash() + 1) << shift)
}

// shifted returns a neighbouring cell. The grid wraps both ways.
func (c cell) shifted(east, north int) cell {
	wrap := uint32(1)<<c.level - 1
	if east != 0 {
		c.column = (c.column + uint32(east)) & wrap
	}
	if north != 0 {
		c.row = (c.row + uint32(north)) & wrap
	}
	return c
}

func (c cell) area() area {
	size := float64(uint32(1) << c.level)
	// The conversion forbids a fused multiply-add, which would round differently.
	edge := func(index uint32, limit float64) float64 { return float64(float64(index)/size*(2*limit)) - limit }
	return area{
		southWest: point{edge(c.column, maxLongitude), edge(c.row, maxLatitude)},
		northEast: point{edge(c.column+1, maxLongitude), edge(c.row+1, maxLatitude)},
	}
}

func scoreOf(p point) float64 { return float64(cellAt(p, finestLevel, maxLatitude).hash()) }

// pointOf returns the middle of a score's cell. ZADD can store any score, so all give some point.
func pointOf(score float64) point {
	var hash uint64
	switch {
	case score < 0:
		hash = uint64(int64(max(score, math.MinInt64)))
	case score < math.MaxUint64:
		hash = uint64(score)
	}
	a := cell{column: gather(hash >> 1), row: gather(hash), level: finestLevel}.area()
	return point{
		longitude: min((a.southWest.longitude+a.northEast.longitude)/2, maxLongitude),
		latitude:  min((a.southWest.latitude+a.northEast.latitude)/2, maxLatitude),
	}
}

// geohashLength counts ten letters of five bits each, and a padding zero.
const geohashLength = 11

// geohash spells a point as a standard geohash, whose map reaches the poles.
func (p point) geohash() (text [geohashLength]byte) {
	const (
		alphabet      = "0123456789bcdefghjkmnpqrstuvwxyz"
		bitsPerLetter = 5
	)
	hash := cellAt(p, finestLevel, poleLatitude).hash()
	for i := range geohashLength - 1 {
		text[i] = alphabet[hash>>(2*finestLevel-bitsPerLetter*(i+1))%uint64(len(alphabet))]
	}
	text[geohashLength-1] = alphabet[0]
	return text
}

// spread moves bit i to bit 2i.
func spread(half uint32) uint64 {
	n := uint64(half)
	n = (n | n<<16) & 0x0000ffff0000ffff
	n = (n | n<<8) & 0x00ff00ff00ff00ff
	n = (n | n<<4) & 0x0f0f0f0f0f0f0f0f
	n = (n | n<<2) & 0x3333333333333333
	return (n | n<<1) & 0x5555555555555555
}

// gather moves bit 2i to bit i, and drops the odd bits.
func gather(n uint64) uint32 {
	n &= 0x5555555555555555
	n = (n | n>>1) & 0x3333333333333333
	n = (n | n>>2) & 0x0f0f0f0f0f0f0f0f
	n = (n | n>>4) & 0x00ff00ff00ff00ff
	n = (n | n>>8) & 0x0000ffff0000ffff
	return uint32(n | n>>16)
}
