package core

import (
	"bytes"

	"warmfront/internal/engine/keyspace"
)

// keysPerComparison bounds the work of one call to Comparison.Next.
const keysPerComparison = 1 << 10

// Libraries returns the source of every function library.
func (e *Engine) Libraries() [][]byte {
	if e.registry.functions == nil {
		return nil
	}
	return e.registry.functions.Sources()
}

// Comparison estimates, in slices, how many of an engine's keys another engine lacks or has
// with another value. Large collections are compared by length only, and small ones by
// their packed bytes, so a count of zero proves nothing.
type Comparison struct {
	Differing int

	ours, theirs *Engine
	db           int
	cursor       uint32
}

// CompareWith begins a comparison with other, which has as many databases. It reads no data.
func (e *Engine) CompareWith(other *Engine) *Comparison { return &Comparison{ours: e, theirs: other} }

// Next compares some more keys, and reports whether those were the last.
func (c *Comparison) Next() (done bool) {
	if table := c.ours.dbs[c.db].table; table != nil {
		other := c.theirs.table(c.db)
		c.cursor = table.Scan(c.cursor, keysPerComparison, func(entry keyspace.Entry) {
			if twin := other.Find(entry.Key()); !twin.Exists() || !alike(table.Record(entry), other.Record(twin)) {
				c.Differing++
			}
		})
		if c.cursor != 0 {
			return false
		}
	}
	c.db, c.cursor = c.db+1, 0
	return c.db == len(c.ours.dbs)
}

func alike(a, b keyspace.Record) bool {
	first, firstLarge := a.Object.(Value)
	second, secondLarge := b.Object.(Value)
	if firstLarge && secondLarge {
		return a.Type == b.Type && first.Len() == second.Len()
	}
	return a.Type == b.Type && firstLarge == secondLarge && bytes.Equal(a.Packed, b.Packed)
}
