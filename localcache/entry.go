package localcache

import "warmfront/internal/engine/keyspace"

// entry is a hot key, with or without a copy. Its value is in the engine; a copy
// with nothing there says that the key does not exist. The fields that every hit needs
// come first, to share cache lines.
type entry struct {
	hash Hash
	db   int
	key  []byte
	next *entry // in entryTable's chain
	feed *feed

	held             bool  // there is a copy
	vouchesForItself bool  // no barrier makes the copy newer than its fill
	uncertain        bool  // the last read was one that the shard's version must answer
	place            int32 // in entryTable.list

	generation uint64 // of the feed, when the copy was read from the shard
	filledAt   int64  // when its fill was sent
	expiresAt  int64
	maxStale   int64
	// seenAt is when the shard last answered a forwarded command on this key. A
	// client may have seen a newer value than the copy then.
	seenAt int64
	// stored is where the engine had the value at the last GET, which spares the next
	// one a lookup. It may have moved since.
	stored keyspace.Entry

	waiting []waiting // in order of arrival
	account
	fill   *fill // the one under way
	listed bool  // in feed.waiting
}

// usable reports whether e has a copy that nothing has voided, and drops one that
// something has. Whether the copy is fresh enough is a separate question.
func (c *Cache) usable(e *entry, now int64) bool {
	if e.held && (now >= e.expiresAt || e.generation != e.feed.generation || e.filledAt <= c.tier.voided(e.hash)) {
		c.dropCopy(e, now)
	}
	return e.held
}

func (c *Cache) dropCopy(e *entry, now int64) {
	if e.held {
		e.held, e.stored = false, keyspace.Entry{}
		c.stats.Keys--
		c.engine.Remove(e.db, e.key)
		e.closeAccount(now)
	}
}

// busy reports whether something still needs the entry.
func (e *entry) busy() bool { return e.fill != nil || len(e.waiting) > 0 }

// forget removes an entry that is not busy.
func (c *Cache) forget(e *entry) {
	c.dropCopy(e, 0)
	c.entries.remove(e)
}
