package core

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
)

// find returns the entry of key unless it has expired.
func (c *Call) find(key []byte, writing bool) keyspace.Entry {
	e, entry := c.engine, c.table.Find(key)
	if !entry.Exists() || !e.expired(entry) || c.client.Replay {
		return entry
	}
	if writing || !e.replica && !e.paused {
		e.remove(c.db, entry, false)
	}
	return keyspace.Entry{}
}

// Peek looks a key up for its metadata. It counts a hit or miss, but not an access.
func (c *Call) Peek(key []byte) keyspace.Entry {
	entry := c.find(key, false)
	if entry.Exists() {
		c.engine.stats.Hits++
	} else {
		c.engine.stats.Misses++
		c.Notify(key, ClassKeyMiss, "keymiss")
	}
	return entry
}

// Lookup looks a key of any type up for reading.
func (c *Call) Lookup(key []byte) keyspace.Entry {
	entry := c.Peek(key)
	if entry.Exists() {
		c.touch(entry)
	}
	return entry
}

// LookupForWrite looks a key of any type up on behalf of a write, which counts
// as neither hit nor miss.
func (c *Call) LookupForWrite(key []byte) keyspace.Entry {
	entry := c.find(key, true)
	if entry.Exists() {
		c.touch(entry)
	}
	return entry
}

func (c *Call) touch(entry keyspace.Entry) {
	if !c.client.NoTouch || c.Spec.ID == command.Touch {
		c.engine.touch(entry)
	}
}

// Delete removes a key of any type, with the event "del", and reports whether it existed.
func (c *Call) Delete(key []byte) bool {
	c.close(key)
	entry := c.find(key, true)
	if !entry.Exists() {
		return false
	}
	c.table.Delete(entry)
	c.Changed(key, ClassGeneric, "del")
	return true
}
