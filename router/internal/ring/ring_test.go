package ring

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"warmfront/internal/command/slot"
	"warmfront/internal/test/testkit"
)

func fleet(n int, weight func(i int) int) []Member {
	members := make([]Member, n)
	for i := range members {
		members[i] = Member{fmt.Sprintf("shard-%d", i), weight(i)}
	}
	return members
}

func share(m Member, members []Member) float64 {
	return slot.Count * float64(m.Weight) / float64(totalWeight(members))
}

func checkBalance(t *testing.T, members []Member, owners []string) {
	t.Helper()
	held := map[string]int{}
	for _, name := range owners {
		held[name]++
	}
	if len(held) != len(members) {
		t.Fatalf("%d members, but %d owners", len(members), len(held))
	}
	for _, m := range members {
		if want := share(m, members); math.Abs(float64(held[m.Name])-want) > 0.05*want {
			t.Fatalf("%s of %d holds %d slots, its share is %.1f", m.Name, len(members), held[m.Name], want)
		}
	}
}

func checkMoved(t *testing.T, before, after []string, minimum float64) {
	t.Helper()
	moved := 0
	for s := range before {
		if before[s] != after[s] {
			moved++
		}
	}
	if float64(moved) > 1.1*minimum {
		t.Fatalf("%d slots moved, the minimum is %.1f", moved, minimum)
	}
}

func TestSharesAreEvenAndChangesMoveLittle(t *testing.T) {
	for name, weight := range map[string]func(int) int{
		"equal": func(int) int { return 1 }, "weighted": func(i int) int { return 1 + i%4 },
	} {
		t.Run(name, func(t *testing.T) {
			grown := Assign(fleet(1, weight), nil)
			for n := 2; n <= testkit.Size(20, 100); n++ {
				members := fleet(n, weight)
				checkBalance(t, members, Assign(members, nil))

				before := grown
				grown = Assign(members, before)
				checkBalance(t, members, grown)
				checkMoved(t, before, grown, share(members[n-1], members))

				rest := slices.Delete(slices.Clone(members), n/2, n/2+1)
				shrunk := Assign(rest, grown)
				checkBalance(t, rest, shrunk)
				checkMoved(t, grown, shrunk, share(members[n/2], members))
			}
		})
	}
}

func TestTheSameMembersInAnyOrderMoveNothing(t *testing.T) {
	members := fleet(7, func(i int) int { return 1 + i })
	first := Assign(members, nil)
	slices.Reverse(members)
	if !slices.Equal(first, Assign(members, nil)) || !slices.Equal(first, Assign(members, first)) {
		t.Fatal("the table changed")
	}
}
