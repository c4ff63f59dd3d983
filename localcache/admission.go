package localcache

import (
	"bytes"
	"math"
	"math/rand/v2"
	"time"

	"warmfront/internal/command"
)

const (
	// hotReads is the count in the sketch, over all loops, at which a key is hot. The
	// counts halve every second, so 100 reads within one always reach it.
	hotReads    = 64
	minHotReads = 8
	// While a loop has more than samplingFrom misses a tick and next to no hits, the
	// sketch counts one read in sampleGap. Its cache miss is most of what the tier
	// costs traffic that it cannot help.
	samplingFrom = 5000
	sampleGap    = 8

	// A fill costs the shard about as much as this many forwarded reads, and one
	// more for each bytesPerRead.
	fillCost     = 3
	bytesPerRead = 1 << 10
	// maxCredit is how many fills a key may run ahead or behind on what its hits saved.
	maxCredit = 4

	firstBackOff = time.Second
	maxDoublings = 5
)

const reasonWrittenOften = "it changes too often for its size and reads"

// consider counts a read of a key that has no entry, and makes one if the key is hot.
func (c *Cache) consider(spec *command.Spec, db int, key []byte, hash Hash) *entry {
	s, weight := c.settings, 1
	if c.upkeep.sampling && !s.anyAlways {
		if c.upkeep.unsampled--; c.upkeep.unsampled >= 0 {
			return nil
		}
		// The gap is random, or a pipeline's pattern could hide a key.
		c.upkeep.unsampled, weight = rand.IntN(2*sampleGap-1), sampleGap
	}
	reads := c.sketch.Add(uint64(hash), weight)
	hot := reads >= min(s.hotReads+c.sketch.Noise(), math.MaxUint8) || c.isWarm(hash)
	if !hot && !s.anyAlways {
		return nil
	}
	rules := s.rulesFor(key)
	if rules.never || !hot && !rules.always || entryOverhead+int64(len(key)) > s.budget/2 {
		return nil
	}
	shard := c.host.Source(db, key)
	if shard == nil {
		return nil
	}
	c.sketch.Forget(uint64(hash)) // so that an evicted key must earn its place again
	if !c.makeRoom(entryOverhead + int64(len(key))) {
		return nil
	}
	e := &entry{hash: hash, db: db, key: bytes.Clone(key), feed: c.feedFor(shard)}
	if !rules.strict {
		e.maxStale = nanos(s.HotMaxStale)
	}
	e.always = rules.always
	e.collection = spec.Categories&(command.CategoryString|command.CategoryBitmap) == 0
	c.entries.add(e)
	return e
}

// isWarm takes a second read for enough, while most reads are hits and there is memory
// to spare. Skewed traffic has a long tail that pays too. Uniform traffic never gets
// that far, and a scan reads nothing twice.
func (c *Cache) isWarm(hash Hash) bool {
	return c.upkeep.admitWarm && c.hasSpareMemory() && c.repeats.Again(uint64(hash))
}

// hasSpareMemory leaves the last eighth of the budget to keys that are truly hot.
func (c *Cache) hasSpareMemory() bool { return c.memory() < c.settings.budget-c.settings.budget/8 }

// account is what an entry's copies have cost and saved.
type account struct {
	readAt     int64
	hits       int64 // on the current copy
	always     bool  // copied whatever it costs
	collection bool  // to be measured before it is fetched
	uneven     bool  // to be measured in full, as a sample of its elements misled
	doublings  uint8 // of the next back-off
	size       int64 // as last measured or fetched
	credit     int64 // forwarded reads saved, less the cost of fills
	rest       pause
	touchedAt  int64
}

// closeAccount settles a copy that has gone, and backs off if copies do not pay.
func (a *account) closeAccount(now int64) {
	cost := fillCost + a.size/bytesPerRead
	a.credit, a.hits = min(a.credit+a.hits-cost, maxCredit*cost), 0
	if a.credit == maxCredit*cost {
		a.doublings = 0
	} else if a.credit < -maxCredit*cost && !a.always {
		a.backOff(now, reasonWrittenOften)
	}
}

func (a *account) backOff(now int64, reason string) {
	a.pauseFor(firstBackOff<<a.doublings, now, reason)
	a.credit, a.doublings = 0, min(a.doublings+1, maxDoublings)
}

func (a *account) pauseFor(d time.Duration, now int64, reason string) {
	a.rest = pause{now + nanos(d), reason}
}
