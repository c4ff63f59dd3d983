package keyspace

const (
	prefetchBatch   = 32
	prefetchMinKeys = 16 << 10 // smaller tables sit in the processor's cache anyway
	cacheLine       = 64
)

// Prefetch pulls the slots and entries of keys into the processor's cache.
// Each pass issues loads that do not depend on one another, so their misses
// overlap, where one Find after another would wait for each in turn.
func (t *Table) Prefetch(keys [][]byte) {
	if t.index.count < prefetchMinKeys {
		return
	}
	for ; len(keys) > prefetchBatch; keys = keys[prefetchBatch:] {
		t.prefetchBatch(keys[:prefetchBatch])
	}
	t.prefetchBatch(keys)
}

func (t *Table) prefetchBatch(keys [][]byte) {
	var (
		hashes [prefetchBatch]uint32
		refs   [prefetchBatch]ref
		sink   uint64
	)
	for i, key := range keys {
		hashes[i] = t.hash(key)
	}
	for _, hash := range hashes[:len(keys)] {
		s := t.index.segmentFor(hash)
		sink += uint64(s.slots[s.home(hash)])
	}
	found := refs[:0]
	for _, hash := range hashes[:len(keys)] {
		s := t.index.segmentFor(hash)
		for position := s.home(hash); s.slots[position] != 0; position = s.after(position) {
			if s.slots[position].hash() == hash {
				found = append(found, s.slots[position].ref())
				break
			}
		}
	}
	for _, r := range found {
		sink += uint64(t.arena.entry(r).Prefetch())
	}
	t.sink = sink
}

// Prefetch loads the start of an entry. The caller must use the result, which means nothing.
func (e Entry) Prefetch() int {
	last := len(e.data) - 1
	return int(e.data[0]) + int(e.data[min(cacheLine, last)]) + int(e.data[min(2*cacheLine, last)])
}
