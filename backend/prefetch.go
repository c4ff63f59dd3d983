package backend

const (
	// prefetchDepth is how many pipelined commands have their keys fetched together.
	prefetchDepth = 16
	// prefetchFrom is the size of data below which it is in the processor's cache
	// anyway, and parsing requests twice would gain nothing.
	prefetchFrom = 8 << 20
)

// prefetch overlaps the cache misses of the next commands in a pipeline.
func (c *client) prefetch() {
	s := c.server
	if c.prefetched > 0 {
		c.prefetched--
		return
	}
	if s.used.Load() < prefetchFrom {
		return
	}
	keys := c.conn.Upcoming(s.upcoming[:0])
	if c.prefetched = len(keys); len(keys) > 1 {
		s.engine.Prefetch(c.conn.DB(), keys)
	}
	clear(keys)
}
