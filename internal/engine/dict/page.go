package dict

import (
	"bytes"
	"math"
	"slices"
	"unsafe"
)

const (
	pageShift = 6
	pageSlots = 1 << pageShift
	pageMask  = pageSlots - 1

	// maxPacked bounds a key and value that share the page's buffer, and so the cost of repacking it.
	maxPacked = 1024
	// largeMark in a slot's keyLen says that the record is in the page's overflow.
	largeMark = math.MaxUint16
	// minRepack is the buffer size under which garbage is not worth reclaiming early.
	minRepack = 256
)

// slot number n holds two unrelated things: the head of bucket n, and entry n.
type slot struct {
	head link

	next             link
	hash             uint32
	offset           uint32 // of the key in the page's data; the value follows it
	keyLen, valueLen uint16
}

// page stores the keys and values of up to pageSlots entries. Records are
// appended to data, and a full buffer is replaced by one without the garbage.
// Old buffers are never overwritten, so a record may move within its own page.
type page struct {
	slots    []slot
	data     []byte
	overflow *overflow // nil unless some record is large
	live     int       // bytes of data still in use
}

type overflow struct {
	records []largeRecord // by slot
	bytes   int
}

type largeRecord struct{ key, value []byte }

func isLarge(key, value []byte) bool { return len(key)+len(value) > maxPacked }

func (p *page) size() int {
	size := cap(p.slots)*int(unsafe.Sizeof(slot{})) + cap(p.data)
	if p.overflow != nil {
		size += p.overflow.bytes + cap(p.overflow.records)*int(unsafe.Sizeof(largeRecord{}))
	}
	return size
}

func (p *page) clone() page {
	clone := page{slots: slices.Clone(p.slots), data: bytes.Clone(p.data), live: p.live}
	for i := range p.slots {
		if p.slots[i].keyLen == largeMark {
			clone.store(i, p.overflow.records[i].key, p.overflow.records[i].value)
		}
	}
	return clone
}

// addSlot appends an empty slot. A table's first page grows gently, because
// most tables are tiny; later pages expect to be filled.
func (p *page) addSlot(expectFull bool) {
	if count := len(p.slots); count == cap(p.slots) {
		capacity := min(count+count/2+2, pageSlots)
		if expectFull {
			capacity = pageSlots
		}
		p.slots = append(make([]slot, 0, capacity), p.slots...)
	}
	p.slots = append(p.slots, slot{})
}

func (p *page) record(i int) (key, value []byte) {
	s := &p.slots[i]
	if s.keyLen == largeMark {
		return p.overflow.records[i].key, p.overflow.records[i].value
	}
	middle := int(s.offset) + int(s.keyLen)
	end := middle + int(s.valueLen)
	return p.data[s.offset:middle:middle], p.data[middle:end:end]
}

// store copies a record into an empty slot.
func (p *page) store(i int, key, value []byte) {
	if isLarge(key, value) {
		p.adopt(i, largeRecord{bytes.Clone(key), bytes.Clone(value)})
		return
	}
	size := len(key) + len(value)
	if len(p.data)+size > cap(p.data) {
		p.repack(size)
	}
	s := &p.slots[i]
	s.offset, s.keyLen, s.valueLen = uint32(len(p.data)), uint16(len(key)), uint16(len(value))
	p.data = append(append(p.data, key...), value...)
	p.live += size
}

// adopt takes ownership of a large record for an empty slot.
func (p *page) adopt(i int, record largeRecord) {
	if p.overflow == nil {
		p.overflow = &overflow{}
	}
	if missing := i + 1 - len(p.overflow.records); missing > 0 {
		p.overflow.records = append(p.overflow.records, make([]largeRecord, missing)...)
	}
	p.overflow.records[i] = record
	p.overflow.bytes += len(record.key) + len(record.value)
	p.slots[i].keyLen = largeMark
}

// release empties a slot's record.
func (p *page) release(i int) {
	key, value := p.record(i)
	s := &p.slots[i]
	s.offset, s.keyLen, s.valueLen = 0, 0, 0
	if isLarge(key, value) {
		p.overflow.records[i] = largeRecord{}
		if p.overflow.bytes -= len(key) + len(value); p.overflow.bytes == 0 {
			p.overflow = nil
		}
		return
	}
	p.live -= len(key) + len(value)
	if len(p.data) > minRepack && p.live < len(p.data)/4 {
		p.repack(0)
	}
}

// repack moves the live records to a new buffer with room for extra more bytes.
// A page that is still filling gets room for its remaining slots at the average
// record size; a full one gets a quarter, which pays for the next repack.
func (p *page) repack(extra int) {
	need := p.live + extra
	capacity := need + need/4
	if extra > 0 {
		capacity = max(capacity, need*cap(p.slots)/max(len(p.slots), cap(p.slots)/4))
	}
	data := slices.Grow([]byte(nil), capacity)
	if p.live == len(p.data) {
		p.data = append(data, p.data...)
		return
	}
	for i := range p.slots {
		if s := &p.slots[i]; s.keyLen != largeMark {
			record := p.data[s.offset:][:s.keyLen+s.valueLen]
			s.offset = uint32(len(data))
			data = append(data, record...)
		}
	}
	p.data = data
}
