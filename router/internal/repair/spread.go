package repair

import (
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

// A shard that a topology leaves out took some slots of each other shard, which since have
// no key there. Both tests count slots and not keys, so a few busy hash tags prove nothing.
const (
	// FewestSlots is how many of a shard's slots must have keys before anything is concluded.
	FewestSlots = 50
	// expectedHits is how many used slots must be missing from a guessed shard's share.
	expectedHits = 20
	// Without a guess, denseSlots must have keys. A hole is a run of holeSlots unused slots, or of
	// holeSpacings times the mean spacing, and one slot in holeShare must be in a hole.
	denseSlots   = 1500
	holeSlots    = 16
	holeSpacings = 10
	holeShare    = 8
)

// Spread is the set of slots in which keys have been seen on one shard.
type Spread struct{ used [slot.Count / 64]uint64 }

func (s *Spread) add(key []byte) {
	n := slot.Of(key)
	s.used[n/64] |= 1 << (n % 64)
}

func (s *Spread) has(n int) bool { return s.used[n/64]&(1<<(n%64)) != 0 }

func (s *Spread) count(slots []int) (used int) {
	for _, n := range slots {
		if s.has(n) {
			used++
		}
	}
	return used
}

// Gaps looks for the slots of a shard that a topology lacks.
type Gaps struct {
	topology *topology.Topology
	owners   []string
	guesses  [][]string // the owners, had a shard with a likely name been added
}

// NewGaps returns nil for a placement without slots.
func NewGaps(t *topology.Topology) *Gaps {
	const mostGuesses = 4
	owners, err := t.Layout.Owners()
	if t.Layout.Placement != config.PlaceSlots || err != nil {
		return nil
	}
	g := &Gaps{topology: t, owners: owners}
	for _, m := range t.Layout.Members {
		name := nextName(m.Name)
		if t.Layout.Member(name) != nil || len(g.guesses) == mostGuesses {
			continue
		}
		grown, err := t.Layout.Rebalanced(append(slices.Clone(t.Layout.Members), topology.Member{Name: name, Weight: m.Weight}))
		if guess, bad := grown.Owners(); err == nil && bad == nil {
			g.guesses = append(g.guesses, guess)
		}
	}
	return g
}

// nextName counts on: from shard-9 to shard-10, and from b to c.
func nextName(name string) string {
	stem := strings.TrimRight(name, "0123456789")
	if n, err := strconv.Atoi(name[len(stem):]); err == nil || name == "" {
		return stem + strconv.Itoa(n+1)
	}
	return name[:len(name)-1] + string(rune(name[len(name)-1]+1))
}

// Found reports whether a shard's keys avoid more of its slots than chance explains.
func (g *Gaps) Found(shard int, seen *Spread) bool {
	var own []int
	for n, name := range g.owners {
		if name == g.topology.Shards[shard].Name {
			own = append(own, n)
		}
	}
	used := seen.count(own)
	if used < FewestSlots {
		return false
	}
	for _, guess := range g.guesses {
		given := slices.DeleteFunc(slices.Clone(own), func(n int) bool { return guess[n] == g.owners[n] })
		if used*len(given) >= expectedHits*len(own) && seen.count(given) == 0 {
			return true
		}
	}
	if used < denseSlots {
		return false
	}
	hole, run, inHoles := max(holeSlots, holeSpacings*len(own)/used), 0, 0
	for i, n := range own {
		if !seen.has(n) {
			run++
		}
		if seen.has(n) || i == len(own)-1 {
			if run >= hole {
				inHoles += run
			}
			run = 0
		}
	}
	return inHoles*holeShare >= len(own)
}
