package localcache

const (
	// prefetchFrom is the number of entries below which they are in the processor's
	// cache anyway, and parsing requests twice would gain nothing.
	prefetchFrom  = 4096
	prefetchDepth = 16
)

// prefetcher is scratch space for Prefetch.
type prefetcher struct {
	keys [prefetchDepth][]byte
	sink int // keeps the loads from being optimised away
}

// Prefetch pulls the copies that a pipeline is about to read into the processor's
// cache. Call it before each Decide; it acts once for many. upcoming appends to into, up
// to its capacity, the likely keys of the requests behind the current one.
func (c *Cache) Prefetch(client *Client, upcoming func(into [][]byte) [][]byte) {
	if client.prefetched > 0 {
		client.prefetched--
	} else if len(c.entries.list) >= prefetchFrom && c.upkeep.admitWarm {
		keys := upcoming(c.prefetcher.keys[:0])
		client.prefetched = int32(len(keys))
		c.prefetch(keys)
		clear(keys)
	}
}

// prefetch works in passes whose loads do not depend on one another, so that their
// misses overlap, where one hit after another would wait for each in turn.
func (c *Cache) prefetch(keys [][]byte) {
	var (
		hashes [prefetchDepth]Hash
		found  [prefetchDepth]*entry
		sink   int
	)
	for i, key := range keys {
		hashes[i] = c.tier.Hash(key)
	}
	for i := range keys {
		found[i] = c.entries.chain(hashes[i])
	}
	for i, e := range found[:len(keys)] {
		if e != nil {
			sink += e.db + int(e.seenAt+e.hits+c.tier.keys[hashes[i]%keyStamps].Load()+c.tier.voided(hashes[i]))
		}
	}
	for i, e := range found[:len(keys)] {
		if e != nil && e.hash != hashes[i] {
			e = e.next
		}
		if e != nil && e.stored.Exists() && len(e.key) > 0 {
			sink += int(e.key[0]) + e.stored.Prefetch()
		}
	}
	c.prefetcher.sink = sink
}
