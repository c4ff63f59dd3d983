package topology

import (
	"cmp"
	"slices"

	"warmfront/internal/admin/fleetstatus"
)

// upgrade turns version 1 into version 2. Every proxy that reads the same text gets the
// same result, so nothing has to be stored until the next change.
func (t *Topology) upgrade() {
	var nodes []string
	for _, s := range t.Shards {
		nodes = append(nodes, s.Nodes()...)
	}
	slices.Sort(nodes)
	if t.Layout.IsPool() {
		nodes = append(nodes, t.Layout.digest()) // several pools may share the servers
	}
	t.Upgraded, t.Reshaped = true, t.Generation > 0
	t.Version, t.Fleet, t.LayoutEpoch = Version, cmp.Or(t.ID, digest(nodes...)), t.Generation
	if m := t.Move; m != nil {
		// Version 1 kept no lists of what it moved, so the move takes a new turn.
		m.Started = m.Phase == Moving || m.Reversed
		if m.Shaken = m.Started; m.Phase == Moving || m.Phase == Preparing {
			t.NewTurn()
		}
		// Its operator did not ask for these checks, and cannot have been told what they find.
		m.Waived, m.Untried = []fleetstatus.Check{fleetstatus.Durability}, true
	}
}
