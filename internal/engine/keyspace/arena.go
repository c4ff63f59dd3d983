package keyspace

import (
	"encoding/binary"
	"math/bits"
)

// ref names a slot: a page number and a position in that page, or, with
// refLarge set, a position in arena.large. Page 0 is never used, so no ref is 0.
type ref uint32

const (
	refLarge ref = 1 << 31

	slotBits     = 10
	maxPageSlots = 1 << slotBits
	maxPages     = int(refLarge >> slotBits)
	maxPageBytes = 64 << 10
	minPageBytes = 256

	// Slot sizes go in steps of fineStep up to fineLimit, then in eight steps
	// per doubling up to maxSlotSize. Larger entries are allocated one by one.
	fineStep    = 8
	fineLimit   = 128
	maxSlotSize = 4 << 10

	largeOverhead = 24 // the slice header in arena.large
	notListed     = -1
)

// page holds slots of one size. A free slot has a zero first byte, and in bytes
// 2 and 3 the position of the next free slot plus one.
type page struct {
	data     []byte
	slotSize uint16
	slots    uint16
	live     uint16
	touched  uint16 // slots from here on have never been used
	nextFree uint16 // position of the first freed slot plus one
	listed   int32  // position in sizeClass.open, or notListed
}

type sizeClass struct {
	open  []uint32 // pages with a free slot
	slots int      // in all pages of the class
	live  int
}

// arena allocates entries from pointer-free pages, which the collector never scans.
type arena struct {
	pages     []page
	freePages []uint32
	classes   []sizeClass
	large     [][]byte
	freeLarge []uint32
	used      int64 // bytes in live slots
	reserved  int64 // bytes in pages and large entries
}

// classOf returns the size class for an entry of size bytes, and its slot size.
func classOf(size int) (class, slotSize int) {
	if size <= fineLimit {
		class = (size - 1) / fineStep
		return class, (class + 1) * fineStep
	}
	shift := bits.Len(uint(size-1)) - 4
	step := (size - 1) >> shift // 8 to 15
	return (shift-3)*8 + step, (step + 1) << shift
}

func (a *arena) entry(r ref) Entry {
	if r&refLarge != 0 {
		return Entry{a.large[r&^refLarge], r}
	}
	p := &a.pages[r>>slotBits]
	start := int(r%maxPageSlots) * int(p.slotSize)
	return Entry{p.data[start : start+int(p.slotSize)], r}
}

// suits reports whether an entry of size bytes should stay in the slot of e.
func suits(e Entry, size int) bool {
	if size > len(e.data) {
		return false
	}
	if e.ref&refLarge != 0 {
		return size >= len(e.data)/2
	}
	return size > len(e.data)-max(fineStep, len(e.data)/4)
}

func (a *arena) allocate(size int) Entry {
	if size > maxSlotSize {
		return a.allocateLarge(size)
	}
	index, slotSize := classOf(size)
	if index >= len(a.classes) {
		a.classes = append(a.classes, make([]sizeClass, index+1-len(a.classes))...)
	}
	class := &a.classes[index]
	if len(class.open) == 0 {
		if len(a.pages) == maxPages && len(a.freePages) == 0 {
			return a.allocateLarge(size)
		}
		a.addPage(class, slotSize)
	}
	number := class.open[len(class.open)-1]
	p := &a.pages[number]
	position := p.touched
	if p.nextFree != 0 {
		position = p.nextFree - 1
		p.nextFree = binary.LittleEndian.Uint16(p.data[int(position)*slotSize+2:])
	} else {
		p.touched++
	}
	p.live++
	class.live++
	if p.live == p.slots {
		a.unlist(class, p)
	}
	a.used += int64(slotSize)
	return a.entry(ref(number<<slotBits | uint32(position)))
}

func (a *arena) allocateLarge(size int) Entry {
	data := append([]byte(nil), make([]byte, size)...) // its capacity shows what Go rounded up to
	data = data[:cap(data)]
	position := takePosition(&a.large, &a.freeLarge)
	a.large[position] = data
	a.used += int64(len(data) + largeOverhead)
	a.reserved += int64(len(data) + largeOverhead)
	return Entry{data, ref(position) | refLarge}
}

// takePosition returns a position in items that is not in use, growing it if need be.
func takePosition[T page | []byte | heldObject](items *[]T, free *[]uint32) uint32 {
	if last := len(*free) - 1; last >= 0 {
		position := (*free)[last]
		*free = (*free)[:last]
		return position
	}
	var zero T
	*items = append(*items, zero)
	return uint32(len(*items) - 1)
}

// addPage adds a page about as large as the rest of its class, so small tables stay small.
func (a *arena) addPage(class *sizeClass, slotSize int) {
	if len(a.pages) == 0 {
		a.pages = append(a.pages, page{})
	}
	size := min(max(class.slots*slotSize, minPageBytes, slotSize), maxPageBytes, maxPageSlots*slotSize)
	data := append([]byte(nil), make([]byte, size)...)
	slots := min(cap(data)/slotSize, maxPageSlots)
	number := takePosition(&a.pages, &a.freePages)
	a.pages[number] = page{data: data[:slots*slotSize], slotSize: uint16(slotSize), slots: uint16(slots)}
	a.list(class, number)
	class.slots += slots
	a.reserved += int64(cap(data))
}

func (a *arena) list(class *sizeClass, number uint32) {
	a.pages[number].listed = int32(len(class.open))
	class.open = append(class.open, number)
}

func (a *arena) unlist(class *sizeClass, p *page) {
	last := class.open[len(class.open)-1]
	class.open[p.listed] = last
	a.pages[last].listed = p.listed
	class.open = class.open[:len(class.open)-1]
	p.listed = notListed
}

// release frees the slot of e. Only its first four bytes are overwritten.
func (a *arena) release(e Entry) {
	if e.ref&refLarge != 0 {
		e.data[0], a.large[e.ref&^refLarge] = byte(None), nil
		a.freeLarge = append(a.freeLarge, uint32(e.ref&^refLarge))
		a.used -= int64(len(e.data) + largeOverhead)
		a.reserved -= int64(len(e.data) + largeOverhead)
		return
	}
	number := uint32(e.ref >> slotBits)
	p := &a.pages[number]
	index, _ := classOf(len(e.data))
	class := &a.classes[index]
	binary.LittleEndian.PutUint32(e.data, uint32(p.nextFree)<<16)
	p.nextFree = uint16(e.ref%maxPageSlots) + 1
	if p.live == p.slots {
		a.list(class, number)
	}
	p.live--
	class.live--
	a.used -= int64(len(e.data))
	// A class keeps its last open page, or one key set and deleted in a loop would allocate every time.
	if p.live == 0 && (len(class.open) > 1 || p.listed == notListed) {
		a.dropPage(class, number)
	}
}

func (a *arena) dropPage(class *sizeClass, number uint32) {
	p := &a.pages[number]
	if p.listed != notListed {
		a.unlist(class, p)
	}
	class.slots -= int(p.slots)
	a.reserved -= int64(cap(p.data))
	*p = page{}
	a.freePages = append(a.freePages, number)
}
