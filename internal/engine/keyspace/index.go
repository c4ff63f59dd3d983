package keyspace

import (
	"math/rand/v2"
	"slices"
)

// The index is an extendible hash table. The top bits of a key's 32-bit hash
// pick a segment, and the following bits its home slot, from which it probes
// linearly. A slot holds the hash and the entry's ref, so a segment splits or
// merges without touching an entry, and no resize moves more than one
// segment's worth of slots. Because homes rise with the hash at every size, a
// position in hash space means the same before and after any resize: that is
// the SCAN cursor.
const (
	segmentSlots    = 1024
	minSegmentSlots = 8 // a lone segment grows from here by doubling
	slotBytes       = 8
	hashSpace       = 1 << 32
)

// slot is a hash in the high half and a ref in the low half, or 0 if empty.
type slot uint64

func makeSlot(hash uint32, r ref) slot { return slot(hash)<<32 | slot(r) }
func (s slot) hash() uint32            { return uint32(s >> 32) }
func (s slot) ref() ref                { return ref(s) }

type segment struct {
	slots  []slot // a power of two, never full
	count  int32
	listed int32 // position in index.segments
	depth  uint8 // how many top bits its hashes share
}

type index struct {
	directory []*segment // 1<<depth long, or nil before the first key
	segments  []*segment // each once, for sampling
	depth     uint8
	deepest   int // segments whose depth equals the directory's
	count     int
}

func (s *segment) home(hash uint32) int {
	return int(uint64(hash<<s.depth) * uint64(len(s.slots)) >> 32)
}

func (s *segment) after(position int) int { return (position + 1) & (len(s.slots) - 1) }

func (s *segment) add(item slot) {
	position := s.home(item.hash())
	for s.slots[position] != 0 {
		position = s.after(position)
	}
	s.slots[position] = item
	s.count++
}

// locate returns the position of an item that is known to be present.
func (s *segment) locate(item slot) int {
	position := s.home(item.hash())
	for s.slots[position] != item {
		position = s.after(position)
	}
	return position
}

// remove closes the gap by moving later items back, so there are no tombstones.
func (s *segment) remove(item slot) {
	gap, mask := s.locate(item), len(s.slots)-1
	for position := s.after(gap); s.slots[position] != 0; position = s.after(position) {
		if (position-s.home(s.slots[position].hash()))&mask >= (position-gap)&mask {
			s.slots[gap] = s.slots[position]
			gap = position
		}
	}
	s.slots[gap] = 0
	s.count--
}

func (x *index) segmentFor(hash uint32) *segment {
	return x.directory[uint64(hash)<<x.depth>>32]
}

func (x *index) bytes() int64 {
	if x.directory == nil {
		return 0
	}
	return int64(len(x.segments)*len(x.segments[0].slots)+len(x.directory)) * slotBytes
}

func (x *index) insert(hash uint32, r ref) {
	if x.directory == nil {
		root := &segment{slots: make([]slot, minSegmentSlots)}
		x.directory, x.segments, x.deepest = []*segment{root}, []*segment{root}, 1
	}
	s := x.segmentFor(hash)
	for ; int(s.count) >= len(s.slots)/4*3; s = x.segmentFor(hash) {
		if len(s.slots) < segmentSlots {
			x.resize(s, 2*len(s.slots))
		} else {
			x.split(s, hash)
		}
	}
	s.add(makeSlot(hash, r))
	x.count++
}

func (x *index) replace(hash uint32, old, next ref) {
	s := x.segmentFor(hash)
	s.slots[s.locate(makeSlot(hash, old))] = makeSlot(hash, next)
}

func (x *index) remove(hash uint32, r ref) {
	s := x.segmentFor(hash)
	s.remove(makeSlot(hash, r))
	x.count--
	for s.depth > 0 && s.count <= segmentSlots/4 {
		buddy := x.segmentFor(hash ^ 1<<(32-s.depth))
		if buddy.depth != s.depth || s.count+buddy.count > segmentSlots/8*3 {
			return
		}
		x.merge(s, buddy, hash)
	}
	if s.depth == 0 && len(s.slots) > minSegmentSlots && int(s.count) < len(s.slots)/8 {
		x.resize(s, len(s.slots)/2)
	}
}

// refill adds items to whichever segments the directory now gives them.
func (x *index) refill(items []slot) {
	for _, item := range items {
		if item != 0 {
			x.segmentFor(item.hash()).add(item)
		}
	}
}

func (x *index) resize(s *segment, size int) {
	old := s.slots
	s.slots, s.count = make([]slot, size), 0
	x.refill(old)
}

// rebuild places a segment's items afresh after its depth has changed.
func (x *index) rebuild(s *segment) {
	old := [segmentSlots]slot(s.slots)
	clear(s.slots)
	s.count = 0
	x.refill(old[:])
}

// assign points the directory at s for all hashes that share its top bits with hash.
func (x *index) assign(s *segment, hash uint32) {
	span := 1 << (x.depth - s.depth)
	first := int(uint64(hash)<<x.depth>>32) &^ (span - 1)
	for i := range span {
		x.directory[first+i] = s
	}
}

func (x *index) split(s *segment, hash uint32) {
	if s.depth == x.depth {
		doubled := make([]*segment, 2*len(x.directory))
		for i := range doubled {
			doubled[i] = x.directory[i/2]
		}
		x.directory, x.deepest = doubled, 0
		x.depth++
	}
	s.depth++
	if s.depth == x.depth {
		x.deepest += 2
	}
	sibling := &segment{slots: make([]slot, segmentSlots), depth: s.depth, listed: int32(len(x.segments))}
	x.segments = append(x.segments, sibling)
	x.assign(sibling, hash)
	x.rebuild(s)
}

func (x *index) merge(s, buddy *segment, hash uint32) {
	if s.depth == x.depth {
		x.deepest -= 2
	}
	s.depth--
	x.assign(s, hash)
	x.rebuild(s)
	x.refill(buddy.slots)
	last := len(x.segments) - 1
	x.segments[last].listed = buddy.listed
	x.segments[buddy.listed] = x.segments[last]
	x.segments = slices.Delete(x.segments, last, last+1)
	if x.deepest == 0 {
		x.halveDirectory()
	}
}

func (x *index) halveDirectory() {
	halved := make([]*segment, len(x.directory)/2)
	x.depth--
	for i := range halved {
		halved[i] = x.directory[2*i]
		if halved[i].depth == x.depth {
			x.deepest++
		}
	}
	x.directory = halved
}

// random returns a ref, each with the same probability. The index must not be empty.
func (x *index) random(source *rand.Rand) ref {
	for {
		draw := source.Uint64()
		s := x.segments[(draw>>32)*uint64(len(x.segments))>>32]
		if item := s.slots[int(uint32(draw))&(len(s.slots)-1)]; item != 0 {
			return item.ref()
		}
	}
}

// scan visits the refs whose hashes lie from start up to the position it
// returns, which is at most width home slots further on.
func (x *index) scan(start uint32, width int, visit func(ref)) (end uint64) {
	s := x.segmentFor(start)
	hashesPerSlot := uint64(hashSpace) >> s.depth / uint64(len(s.slots))
	position := s.home(start)
	width = min(width, len(s.slots)-position)
	end = (uint64(start)/hashesPerSlot + uint64(width)) * hashesPerSlot
	for seen := 0; seen < len(s.slots) && (seen < width || s.slots[position] != 0); seen++ {
		if item := s.slots[position]; item != 0 && item.hash() >= start && uint64(item.hash()) < end {
			visit(item.ref())
		}
		position = s.after(position)
	}
	return end
}
