package localcache

import (
	"time"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/net/link"
)

// TickInterval is how often Cache.Tick should be called.
const TickInterval = 100 * time.Millisecond

const (
	agingInterval = time.Second
	// maxWait is how long reads wait for a barrier or fill before they are forwarded.
	maxWait = 500 * time.Millisecond
	// maxIdle is how long an entry outlives its last read.
	maxIdle = time.Minute
	// touchInterval is how often a shard is told that a key is in use. Read only
	// here, it would look idle to the shard's own eviction.
	touchInterval = 10 * time.Second
	// Each tick looks at this share of the entries, and at least minSweep.
	sweepShare = 50
	minSweep   = 64
	// engineClockRate speeds up the engine's clock, whose only use here is LFU decay.
	// A counter then loses a point each tick instead of each minute.
	engineClockRate = int64(time.Minute / TickInterval)
)

// upkeep is the state of the cache's background work.
type upkeep struct {
	tickedAt, agedAt int64
	hits, misses     uint64 // at the last tick
	admitWarm        bool
	sampling         bool
	unsampled        int    // reads until the next that is counted
	cursor           int    // in entryTable.list
	evicted          *entry // by the engine, a moment ago
}

// Tick does the cache's background work.
func (c *Cache) Tick() {
	u, now := &c.upkeep, c.host.Time()
	c.top.Age(time.Duration(now - u.tickedAt))
	u.tickedAt = now
	if !c.enabled() {
		return
	}
	if now-u.agedAt >= nanos(agingInterval) {
		u.agedAt = now
		c.sketch.Age()
	}
	hits, misses := c.stats.Hits-u.hits, c.stats.Misses-u.misses
	u.hits, u.misses, u.admitWarm = c.stats.Hits, c.stats.Misses, hits > misses
	u.sampling = misses > samplingFrom && hits < misses/sampleGap

	c.engine.SetTime(now / nanos(time.Millisecond) * engineClockRate)
	c.engine.Tick()
	for _, f := range c.feeds {
		if f != nil {
			f.limitWaiting(now)
		}
	}
	c.sweep(now)
}

// limitWaiting keeps a silent link from holding reads until it times out.
func (f *feed) limitWaiting(now int64) {
	for _, e := range f.waiting {
		if len(e.waiting) > 0 && now-e.waiting[0].since > nanos(maxWait) {
			f.stalled = true
			f.wantBarrier() // its reply ends the stall
			f.forwardAll()
			return
		}
	}
}

func (c *Cache) sweep(now int64) {
	u := &c.upkeep
	for range min(max(len(c.entries.list)/sweepShare, minSweep), len(c.entries.list)) {
		if u.cursor >= len(c.entries.list) {
			u.cursor = 0
		}
		switch e := c.entries.list[u.cursor]; {
		case e.busy():
		case now-e.readAt > nanos(maxIdle):
			c.forget(e)
			continue // another has taken its place
		default:
			c.maintain(e, now)
		}
		u.cursor++
	}
}

// maintain looks after an entry that is in use but not busy.
func (c *Cache) maintain(e *entry, now int64) {
	if now-e.readAt > nanos(coldAfter) {
		e.waiting = nil
	}
	if !e.stored.StillHolds(e.key) {
		e.stored = keyspace.Entry{} // it could pin a page that the engine has dropped
	}
	if c.usable(e, now) && e.readAt > e.touchedAt && now-e.touchedAt > nanos(touchInterval) {
		if e.touchedAt = now; c.hasValue(e) {
			e.feed.send(e.db, link.Discard, []byte("TOUCH"), e.key)
		}
	}
}
