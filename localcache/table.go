package localcache

import (
	"bytes"
	"iter"
	"unsafe"
)

// entryOverhead is the memory that an entry takes besides its key, with its share
// of the table.
const entryOverhead = int64(unsafe.Sizeof(entry{})) + 40

// bucketsPerEntry keeps chains short: each link in one is a cache miss.
const bucketsPerEntry = 2

// entryTable finds entries by key, and lists them for upkeep. The zero value is empty.
//
// It is not a Go map, which would hash the hash again and cost a read two more cache
// misses. It grows by linear hashing, one bucket at a time, so it never pauses.
type entryTable struct {
	buckets []*entry // chained by entry.next
	mask    Hash     // the least that covers every index of buckets
	list    []*entry
	bytes   int64
}

// bucket returns the head of a chain. A hash whose own bucket has not been split off
// yet belongs to the one that it will be split from.
func (t *entryTable) bucket(hash Hash) **entry {
	index := hash & t.mask
	if index >= Hash(len(t.buckets)) {
		index &= t.mask >> 1
	}
	return &t.buckets[index]
}

func (t *entryTable) chain(hash Hash) *entry {
	if len(t.list) == 0 {
		return nil
	}
	return *t.bucket(hash)
}

func (t *entryTable) find(hash Hash, db int, key []byte) *entry {
	e := t.chain(hash)
	for e != nil && (e.hash != hash || e.db != db || !bytes.Equal(e.key, key)) {
		e = e.next
	}
	return e
}

// withHash yields the entries of a key in every database, and any that collide.
func (t *entryTable) withHash(hash Hash) iter.Seq[*entry] {
	return func(yield func(*entry) bool) {
		for e := t.chain(hash); e != nil && (e.hash != hash || yield(e)); e = e.next {
		}
	}
}

func (t *entryTable) add(e *entry) {
	e.place, t.list = int32(len(t.list)), append(t.list, e)
	t.bytes += entryOverhead + int64(len(e.key))
	for len(t.buckets) < bucketsPerEntry*len(t.list) {
		t.split()
	}
	t.link(e)
}

func (t *entryTable) link(e *entry) {
	head := t.bucket(e.hash)
	e.next, *head = *head, e
}

// split adds a bucket, and deals out again the chain that held its entries so far.
func (t *entryTable) split() {
	index := Hash(len(t.buckets))
	if t.buckets = append(t.buckets, nil); index > t.mask {
		t.mask = t.mask<<1 | 1
	}
	from := &t.buckets[index&(t.mask>>1)]
	e := *from
	for *from = nil; e != nil; {
		next := e.next
		t.link(e)
		e = next
	}
}

func (t *entryTable) remove(e *entry) {
	at := t.bucket(e.hash)
	for *at != e {
		at = &(*at).next
	}
	*at = e.next
	last := len(t.list) - 1
	t.list[e.place], t.list[last].place = t.list[last], e.place
	t.list[last], t.list = nil, t.list[:last]
	t.bytes -= entryOverhead + int64(len(e.key))
}
