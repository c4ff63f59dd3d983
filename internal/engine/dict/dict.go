// Package dict is the hash table behind large hashes, sets and sorted sets.
//
// Entries are numbered densely from 0 to Len-1, and a deletion moves the last
// entry into the gap. A random number is therefore a fair pick, and a loop over
// the numbers is a full walk. Buckets use linear hashing with one bucket per
// entry: each insertion splits one bucket and each deletion merges one, so no
// operation ever rehashes the table. Chains link entries by number, and keys and
// values are packed into pages, which leaves the collector three pointers to
// follow for 64 entries.
//
// A Dict belongs to one goroutine at a time. The keys and values it returns are
// borrowed until its next change, and must not be passed to a change of the same Dict.
package dict

import (
	"hash/maphash"
	"math/bits"
	"slices"
	"unsafe"
)

// Dict maps byte strings to byte strings. Make one with New.
type Dict struct {
	pages []page
	count int
	bytes int // the sum of the pages' sizes
	seed  maphash.Seed
}

// link is an entry's number plus one; zero ends a chain.
type link uint32

// New returns an empty table with a random hash seed of its own.
func New() *Dict { return &Dict{seed: maphash.MakeSeed()} }

// Len returns the number of entries.
func (d *Dict) Len() int { return d.count }

// Bytes returns the memory the table holds, in constant time.
func (d *Dict) Bytes() int {
	return int(unsafe.Sizeof(*d)) + cap(d.pages)*int(unsafe.Sizeof(page{})) + d.bytes
}

// Clone returns an independent copy with the same entry numbers.
func (d *Dict) Clone() *Dict {
	clone := &Dict{pages: make([]page, len(d.pages)), count: d.count, seed: d.seed}
	for i := range d.pages {
		clone.pages[i] = d.pages[i].clone()
		clone.bytes += clone.pages[i].size()
	}
	return clone
}

// At returns the key and value of an entry. The value's bytes may be overwritten in place.
func (d *Dict) At(index int) (key, value []byte) {
	return d.pages[index>>pageShift].record(index & pageMask)
}

// Key returns the key of an entry.
func (d *Dict) Key(index int) []byte {
	key, _ := d.At(index)
	return key
}

// Find returns the number of the entry with this key, or -1.
func (d *Dict) Find(key []byte) int { return d.find(key, d.hash(key)) }

// Add inserts a copy of key and value unless the key is present, and returns the entry's number either way.
func (d *Dict) Add(key, value []byte) (index int, added bool) {
	hash := d.hash(key)
	if index = d.find(key, hash); index >= 0 {
		return index, false
	}
	index = d.grow()
	d.store(index, key, value)
	entry, head := d.slot(index), &d.slot(d.bucket(hash)).head
	entry.hash, entry.next = hash, *head
	*head = link(index + 1)
	return index, true
}

// Put sets a key's value, and reports whether the key is new.
func (d *Dict) Put(key, value []byte) bool {
	index, added := d.Add(key, value)
	if added {
		return true
	}
	if _, old := d.At(index); len(old) == len(value) {
		copy(old, value)
	} else {
		d.release(index)
		d.store(index, key, value)
	}
	return false
}

// Delete removes a key, and reports whether it was present.
func (d *Dict) Delete(key []byte) bool {
	index := d.Find(key)
	if index >= 0 {
		d.DeleteAt(index)
	}
	return index >= 0
}

// DeleteAt removes an entry. The last entry takes over its number.
func (d *Dict) DeleteAt(index int) {
	gap, last := d.slot(index), d.count-1
	*d.linkTo(index) = gap.next
	d.release(index)
	if index != last {
		*d.linkTo(last) = link(index + 1)
		gap.hash, gap.next = d.slot(last).hash, d.slot(last).next
		d.move(last, index)
	}
	d.shrink()
}

// Scan visits the entries of one bucket and returns the next cursor. A scan
// starts and ends at zero, and visits at least once every entry that is present
// throughout, however the table changes between calls.
//
// The cursor counts through hashes with their bits reversed. In that order a
// bucket is a contiguous interval, a split halves it and a merge joins two
// halves, so the part already covered stays covered.
func (d *Dict) Scan(cursor uint64, visit func(key, value []byte)) uint64 {
	if d.count == 0 {
		return 0
	}
	bucket, mask := d.bucket(uint32(cursor)), d.mask()
	for at := d.slot(bucket).head; at != 0; at = d.slot(int(at - 1)).next {
		visit(d.At(int(at - 1)))
	}
	if upperHalf := mask - mask>>1; bucket|upperHalf >= d.count {
		mask >>= 1 // not split yet
	}
	return bits.Reverse64(bits.Reverse64(cursor|^uint64(mask)) + 1)
}

func (d *Dict) hash(key []byte) uint32 { return uint32(maphash.Bytes(d.seed, key)) }

func (d *Dict) slot(index int) *slot { return &d.pages[index>>pageShift].slots[index&pageMask] }

// mask covers the numbers of all buckets. There must be at least one.
func (d *Dict) mask() int { return 1<<bits.Len(uint(d.count-1)) - 1 }

func (d *Dict) bucket(hash uint32) int {
	mask := d.mask()
	if bucket := int(hash) & mask; bucket < d.count {
		return bucket
	}
	return int(hash) & (mask >> 1)
}

// parent returns the bucket from which a bucket other than 0 is split.
func parent(bucket int) int { return bucket &^ (1 << (bits.Len(uint(bucket)) - 1)) }

func (d *Dict) find(key []byte, hash uint32) int {
	if d.count == 0 {
		return -1
	}
	for at := d.slot(d.bucket(hash)).head; at != 0; {
		index := int(at - 1)
		entry := d.slot(index)
		if entry.hash == hash && string(d.Key(index)) == string(key) {
			return index
		}
		at = entry.next
	}
	return -1
}

// linkTo returns the link that points at an entry.
func (d *Dict) linkTo(index int) *link {
	at := &d.slot(d.bucket(d.slot(index).hash)).head
	for *at != link(index+1) {
		at = &d.slot(int(*at - 1)).next
	}
	return at
}

// grow adds a slot, fills its bucket by splitting the parent, and returns its number.
func (d *Dict) grow() int {
	index := d.count
	if index&pageMask == 0 {
		d.pages = append(d.pages, page{})
	}
	d.edit(index, func(p *page) { p.addSlot(index >= pageSlots) })
	d.count++
	if index == 0 {
		return index
	}
	head, mask := &d.slot(index).head, d.mask()
	for at := &d.slot(parent(index)).head; *at != 0; {
		entry := d.slot(int(*at - 1))
		if int(entry.hash)&mask == index {
			*at, entry.next, *head = entry.next, *head, *at
		} else {
			at = &entry.next
		}
	}
	return index
}

// shrink removes the last slot, whose entry is gone, and returns its bucket to the parent.
func (d *Dict) shrink() {
	index := d.count - 1
	if chain := d.slot(index).head; chain != 0 {
		at := &d.slot(parent(index)).head
		for *at != 0 {
			at = &d.slot(int(*at - 1)).next
		}
		*at = chain
	}
	d.count--
	last := &d.pages[len(d.pages)-1]
	if last.slots = last.slots[:index&pageMask]; len(last.slots) > 0 {
		return
	}
	d.bytes -= last.size()
	*last = page{}
	if d.pages = d.pages[:len(d.pages)-1]; len(d.pages) < cap(d.pages)/4 {
		d.pages = slices.Clone(d.pages)
	}
}

// edit changes the page that holds an entry, and keeps the byte count.
func (d *Dict) edit(index int, change func(*page)) {
	p := &d.pages[index>>pageShift]
	d.bytes -= p.size()
	change(p)
	d.bytes += p.size()
}

func (d *Dict) store(index int, key, value []byte) {
	d.edit(index, func(p *page) { p.store(index&pageMask, key, value) })
}

func (d *Dict) release(index int) {
	d.edit(index, func(p *page) { p.release(index & pageMask) })
}

// move gives one entry's key and value to an empty slot, without copying a large one.
func (d *Dict) move(from, to int) {
	key, value := d.At(from)
	if isLarge(key, value) {
		d.edit(to, func(p *page) { p.adopt(to&pageMask, largeRecord{key, value}) })
	} else {
		d.store(to, key, value)
	}
	d.release(from)
}
