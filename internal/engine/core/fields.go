package core

import "warmfront/internal/engine/keyspace"

// FieldsPerBatch is the most expired fields of one key that a command or the sweep
// deletes unasked. Any others stay hidden until their turn.
const FieldsPerBatch = 128

// LatestFieldDeadline is the latest that a client may set here or on Redis, in the year 4199.
// A later one can come only from Valkey, and is cut to this in commands that are propagated.
const LatestFieldDeadline = 1<<46 - 1

// Perishable is a value whose fields may expire. While any may, it is stored as an object.
type Perishable interface {
	Value
	keyspace.Perishable
	// Due returns copies of the names of up to limit fields whose deadlines lie before now.
	Due(now int64, limit int) [][]byte
	// Remove deletes a field, and reports whether it was there.
	Remove(field []byte) bool
}

// HasExpiringFields reports whether any hash has a field with a deadline. It reads no keys.
func (e *Engine) HasExpiringFields() bool {
	for i := range e.dbs {
		if table := e.dbs[i].table; table != nil && table.Perishables() > 0 {
			return true
		}
	}
	return false
}

// FieldCutoff returns the time before which a field's deadline makes it look absent.
// A Replay client sees every field.
func (c *Call) FieldCutoff() int64 {
	if c.client.Replay {
		return NoDeadline
	}
	return c.engine.now
}

// MayExpire reports whether a read may delete what it finds expired. A write always may.
func (c *Call) MayExpire() bool { return !c.engine.replica && !c.engine.paused }

// ExpireFields deletes expired fields of the Perishable under key, and the key with its
// last field. It closes the key. The value may still be read, but not changed.
func (c *Call) ExpireFields(key []byte, fields [][]byte) {
	c.close(key)
	entry := c.table.Find(key)
	if value, ok := c.table.Object(entry).(Perishable); ok {
		c.engine.expireFields(c.db, key, entry, value, fields)
	}
}

func (e *Engine) expireFields(db int, key []byte, entry keyspace.Entry, value Perishable, fields [][]byte) {
	table := e.dbs[db].table
	table.Preserve(entry)
	args := append(make([][]byte, 0, 1+len(fields)), key)
	for _, field := range fields {
		if value.Remove(field) {
			args = append(args, field)
		}
	}
	e.stats.ExpiredFields += int64(len(args) - 1)
	e.notify(db, key, ClassHash, "hexpired")
	e.signal(nil, db, key)
	e.propagate(db, everyone, "HDEL", args...)
	switch record := recordOf(value); {
	case value.Len() == 0:
		e.notify(db, key, ClassGeneric, "del")
		table.Delete(entry)
	case record.Object != nil:
		table.Recount(entry)
	default:
		record.Access, record.Deadline = entry.Access(), entry.Deadline()
		table.Put(entry, key, &record)
	}
}

// sweepFields deletes expired fields of one database, oldest first, and returns what is left of the budget.
func (e *Engine) sweepFields(db, budget int) int {
	const costOfKey = 2 // in fields
	for table := e.dbs[db].table; budget > 0; budget -= costOfKey {
		entry := table.Perished(e.now)
		if !entry.Exists() {
			return budget
		}
		if value, ok := table.Object(entry).(Perishable); ok && !e.expired(entry) {
			fields := value.Due(e.now, FieldsPerBatch)
			e.expireFields(db, entry.Key(), entry, value, fields)
			e.flushEffects()
			budget -= len(fields)
		} else {
			e.remove(db, entry, false)
		}
	}
	return 0
}
