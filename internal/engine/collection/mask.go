package collection

import (
	"math/rand/v2"

	"warmfront/internal/engine/core"
)

// Mask hides the pairs that have expired but are still stored. The zero value hides none.
type Mask struct {
	Hidden int
	// Hides is given a pair's place in storage. It is nil if Hidden is 0.
	Hides func(index int) bool
}

// Covers reports whether the pair at a place in storage is hidden.
func (m Mask) Covers(index int) bool { return m.Hidden > 0 && m.Hides(index) }

// masked is a PairValue whose pairs may expire.
type masked interface {
	// Expire deletes some expired pairs of the value read from key, and hides the rest.
	Expire(c *core.Call, key []byte) Mask
}

func maskOf(c *core.Call, source PairValue) Mask {
	if value, ok := source.(masked); ok {
		return value.Expire(c, c.Args[1])
	}
	return Mask{}
}

// chooser turns the indexes that Pick gives for the shown pairs, out of total, into places in storage.
// While most pairs are shown and few are wanted, it draws places afresh, which spares a pass over them all.
func (m Mask) chooser(random *rand.Rand, total int, count int64) func(index int) int {
	if shown := total - m.Hidden; shown < m.Hidden || count > int64(shown/2) {
		places := make([]int, 0, shown)
		for place := range total {
			if !m.Hides(place) {
				places = append(places, place)
			}
		}
		return func(index int) int { return places[index] }
	}
	taken := map[int]bool{}
	return func(int) int {
		for {
			if place := random.IntN(total); !m.Hides(place) && !taken[place] {
				if count > 0 {
					taken[place] = true
				}
				return place
			}
		}
	}
}
