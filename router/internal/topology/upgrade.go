package topology

import (
	"cmp"
	"slices"
)

// upgrade turns version 1 into version 2. Every proxy that reads the same text gets the
// same result, so nothing has to be stored until the next change.
func (t *Topology) upgrade() {
	var nodes []string
	for _, s := range t.Shards {
		nodes = append(nodes, s.Nodes()...)
	}
	slices.Sort(nodes)
	t.Version, t.Fleet, t.LayoutEpoch = Version, cmp.Or(t.ID, digest(nodes...)), t.Generation
}
