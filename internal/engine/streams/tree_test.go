package streams

import (
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestTreeMatchesASortedSlice(t *testing.T) {
	random := testkit.Rand(t)
	var tr tree[*delivery]
	var twin []uint64
	at := func(i int) *delivery {
		if i < 0 || i == len(twin) {
			return nil
		}
		return tr.get(id{ms: twin[i]})
	}
	const steps = 120_000
	for step := range steps {
		key := random.Uint64N(30_000)
		growing := step < steps/2
		if growing && step%2 == 0 {
			key = uint64(step / 2) // a rising run, as streams mostly see
		} else if !growing && len(twin) > 0 {
			key = twin[random.IntN(len(twin))*(step%2)]
		}
		i, held := slices.BinarySearch(twin, key)
		floor := i - 1
		if held {
			floor = i
		}
		probe := id{ms: key}
		if (tr.get(probe) != nil) != held || tr.ceiling(probe) != at(i) || tr.floor(probe) != at(floor) || tr.size != len(twin) {
			t.Fatalf("step %d: the tree and the slice disagree around %d", step, key)
		}
		if !held {
			tr.insert(probe, &delivery{id: probe})
			twin = slices.Insert(twin, i, key)
		} else if !growing || step%5 == 0 {
			tr.remove(probe)
			twin = slices.Delete(twin, i, i+1)
		}
		if step%2000 == 0 {
			checkTree(t, &tr, twin)
		}
	}
}

func checkTree(t *testing.T, tr *tree[*delivery], twin []uint64) {
	t.Helper()
	var keys []uint64
	for d := range tr.from(id{}) {
		keys = append(keys, d.id.ms)
	}
	if !slices.Equal(keys, twin) {
		t.Fatalf("the tree holds %d keys, or holds them out of order; want %d", len(keys), len(twin))
	}
	if pages := tr.root.pages(); pages > 3+len(twin)/(fanout/8) {
		t.Fatalf("%d keys take %d pages", len(twin), pages)
	}
}
