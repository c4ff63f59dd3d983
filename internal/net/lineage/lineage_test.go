package lineage

import "testing"

func TestAClientThatNeverWaitsKeepsLittleAndAllocatesNothing(t *testing.T) {
	const count = 3 * maxStretches
	var tree Tree
	var ledger Ledger
	stretches, next := make([]Stretch, count), 0
	write := func() {
		s := &stretches[next]
		s.From = Position{Run: "r", History: "h", Offset: int64(next)}
		ledger.Note(&tree, 0, "a", s, 0)
		next++
		s.Until = Position{Run: "r", History: "h", Offset: int64(next)}
	}
	if allocations := testing.AllocsPerRun(count-1, write); allocations != 0 || len(ledger.accounts[0].stretches) > 2 {
		t.Fatalf("%v allocations for each stretch, and %d stretches kept", allocations, len(ledger.accounts[0].stretches))
	}
	for _, row := range []struct {
		fork   int64
		lostOn string
	}{{count, ""}, {count - 1, "a"}} {
		tree = Tree{}
		heir := &Position{Run: "other", History: "next", earlier: "h", fork: row.fork}
		tree.Learn("a", heir)
		if ledger.Review(&tree, map[string]*Position{"a": heir}, 0); ledger.LostOn() != row.lostOn {
			t.Errorf("with a fork at %d of %d, the loss is on %q", row.fork, count, ledger.LostOn())
		}
	}
}

func TestStretchesThatNeverCloseAreBoundedAndNotForgiven(t *testing.T) {
	var tree Tree
	var ledger Ledger
	now := &Position{Run: "r", History: "h"}
	for range maxStretches + 1 {
		ledger.Note(&tree, 0, "a", &Stretch{From: *now}, 0)
	}
	kept := len(ledger.accounts[0].stretches)
	if ledger.Review(&tree, map[string]*Position{"a": now}, 0); kept > maxStretches || ledger.LostOn() != "a" {
		t.Fatalf("%d stretches kept, and the loss is on %q", kept, ledger.LostOn())
	}
}
