package core

import (
	"math"
	"slices"

	"warmfront/internal/engine/keyspace"
)

// Policy chooses the keys to evict.
type Policy uint8

// The values of maxmemory-policy.
const (
	NoEviction Policy = iota
	AllKeysLRU
	AllKeysLFU
	AllKeysRandom
	VolatileLRU
	VolatileLFU
	VolatileRandom
	VolatileTTL
	policyCount
)

// String returns the policy's name in the configuration.
func (p Policy) String() string {
	return [policyCount]string{
		"noeviction", "allkeys-lru", "allkeys-lfu", "allkeys-random",
		"volatile-lru", "volatile-lfu", "volatile-random", "volatile-ttl",
	}[p]
}

// ParsePolicy finds a policy by its name.
func ParsePolicy(name string) (Policy, bool) {
	for policy := range policyCount {
		if policy.String() == name {
			return policy, true
		}
	}
	return NoEviction, false
}

// IsLFU reports whether keys carry a frequency rather than a time of last use.
func (p Policy) IsLFU() bool { return p == AllKeysLFU || p == VolatileLFU }

func (p Policy) volatile() bool { return p >= VolatileLRU }

const (
	poolSize = 16
	// After this many evictions a command goes ahead, provided that it leaves no
	// more in use than the one before did. So lowering the limit stalls nobody.
	evictionSlice = 256
)

// candidate is a sampled key. The one with the highest score goes first.
type candidate struct {
	db    int
	key   []byte
	score int64
}

type eviction struct {
	pool     []candidate // by rising score
	lastUsed int64       // bytes in use when makeRoom last returned
	behind   bool        // over the limit, with more to evict
	stuck    bool        // over the limit, with nothing to evict
}

// makeRoom evicts keys while memory is over the limit. It returns false if the
// policy leaves nothing to evict. Exec and Tick call it by themselves.
func (e *Engine) makeRoom() bool {
	v := &e.eviction
	if e.running() {
		return !v.stuck
	}
	v.behind, v.stuck = false, false
	if e.options.MaxMemory == 0 || e.replica || e.paused {
		return true
	}
	used := e.UsedMemory()
	for evicted := 0; used > e.options.MaxMemory; evicted++ {
		if v.behind = evicted >= evictionSlice && used <= v.lastUsed; v.behind {
			break
		}
		if v.stuck = !e.EvictOne(); v.stuck {
			break
		}
		used = e.UsedMemory()
	}
	v.lastUsed = used
	e.settle()
	return !v.stuck
}

// EvictOne evicts the key that the policy likes least, if it allows any.
func (e *Engine) EvictOne() bool {
	policy, total := e.options.Policy, 0
	for db := range e.dbs {
		total += e.evictable(db)
	}
	if policy == NoEviction || total == 0 {
		return false
	}
	db, victim := 0, keyspace.Entry{}
	if policy == AllKeysRandom || policy == VolatileRandom {
		db, victim = e.sample(total)
	}
	for !victim.Exists() {
		for range max(e.options.Samples, 1) {
			e.offer(e.sample(total))
		}
		db, victim = e.bestCandidate()
	}
	e.remove(db, victim, true)
	return true
}

func (e *Engine) evictable(db int) int {
	switch table := e.dbs[db].table; {
	case table == nil:
		return 0
	case e.options.Policy.volatile():
		return table.Timed()
	default:
		return table.Len()
	}
}

// sample draws evenly from the total evictable keys of all databases.
func (e *Engine) sample(total int) (int, keyspace.Entry) {
	db := 0
	for draw := e.random.IntN(total); draw >= e.evictable(db); db++ {
		draw -= e.evictable(db)
	}
	if e.options.Policy.volatile() {
		return db, e.dbs[db].table.RandomTimed(e.random)
	}
	return db, e.dbs[db].table.Random(e.random)
}

func (e *Engine) score(entry keyspace.Entry) int64 {
	switch policy := e.options.Policy; {
	case policy == VolatileTTL:
		return -entry.Deadline()
	case policy.IsLFU():
		return int64(math.MaxUint8 - e.frequency(entry))
	default:
		return e.idleSeconds(entry)
	}
}

// offer adds a key to the pool if it beats the weakest there. Key buffers stay
// in the pool's spare capacity, so steady eviction allocates nothing.
func (e *Engine) offer(db int, entry keyspace.Entry) {
	pool, score := slices.Grow(e.eviction.pool, poolSize-len(e.eviction.pool)), e.score(entry)
	switch {
	case len(pool) < poolSize:
		pool = pool[:len(pool)+1]
	case score > pool[0].score:
		weakest := pool[0]
		copy(pool, pool[1:])
		pool[poolSize-1] = weakest
	default:
		return
	}
	at := len(pool) - 1
	buffer := pool[at].key[:0]
	if cap(buffer) > spareRoom {
		buffer = nil
	}
	for ; at > 0 && pool[at-1].score >= score; at-- {
		pool[at] = pool[at-1]
	}
	pool[at] = candidate{db, append(buffer, entry.Key()...), score}
	e.eviction.pool = pool
}

// bestCandidate takes the best key from the pool that is still there and has not been used since.
func (e *Engine) bestCandidate() (int, keyspace.Entry) {
	v := &e.eviction
	for len(v.pool) > 0 {
		best := v.pool[len(v.pool)-1]
		v.pool = v.pool[:len(v.pool)-1]
		entry := e.table(best.db).Find(best.key)
		if entry.Exists() && e.score(entry) >= best.score && (!e.options.Policy.volatile() || entry.Deadline() != NoDeadline) {
			return best.db, entry
		}
	}
	return 0, keyspace.Entry{}
}
