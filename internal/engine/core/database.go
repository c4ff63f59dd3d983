package core

import "warmfront/internal/engine/keyspace"

// This file serves the commands that work on keys of any type, or on whole databases.

// Table returns the call's database, for reading. It may hold expired keys: see Live.
func (c *Call) Table() *keyspace.Table { return c.table }

// Expired reports whether an entry taken straight from the Table must look absent.
func (c *Call) Expired(entry keyspace.Entry) bool { return c.engine.expired(entry) && !c.client.Replay }

// Live reports whether key exists, and expires it if it is due. It counts as nothing.
func (c *Call) Live(key []byte) bool { return c.find(key, false).Exists() }

// Select makes the rest of the call work in another database. No key may be open.
func (c *Call) Select(db int) { c.db, c.table = db, c.engine.table(db) }

// Discard removes an entry whose record has been Put elsewhere. The caller calls Changed.
func (c *Call) Discard(entry keyspace.Entry) { c.table.Delete(entry) }

// Duplicate returns a copy of an entry's content that is good for one Put.
func (c *Call) Duplicate(entry keyspace.Entry) keyspace.Record {
	record := c.table.Record(entry)
	record.Access = c.engine.firstAccess()
	if value, ok := record.Object.(Value); ok {
		record.Object = value.Clone()
	}
	return record
}

// Put stores record as a new key, in place of any other. The caller calls Changed.
func (c *Call) Put(key []byte, record *keyspace.Record) {
	c.table.Put(c.find(key, true), key, record)
	c.Notify(key, ClassNew, "new")
}

// Access returns the access bits for a record with that idle time or LFU
// counter, whichever the policy uses. A negative number means a new key's.
func (c *Call) Access(idleSeconds int64, frequency int) uint32 {
	return c.engine.accessFrom(idleSeconds, frequency)
}

// FlushDB empties the call's database.
func (c *Call) FlushDB() {
	c.engine.replaceTable(c.db, nil)
	c.afterFlush()
}

// FlushAll empties every database.
func (c *Call) FlushAll() {
	for db := range c.engine.dbs {
		c.engine.replaceTable(db, nil)
	}
	c.afterFlush()
	if hook := c.engine.Hooks.FlushedAll; hook != nil {
		hook()
	}
}

// SwapDB exchanges the contents of two databases.
func (c *Call) SwapDB(first, second int) {
	if e := c.engine; first != second {
		e.replaceTable(first, e.replaceTable(second, e.dbs[first].table))
	}
	c.afterFlush()
}

func (c *Call) afterFlush() {
	c.Select(c.db)
	c.Dirty()
	c.engine.announceFlush()
}

func (e *Engine) announceFlush() {
	if e.Hooks.Flushed != nil {
		e.Hooks.Flushed()
	}
}

// replaceTable gives a database another table, or none, and returns the old one.
// A running snapshot keeps its own reference to it.
func (e *Engine) replaceTable(db int, next *keyspace.Table) *keyspace.Table {
	d, old := &e.dbs[db], e.dbs[db].table
	holds := func(table *keyspace.Table, key string) bool {
		return table != nil && table.Find([]byte(key)).Exists()
	}
	for key, clients := range d.watchers {
		if holds(old, key) || holds(next, key) {
			breakWatches(clients)
		}
	}
	for _, queue := range d.waiting {
		e.markReady(queue)
	}
	if old != nil && next == nil {
		e.changes += int64(old.Len())
	}
	d.table = next
	return old
}

// The methods below are for a host that keeps copies of keys, as the hot tier
// does. They bypass the write path: nothing is announced or propagated.

// Find returns the entry of key, even if it has expired, without counting an access.
func (e *Engine) Find(db int, key []byte) keyspace.Entry { return e.table(db).Find(key) }

// Touch counts an access to an entry that the host reads by itself.
func (e *Engine) Touch(entry keyspace.Entry) { e.touch(entry) }

// Install stores record under key, keeping the access history of a key it
// replaces. The engine takes over record.Object. It does not evict.
func (e *Engine) Install(db int, key []byte, record keyspace.Record) {
	table := e.table(db)
	old := table.Find(key)
	if record.Access = e.firstAccess(); old.Exists() {
		record.Access = old.Access()
	}
	table.Put(old, key, &record)
}

// Remove deletes key, and reports whether it was there.
func (e *Engine) Remove(db int, key []byte) bool {
	entry := e.Find(db, key)
	if entry.Exists() {
		e.table(db).Delete(entry)
	}
	return entry.Exists()
}

// Clear empties every database.
func (e *Engine) Clear() {
	for db := range e.dbs {
		e.replaceTable(db, nil)
	}
}
