package ranktree

import (
	"math/rand/v2"
	"slices"
	"sort"
	"testing"
)

// audit checks the summaries and fill under n, and returns its items and bytes.
func audit(t *testing.T, n *node) (count, bytes int) {
	t.Helper()
	if n.branch == nil {
		return n.used, n.size()
	}
	for i, child := range n.branch.children[:n.used] {
		under, size := audit(t, child)
		if under != int(n.branch.counts[i]) || n.item(i) != child.item(0) || child.used < minUsed {
			t.Fatalf("child %d has %d places and %d items, counted as %d", i, child.used, under, n.branch.counts[i])
		}
		count, bytes = count+under, bytes+size
	}
	return count, bytes + n.size()
}

func collect(tree *Tree, rank int, reverse bool) []Item {
	var items []Item
	tree.Walk(rank, reverse, func(item Item) bool {
		items = append(items, item)
		return true
	})
	return items
}

func compare(t *testing.T, tree *Tree, twin []Item, rank int) {
	t.Helper()
	if count, bytes := audit(t, tree.root); count != len(twin) || tree.Len() != count || bytes != tree.Bytes() {
		t.Fatalf("%d items in %d bytes, want %d in %d", tree.Len(), tree.Bytes(), len(twin), bytes)
	}
	downwards := collect(tree, rank, true)
	slices.Reverse(downwards)
	if !slices.Equal(collect(tree, rank, false), twin[rank:]) || !slices.Equal(downwards, twin[:rank+1]) || tree.At(rank) != twin[rank] {
		t.Fatalf("walks from rank %d differ from the twin", rank)
	}
}

func TestChangesMatchASortedSlice(t *testing.T) {
	const seed, phase = 1, 15000
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	var tree Tree
	var twin []Item
	for step := range 4 * phase {
		item := Item{Score: float64(random.IntN(3000)), ID: uint32(step)}
		rank := tree.Search(func(other Item) bool { return other.Score < item.Score })
		if want := sort.Search(len(twin), func(i int) bool { return twin[i].Score >= item.Score }); rank != want {
			t.Fatalf("step %d: rank %d, want %d", step, rank, want)
		}
		growing := step/phase%2 == 0
		if len(twin) < 2 || random.IntN(8) > 0 == growing {
			tree.Insert(rank, item)
			twin = slices.Insert(twin, rank, item)
		} else {
			rank %= len(twin)
			tree.Delete(rank)
			twin = slices.Delete(twin, rank, rank+1)
		}
		rank = random.IntN(len(twin))
		twin[rank].ID++
		tree.Set(rank, twin[rank])
		if step%250 == 0 {
			original := tree
			tree = tree.Clone()
			original.Set(rank, Item{Score: -1})
			compare(t, &tree, twin, rank)
		}
	}
}
