package localcache

import (
	"math/rand/v2"
	"time"
)

const (
	// coldAfter is how long a key must go unread to be evicted whatever its past. LFU
	// alone would let a key that was scorching hold its place for many seconds.
	coldAfter = 500 * time.Millisecond
	// evictionSamples is how many entries are looked at for each eviction.
	evictionSamples = 8
	// maxFruitless bounds the search among entries that are nearly all busy.
	maxFruitless = 8
)

// makeRoom evicts until size more bytes fit the budget, and reports whether they do.
func (c *Cache) makeRoom(size int64) bool {
	now := c.host.Time()
	for fruitless := 0; c.memory()+size > c.settings.budget; {
		if c.evictOne(now) {
			c.stats.Evictions++
		} else if fruitless++; fruitless == maxFruitless {
			return false
		}
	}
	return true
}

// evictOne evicts a cold entry if a sample finds one, and otherwise the value that
// the engine's LFU likes least. Entries without a value, such as copies of missing
// keys, are not in the engine: they go when they take most of the memory.
func (c *Cache) evictOne(now int64) bool {
	oldest := c.sampleOldest()
	cold := oldest != nil && now-oldest.readAt > nanos(coldAfter)
	valueless := oldest != nil && !c.hasValue(oldest)
	if !cold && (!valueless || c.entries.bytes < c.engine.UsedMemory()) && c.engine.EvictOne() {
		e := c.upkeep.evicted
		c.upkeep.evicted = nil
		c.forwardWaiting(e, nil)
		c.forget(e)
		return true
	}
	if oldest != nil {
		c.forget(oldest)
	}
	return oldest != nil
}

// sampleOldest returns the longest unread of a few entries, or nil if all are busy.
func (c *Cache) sampleOldest() (oldest *entry) {
	for range min(evictionSamples, 2*len(c.entries.list)) {
		e := c.entries.list[rand.IntN(len(c.entries.list))]
		if !e.busy() && (oldest == nil || e.readAt < oldest.readAt) {
			oldest = e
		}
	}
	return oldest
}

func (c *Cache) hasValue(e *entry) bool { return e.held && c.engine.Find(e.db, e.key).Exists() }

// evicted is the engine's hook, which must not call back into it.
func (c *Cache) evicted(db int, key []byte, _ bool) {
	c.upkeep.evicted = c.entries.find(c.tier.Hash(key), db, key)
}
