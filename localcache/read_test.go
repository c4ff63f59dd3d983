package localcache_test

import (
	"fmt"
	"testing"
	"time"
)

// A GET remembers where the engine had its value, and Prefetch reads that place too.
func TestReadsFindTheirOwnValuesAfterTheEngineHasMovedThem(t *testing.T) {
	const keys = 5000 // enough for Prefetch to act
	b := newBench(t, 1, everyKeyHot...)
	key := func(i int) string { return numbered("k", keys+i%keys) }
	values := map[string]string{}
	write := func(i, version int) {
		values[key(i)] = fmt.Sprintf("%0*d", 100*version, i)
		b.direct("SET " + key(i) + " " + values[key(i)])
	}
	prefetches := 0
	readAll := func() {
		c := b.clients[0]
		for i := range keys {
			c.loop.cache.Prefetch(&c.hot, func(into [][]byte) [][]byte {
				prefetches++
				return append(into, []byte(key(i+1)), []byte(key(i+2)), []byte("absent"), nil)
			})
			b.expect("GET "+key(i), `"`+values[key(i)]+`"`, fromCopy)
		}
	}
	for i := range keys {
		write(i, 1)
	}
	readAll()
	readAll()
	for i := range keys {
		if i%4 != 0 {
			write(i, 2) // leaves the pages of the others sparse
		}
	}
	b.repeat(100, 300*time.Millisecond, func(int) { b.load(0, "GET "+key(0)) })
	readAll()
	if prefetches == 0 {
		t.Error("nothing was prefetched")
	}
}
