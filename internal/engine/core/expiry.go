package core

import "warmfront/internal/engine/keyspace"

// Deadlines with a special meaning.
const (
	NoDeadline         = keyspace.NoDeadline
	KeepDeadline int64 = -1 // for Text.Set
)

func (e *Engine) expired(entry keyspace.Entry) bool {
	deadline := entry.Deadline()
	return deadline != NoDeadline && deadline < e.now
}

// Passed reports whether a key given this deadline should be deleted at once.
// A replica and a log replay keep the key, for a DEL that follows.
func (c *Call) Passed(deadline int64) bool {
	return deadline <= c.engine.now && !c.client.Replay && !c.engine.replica
}

// Expire gives an existing key a deadline, or deletes it if that has passed,
// and announces and propagates whichever it did.
func (c *Call) Expire(key []byte, entry keyspace.Entry, deadline int64) {
	if c.Passed(deadline) {
		c.Delete(key)
		c.Propagate("DEL", key)
		return
	}
	c.table.SetDeadline(entry, max(deadline, 1))
	c.Changed(key, ClassGeneric, "expire")
	c.Propagate("PEXPIREAT", key, c.Decimal(deadline))
}

// Persist removes the deadline of a key, and reports whether it had one.
func (c *Call) Persist(key []byte, entry keyspace.Entry) bool {
	if !entry.Exists() || entry.Deadline() == NoDeadline {
		return false
	}
	c.table.SetDeadline(entry, NoDeadline)
	c.Changed(key, ClassGeneric, "persist")
	c.Propagate("PERSIST", key)
	return true
}

// remove deletes an expired or evicted key.
func (e *Engine) remove(db int, entry keyspace.Entry, evicted bool) {
	key := entry.Key()
	e.dbs[db].table.Delete(entry)
	if evicted {
		e.stats.Evicted++
		e.notify(db, key, ClassEvicted, "evicted")
	} else {
		e.stats.Expired++
		e.notify(db, key, ClassExpired, "expired")
	}
	e.signal(nil, db, key)
	e.propagate(db, everyone, "DEL", key)
	if e.Hooks.Removed != nil {
		e.Hooks.Removed(db, key, evicted)
	}
	if !e.running() {
		e.flushEffects()
	}
}

// sweep deletes a bounded number of expired keys and fields, and reports whether more may be left.
func (e *Engine) sweep() bool {
	const sweepBudget = 1024
	if e.replica || e.paused {
		return false
	}
	budget, fieldBudget := sweepBudget, sweepBudget/2
	for range e.dbs {
		db := e.sweepDB
		e.sweepDB = (db + 1) % len(e.dbs)
		table := e.dbs[db].table
		if table != nil && table.Timed() > 0 {
			budget = table.Sweep(e.now, budget, func(entry keyspace.Entry) { e.remove(db, entry, false) })
		}
		if table != nil && table.Perishables() > 0 {
			fieldBudget = e.sweepFields(db, fieldBudget)
		}
		if budget == 0 || fieldBudget == 0 {
			break
		}
	}
	e.settle()
	return budget == 0 || fieldBudget == 0
}
