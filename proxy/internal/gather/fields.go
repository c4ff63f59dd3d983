package gather

import (
	"bytes"

	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
)

// field names one field of a hash.
type field struct{ key, name []byte }

// timedFields returns the fields with a deadline that SORT's patterns may read.
func (g *gathering) timedFields() (timed []field) {
	for _, pattern := range plan.SortPatterns(g.args) {
		_, suffix, _ := bytes.Cut(pattern, []byte("*"))
		_, name, _ := bytes.Cut(suffix, []byte("->"))
		for key := range g.fetched {
			if deadlines := g.run.Ask("HPEXPIRETIME", []byte(key), "FIELDS", "1", string(name)).Elems; len(deadlines) == 1 && deadlines[0].Int > 0 {
				timed = append(timed, field{[]byte(key), name})
			}
		}
	}
	return timed
}

// dropExpiredFields removes from the scratch engine the fields that have expired by their shard's clock.
// A DUMP still has those that the shard has not deleted yet.
func (g *gathering) dropExpiredFields(then func()) {
	if !g.sorts() || !g.run.HasExpiringFields() {
		then()
		return
	}
	var timed []field
	g.offLoop(func() { timed = g.timedFields() }, func() {
		steps := make([]deliver.Step, len(timed))
		for i, f := range timed {
			steps[i] = deliver.To(g.shards.Locate(f.key), resp.AppendCommand(nil, []byte("HEXISTS"), f.key, f.name))
		}
		g.ask(steps, func(exists []resp.Value) {
			g.offLoop(func() {
				for i, f := range timed {
					if exists[i].Int == 0 {
						g.run.Ask("HDEL", f.key, string(f.name))
					}
				}
			}, then)
		})
	})
}
