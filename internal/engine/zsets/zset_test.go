package zsets

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"warmfront/internal/engine/core"
)

type scored struct {
	member string
	score  float64
}

func byOrder(a, b scored) int {
	return cmp.Or(cmp.Compare(a.score, b.score), cmp.Compare(a.member, b.member))
}

func listOf(z *ZSet) []scored {
	var all []scored
	for member, score := range z.From(0, false) {
		all = append(all, scored{string(member.Text(nil)), score})
	}
	return all
}

func TestChangesMatchASortedSlice(t *testing.T) {
	const seed = 1
	random, options := rand.New(rand.NewPCG(seed, 0)), core.DefaultOptions()
	for _, members := range []int{100, 3000} {
		z, twin := &ZSet{}, []scored(nil)
		z.Unpack(0, nil)
		for step := range 15000 {
			next := scored{strconv.Itoa(random.IntN(members)), float64(random.IntN(40)) / 4}
			old := slices.IndexFunc(twin, func(other scored) bool { return other.member == next.member })
			if rank, found := z.rank([]byte(next.member)); found != (old >= 0) || found && rank != old {
				t.Fatalf("seed %d, step %d: rank %d, want %d", seed, step, rank, old)
			}
			if old >= 0 {
				twin = slices.Delete(twin, old, old+1)
			}
			if random.IntN(4) == 0 {
				z.Remove([]byte(next.member))
			} else {
				z.Put(&options, []byte(next.member), next.score)
				rank, _ := slices.BinarySearchFunc(twin, next, byOrder)
				twin = slices.Insert(twin, rank, next)
			}
			if step%200 != 199 {
				continue
			}
			first := z.countScores(next.score, false)
			count := z.countScores(next.score, true) - first
			z.removeRanks(first, count)
			twin = slices.DeleteFunc(twin, func(other scored) bool { return other.score == next.score })
			if !slices.Equal(listOf(z), twin) {
				t.Fatalf("seed %d, step %d: the %s differs from its twin", seed, step, z.Encoding())
			}
		}
		if large := z.Table != nil; large != (members > options.ZSetMaxListpackEntries) {
			t.Fatalf("%d members are held in a %s", members, z.Encoding())
		}
	}
}
