// Package localcache is the hot tier. It finds the keys that are read most, keeps
// whole copies of them in a local engine, and decides when a copy may answer.
//
// Copies are fetched on a link with CLIENT TRACKING on, so values and their
// invalidations arrive in one order. Any round trip on that link is a barrier:
// when it is back, every write that the shard finished before it was sent has
// been announced. One rule follows. A copy may answer a read only if a barrier
// sent after time T has come back, where T is the latest of
//
//   - the read's arrival, less hot-max-stale,
//   - the last write to the key that any loop of this proxy acknowledged, and
//   - the last reply about the key that this loop forwarded from the shard.
//
// Otherwise the read waits for a barrier or a fill, or is forwarded.
// docs/consistency.md says what that promises.
//
// The package has no sockets and no clock; a Host supplies both. Each event loop
// owns one Cache, and the caches of a proxy share one Tier. Keys and commands are
// borrowed for the length of a call.
package localcache

import (
	"hash/maphash"
	"time"

	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/localcache/internal/sketch"
	"warmfront/localcache/internal/topkeys"
)

// Host is the event loop that a Cache lives on. Times are monotonic nanoseconds
// above zero, comparable across loops.
type Host interface {
	// Time is when the current event began, which is after its bytes arrived.
	Time() int64
	// Now reads the clock.
	Now() int64
	// AtTurnEnd calls f.Flush after the events that are ready now.
	AtTurnEnd(f reactor.Flusher)
	// Background runs work off the loop, and afterwards then on it.
	Background(work, then func())
	// Source returns the shard of a key, or nil if the key must not be copied now.
	Source(db int, key []byte) Shard
	// Connect returns a link of the cache's own.
	Connect(shard Shard, options link.Options) Link
}

// Shard is a shard at one address.
type Shard interface {
	// ID is a small number that is the same on every loop.
	ID() int
	Name() string
}

// Link is the part of a link.Link that a Cache uses.
type Link interface {
	Send(command []byte, to link.Receiver)
	Close()
}

// Stats is the counters of one Cache.
type Stats struct {
	Hits, Misses                              uint64
	Fills, Invalidations, Barriers, Evictions uint64
	Keys                                      int
	Memory                                    int64
}

// Add adds the counters of another Cache.
func (s *Stats) Add(other Stats) {
	s.Hits += other.Hits
	s.Misses += other.Misses
	s.Fills += other.Fills
	s.Invalidations += other.Invalidations
	s.Barriers += other.Barriers
	s.Evictions += other.Evictions
	s.Keys += other.Keys
	s.Memory += other.Memory
}

// Cache is one event loop's part of the hot tier.
type Cache struct {
	tier     *Tier
	host     Host
	settings *settings // as last seen; a change empties the cache
	stats    Stats

	engine  *engine.Engine
	reader  core.Client
	entries entryTable
	feeds   []*feed // by Shard.ID

	sketch  *sketch.Sketch
	repeats *sketch.Repeats
	top     *topkeys.Table
	upkeep  upkeep

	prefetcher prefetcher

	// forwarded counts the unanswered commands of this loop, by key hash.
	forwarded [forwardedSlots]uint32

	parsed resp.Command // scratch for a waiting read
	answer resp.Writer
	trial  resp.Writer
}

// NewCache returns the cache of one loop.
func (t *Tier) NewCache(host Host) *Cache {
	options := core.DefaultOptions()
	options.Databases, options.Policy = t.databases+1, core.AllKeysLFU // the last stays empty, for wellFormed
	c := &Cache{
		tier: t, host: host, settings: t.settings.Load(),
		engine: engine.New(options), sketch: new(sketch.Sketch), repeats: new(sketch.Repeats), top: topkeys.New(),
	}
	c.engine.Hooks.Removed = c.evicted
	c.upkeep.tickedAt = host.Now()
	return c
}

// Hash stands for a key, whatever its database.
type Hash uint64

// Hash returns the hash of a key.
func (t *Tier) Hash(key []byte) Hash { return Hash(maphash.Bytes(t.seed, key)) }

// enabled catches up with the settings, and reports whether the tier is on.
func (c *Cache) enabled() bool {
	if current := c.tier.settings.Load(); current != c.settings {
		c.settings = current
		c.Reset()
	}
	return c.settings.budget > 0
}

// Reset drops every copy and closes every link. Waiting reads are forwarded.
// Call it before the loop starts to route keys differently.
func (c *Cache) Reset() {
	feeds := c.feeds
	c.feeds = nil
	for _, f := range feeds {
		if f != nil {
			f.close()
		}
	}
	for _, e := range c.entries.list {
		e.fill = nil // a decoding still under way will find itself unwanted
	}
	c.entries, c.stats.Keys = entryTable{}, 0
	c.engine.Clear()
}

// Stats returns the counters.
func (c *Cache) Stats() Stats {
	stats := c.stats
	stats.Memory = c.memory()
	return stats
}

// ResetStats zeroes the counters that accumulate.
func (c *Cache) ResetStats() {
	c.stats = Stats{Keys: c.stats.Keys}
	c.upkeep.hits, c.upkeep.misses = 0, 0
}

func (c *Cache) memory() int64 { return c.engine.UsedMemory() + c.entries.bytes }

// nanos converts a duration to the unit of Host times.
func nanos(d time.Duration) int64 { return int64(d) }
