package localcache

import (
	"bytes"
	"hash/maphash"
	"log/slog"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"warmfront/internal/config"
)

// The sizes of the tables of write times. Keys or shards that share a slot cost
// each other a barrier, never a copy.
const (
	keyStamps   = 1 << 13
	shardStamps = 1 << 8
)

// voidStamps is the size of the table of unannounced writes, which are rare. Keys
// that share a slot there do cost each other their copies.
const voidStamps = 1 << 12

// Tier is what the caches of one proxy share: the settings, and the times of
// acknowledged writes. Any goroutine may use it. Reads only load from it.
type Tier struct {
	log           *slog.Logger
	seed          maphash.Seed
	loops         int
	databases     int
	frontsCluster bool // the shards are nodes of a Redis Cluster
	settings      atomic.Pointer[settings]

	// voidUntil voids every copy whose fill was sent up to then.
	voidUntil atomic.Int64
	voidKeys  [voidStamps]atomic.Int64 // the same, by key hash
	shards    [shardStamps]atomic.Int64
	keys      [keyStamps]atomic.Int64

	mu          sync.Mutex
	suspensions int
	logged      map[string]struct{} // what has been said once
}

// settings is config.HotTier as one loop needs it.
type settings struct {
	config.HotTier
	budget    int64 // one loop's share of HotMemory
	hotReads  int   // one loop's share of hotReads
	anyAlways bool
}

// NewTier returns the hot tier of a proxy with that many loops. It follows later
// changes of the settings.
func NewTier(cfg *config.Store, loops int, log *slog.Logger) *Tier {
	t := &Tier{log: log, seed: maphash.MakeSeed(), loops: loops, databases: cfg.Current().Databases, logged: map[string]struct{}{}}
	t.frontsCluster = len(cfg.Current().Cluster) > 0
	t.configure(&cfg.Current().HotTier)
	cfg.OnChange(func(_, next *config.Settings) error {
		t.configure(&next.HotTier)
		return nil
	})
	return t
}

func (t *Tier) configure(hot *config.HotTier) {
	if old := t.settings.Load(); old != nil && old.HotMemory == hot.HotMemory && old.HotMaxStale == hot.HotMaxStale &&
		old.HotMaxValue == hot.HotMaxValue && slices.Equal(old.HotRules, hot.HotRules) {
		return
	}
	t.settings.Store(&settings{
		HotTier:   *hot,
		budget:    hot.HotMemory / int64(t.loops),
		hotReads:  max(hotReads/t.loops, minHotReads),
		anyAlways: slices.ContainsFunc(hot.HotRules, func(r config.HotRule) bool { return r.Policy == config.HotAlways }),
	})
}

// rules is what the hot-rule lines say about one key.
type rules struct{ never, always, strict bool }

// rulesFor applies the longest matching prefix among the never and always rules.
// Any matching strict rule applies too.
func (s *settings) rulesFor(key []byte) (r rules) {
	longest := -1
	for _, rule := range s.HotRules {
		switch {
		case !bytes.HasPrefix(key, []byte(rule.Prefix)):
		case rule.Policy == config.HotStrict:
			r.strict = true
		case len(rule.Prefix) >= longest:
			longest, r.never, r.always = len(rule.Prefix), rule.Policy == config.HotNever, rule.Policy == config.HotAlways
		}
	}
	return r
}

// maxValue is the size of the largest value that is copied.
func (s *settings) maxValue() int64 { return min(s.HotMaxValue, s.budget/2) }

// Changed notes that a key was changed before the given time, so that no later
// read is answered from a copy older than that.
func (t *Tier) Changed(key Hash, now int64) { raise(&t.keys[key%keyStamps], now) }

// ChangedShard is Changed for every key of a shard, or of all shards if it is nil.
func (t *Tier) ChangedShard(shard Shard, now int64) {
	if shard != nil {
		raise(t.shardStamp(shard), now)
		return
	}
	for i := range t.shards {
		raise(&t.shards[i], now)
	}
}

func (t *Tier) shardStamp(shard Shard) *atomic.Int64 { return &t.shards[shard.ID()%shardStamps] }

func raise(stamp *atomic.Int64, to int64) {
	for old := stamp.Load(); old < to && !stamp.CompareAndSwap(old, to); old = stamp.Load() {
	}
}

// voided returns the time up to which fills of a key are void.
func (t *Tier) voided(key Hash) int64 {
	return max(t.voidUntil.Load(), t.voidKeys[key%voidStamps].Load())
}

// suspended is the value of voidUntil between Suspend and Resume.
const suspended = math.MaxInt64

// Suspend voids every copy and makes no new one until a matching Resume. It
// brackets a change that shards do not announce, such as SWAPDB.
func (t *Tier) Suspend() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.suspensions++
	t.voidUntil.Store(suspended)
}

// Resume undoes one Suspend. now is a fresh reading of the clock.
func (t *Tier) Resume(now func() int64) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.suspensions--; t.suspensions == 0 {
		t.voidUntil.Store(now())
	}
}

// logOnce says why a shard's keys are forwarded, unless some loop already has.
func (t *Tier) logOnce(shard Shard, what, why string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if _, said := t.logged[shard.Name()+what]; !said {
		t.logged[shard.Name()+what] = struct{}{}
		t.log.Warn("the hot tier forwards a shard's "+what+" instead of copying them", "shard", shard.Name(), "reason", why)
	}
}
