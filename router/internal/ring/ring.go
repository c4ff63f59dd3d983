// Package ring assigns slots to shards by consistent hashing with bounded loads
// (Mirrokni, Thorup and Zadimoghaddam).
//
// Every shard has points on a ring, and so has every slot. A slot goes to the
// first shard clockwise that still has room. The paper lets a shard exceed its
// share by a factor; here the bound is the exact quota, which alone would make a
// change ripple through the ring. So a slot also keeps its owner unless that
// shard is gone or over quota, and a change moves only what it must.
//
// The package holds no state.
package ring

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/cespare/xxhash/v2"

	"warmfront/internal/command/slot"
)

// Member is a shard as the ring sees it. Addresses play no part in placement.
type Member struct {
	Name   string
	Weight int // at least 1
}

// pointsPerMember is the mean number of ring points of a member.
const pointsPerMember = 160

// Assign returns the name of each slot's owner. previous is the result of an
// earlier call, or nil. The order of members does not matter.
func Assign(members []Member, previous []string) []string {
	members = slices.SortedFunc(slices.Values(members), func(a, b Member) int { return cmp.Compare(a.Name, b.Name) })
	room := quotas(members, previous)
	circle := newCircle(members)
	owners := make([]string, slot.Count)
	claim := func(s int, name string) {
		if owners[s] == "" && room[name] > 0 {
			owners[s] = name
			room[name]--
		}
	}

	// A shard over quota gives up last the slots that the ring points straight at.
	for s, name := range previous {
		if circle[circle.first(s)].name == name {
			claim(s, name)
		}
	}
	for s, name := range previous {
		claim(s, name)
	}
	for s := range owners {
		for at := circle.first(s); owners[s] == ""; at = (at + 1) % len(circle) {
			claim(s, circle[at].name)
		}
	}
	return owners
}

// quotas divides the slots by weight. Slots left over by rounding go first to
// members that already hold them, so that rounding moves nothing.
func quotas(members []Member, previous []string) map[string]int {
	held := make(map[string]int, len(members))
	for _, name := range previous {
		held[name]++
	}
	total, left := totalWeight(members), slot.Count
	quota := make(map[string]int, len(members))
	var rounded []Member
	for _, m := range members {
		quota[m.Name] = slot.Count * m.Weight / total
		left -= quota[m.Name]
		if slot.Count*m.Weight%total != 0 {
			rounded = append(rounded, m)
		}
	}
	surplus := func(m Member) int { return min(max(held[m.Name]-quota[m.Name], 0), 1) }
	slices.SortStableFunc(rounded, func(a, b Member) int { return cmp.Compare(surplus(b), surplus(a)) })
	for _, m := range rounded[:left] {
		quota[m.Name]++
	}
	return quota
}

func totalWeight(members []Member) (total int) {
	for _, m := range members {
		total += m.Weight
	}
	return total
}

type point struct {
	hash uint64
	name string
}

// circle is the members' points in clockwise order.
type circle []point

func newCircle(members []Member) circle {
	total := totalWeight(members)
	var c circle
	for _, m := range members {
		for i := range max(1, pointsPerMember*len(members)*m.Weight/total) {
			c = append(c, point{xxhash.Sum64String(m.Name + "#" + strconv.Itoa(i)), m.Name})
		}
	}
	slices.SortStableFunc(c, func(a, b point) int { return cmp.Compare(a.hash, b.hash) })
	return c
}

// first returns the index of the first point at or after slot s. Slots are spread
// evenly, so neighbours tend to share an owner and the stored table stays short.
func (c circle) first(s int) int {
	const spacing = 1 << 64 / slot.Count
	at, _ := slices.BinarySearchFunc(c, uint64(s)*spacing, func(p point, hash uint64) int { return cmp.Compare(p.hash, hash) })
	return at % len(c)
}
