package localcache

import (
	"bytes"
	"iter"
	"unsafe"
)

// entry is a hot key, with or without a copy. Its value is in the engine; a copy
// with nothing there says that the key does not exist.
type entry struct {
	hash Hash
	db   int
	key  []byte
	next *entry // with the same hash
	feed *feed

	held       bool   // there is a copy
	generation uint64 // of the feed, when the copy was read from the shard
	filledAt   int64  // when its fill was sent
	expiresAt  int64
	maxStale   int64
	// seenAt is when the shard last answered a forwarded command on this key. A
	// client may have seen a newer value than the copy then.
	seenAt int64

	vouchesForItself bool // no barrier makes the copy newer than its fill
	oddScores        bool // the last copy had scores that the shard prints in its own way
	unportable       bool // the last read was one that the shard's version must answer

	fill    *fill     // the one under way
	waiting []waiting // in order of arrival
	listed  bool      // in feed.waiting

	account
	place int // in entryTable.list
}

// entryOverhead is the memory that an entry takes besides its key, with its share
// of the table.
const entryOverhead = int64(unsafe.Sizeof(entry{})) + 48

// entryTable finds entries by key, and lists them for upkeep.
type entryTable struct {
	byHash map[Hash]*entry
	list   []*entry
	bytes  int64
}

func (t *entryTable) find(hash Hash, db int, key []byte) *entry {
	for e := range t.withHash(hash) {
		if e.db == db && bytes.Equal(e.key, key) {
			return e
		}
	}
	return nil
}

// withHash yields the entries of a key in every database, and any that collide.
func (t *entryTable) withHash(hash Hash) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		if len(t.list) == 0 {
			return
		}
		for e := t.byHash[hash]; e != nil && yield(e); e = e.next {
		}
	}
}

func (t *entryTable) add(e *entry) {
	if t.byHash == nil {
		t.byHash = make(map[Hash]*entry)
	}
	e.next, t.byHash[e.hash] = t.byHash[e.hash], e
	e.place, t.list = len(t.list), append(t.list, e)
	t.bytes += entryOverhead + int64(len(e.key))
}

func (t *entryTable) remove(e *entry) {
	switch first := t.byHash[e.hash]; {
	case first != e:
		for first.next != e {
			first = first.next
		}
		first.next = e.next
	case e.next != nil:
		t.byHash[e.hash] = e.next
	default:
		delete(t.byHash, e.hash)
	}
	last := len(t.list) - 1
	t.list[e.place], t.list[last].place = t.list[last], e.place
	t.list[last], t.list = nil, t.list[:last]
	t.bytes -= entryOverhead + int64(len(e.key))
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
		e.held = false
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
