// Package keyspace stores the keys of one database: a hash index that resizes
// one small segment at a time, over entries packed into pages that hold no
// pointers. It knows nothing of commands or clocks.
//
// A Table belongs to one goroutine at a time. An Entry, and the slices it
// returns, stay valid until that key is put or deleted or the table is
// compacted; changes to other keys never move it.
package keyspace

import (
	"bytes"
	"encoding/binary"
	"hash/maphash"
	"math/rand/v2"
)

// Object is a value too large to pack into its entry.
type Object interface {
	// Size returns the bytes of memory the value holds. It must take constant time.
	Size() int
}

type heldObject struct {
	object Object
	size   int // as last counted
}

const heldObjectBytes = 24

// Record is everything stored under a key. Its value is Object if that is set, else Packed.
type Record struct {
	Type     Type
	Form     Form
	Access   uint32
	Deadline int64
	Packed   []byte
	Object   Object
}

// Table is one database.
type Table struct {
	seed   maphash.Seed
	index  index
	arena  arena
	timers timers

	objects     []heldObject
	freeObjects []uint32
	objectBytes int64
	perishables perishables

	walk  *Walk
	epoch byte   // 0 or flagEpoch
	sink  uint64 // keeps the loads in Prefetch from being optimised away
}

// New returns an empty table, which allocates nothing more until its first key.
func New() *Table { return &Table{seed: maphash.MakeSeed()} }

// Len returns the number of keys, expired ones included.
func (t *Table) Len() int { return t.index.count }

// Bytes returns the memory that the keys, their values and the indexes use.
func (t *Table) Bytes() int64 { return t.arena.used + t.objectBytes + t.Overhead() }

// Overhead returns the part of Bytes that the indexes use.
func (t *Table) Overhead() int64 {
	return t.index.bytes() + int64(t.timers.count)*timerBytes + t.perishables.bytes()
}

// Slack returns the free bytes in partly used pages, which Bytes leaves out.
func (t *Table) Slack() int64 { return t.arena.reserved - t.arena.used }

// Usage returns the bytes that one key accounts for.
func (t *Table) Usage(e Entry) int {
	size := len(e.data) + slotBytes
	if e.timed() {
		size += timerBytes
	}
	if e.IsObject() {
		size += t.held(e).size
	}
	return size
}

func (t *Table) hash(key []byte) uint32 { return uint32(maphash.Bytes(t.seed, key)) }

// Find returns the entry of key, or a missing one.
func (t *Table) Find(key []byte) Entry {
	if t.index.count == 0 {
		return Entry{}
	}
	hash := t.hash(key)
	s := t.index.segmentFor(hash)
	for position := s.home(hash); s.slots[position] != 0; position = s.after(position) {
		if item := s.slots[position]; item.hash() == hash {
			if e := t.arena.entry(item.ref()); bytes.Equal(e.Key(), key) {
				return e
			}
		}
	}
	return Entry{}
}

func (t *Table) held(e Entry) *heldObject {
	return &t.objects[e.objectPosition()]
}

// Object returns the value of an entry for which IsObject is true.
func (t *Table) Object(e Entry) Object { return t.held(e).object }

// Recount measures an entry's object again, and notes its fields' deadlines, after it has changed.
func (t *Table) Recount(e Entry) {
	held := t.held(e)
	size := held.object.Size() + heldObjectBytes
	t.objectBytes += int64(size - held.size)
	held.size = size
	if object, ok := held.object.(Perishable); ok {
		t.reschedule(e, object)
	}
}

// Record returns what e holds. Packed is borrowed from the entry.
func (t *Table) Record(e Entry) Record {
	record := Record{Type: e.Type(), Access: e.Access(), Deadline: e.Deadline()}
	if e.IsObject() {
		record.Object = t.Object(e)
	} else {
		record.Form, record.Packed = e.Form(), e.Value()
	}
	return record
}

// Put stores a copy of record under key. old is what Find returns for key.
func (t *Table) Put(old Entry, key []byte, record *Record) Entry {
	if old.Exists() {
		t.Preserve(old)
		t.dropObject(old)
	}
	if record.Object == nil {
		return t.reshape(old, key, kindOf(record.Type, record.Form), record.Access, record.Deadline, record.Packed, len(record.Packed))
	}
	var value [4]byte
	position := takePosition(&t.objects, &t.freeObjects)
	t.objects[position].object = record.Object
	binary.LittleEndian.PutUint32(value[:], position)
	e := t.reshape(old, key, kindOf(record.Type, formObject), record.Access, record.Deadline, value[:], len(value))
	t.Recount(e)
	return e
}

// SetDeadline changes or, with NoDeadline, removes the deadline of e.
func (t *Table) SetDeadline(e Entry, deadline int64) Entry {
	t.Preserve(e)
	value := e.Value()
	return t.reshape(e, e.Key(), kindOf(e.Type(), e.Form()), e.Access(), deadline, value, len(value))
}

// Extend pads the packed value of e with zeros to at least size bytes and gives
// it a new form. The caller may then write to the value of the entry returned.
// Extending a value again and again takes linear time in all.
func (t *Table) Extend(e Entry, form Form, size int) Entry {
	t.Preserve(e)
	value := e.Value()
	return t.reshape(e, e.Key(), kindOf(e.Type(), form), e.Access(), e.Deadline(), value, max(size, len(value)))
}

func kindOf(valueType Type, form Form) byte { return byte(valueType) | byte(form)<<formShift }

// reshape writes an entry whose value is prefix, padded with zeros to valueLen,
// over old if that slot suits it and otherwise in a new slot. key and prefix may lie in old.
func (t *Table) reshape(old Entry, key []byte, kind byte, access uint32, deadline int64, prefix []byte, valueLen int) Entry {
	header, flags := headerFor(len(key), valueLen, deadline)
	size := header + len(key) + valueLen
	timer, e, inPlace := notListed, old, false
	if old.Exists() {
		oldHeader, _, _ := old.layout()
		inPlace = oldHeader == header && suits(old, size)
		if old.timed() {
			timer = old.timerPosition()
		}
	}
	if !inPlace {
		if len(prefix) > maxSlotSize && valueLen > len(prefix) {
			size = max(size, len(old.data)+len(old.data)/4)
		}
		e = t.arena.allocate(size)
		copy(e.data[header:], key)
	}
	if value := e.data[header+len(key):][:valueLen]; valueLen > 0 {
		if len(prefix) > 0 && &prefix[0] != &value[0] {
			copy(value, prefix)
		}
		clear(value[len(prefix):])
	}
	e.writeHeader(kind|flags|t.epoch, access, len(key), valueLen, deadline)
	t.retime(e, timer)
	switch {
	case !old.Exists():
		t.index.insert(t.hash(key), e.ref)
	case !inPlace:
		t.index.replace(t.hash(key), old.ref, e.ref)
		t.arena.release(old)
	}
	return e
}

// retime brings the deadline index up to date for e, whose key was at position timer.
func (t *Table) retime(e Entry, timer int) {
	switch {
	case e.timed() && timer != notListed:
		t.timers.set(timer, e)
	case e.timed():
		t.timers.add(e)
	case timer != notListed:
		t.timers.remove(timer, &t.arena)
	}
}

func (t *Table) dropObject(e Entry) {
	if !e.IsObject() {
		return
	}
	t.objectBytes -= int64(t.held(e).size)
	*t.held(e) = heldObject{}
	t.perishables.remove(e.objectPosition())
	t.freeObjects = append(t.freeObjects, e.objectPosition())
}

// Delete removes e. Slices taken from it stay readable until the next Put.
func (t *Table) Delete(e Entry) {
	t.Preserve(e)
	t.dropObject(e)
	if e.timed() {
		t.timers.remove(e.timerPosition(), &t.arena)
	}
	t.index.remove(t.hash(e.Key()), e.ref)
	t.arena.release(e)
}

// Random returns any key with equal probability, or a missing entry.
func (t *Table) Random(source *rand.Rand) Entry {
	if t.index.count == 0 {
		return Entry{}
	}
	return t.arena.entry(t.index.random(source))
}

// Scan visits about count keys from cursor on and returns the next cursor, or 0
// at the end. A key present throughout an iteration is visited exactly once.
// visit must not change the table.
func (t *Table) Scan(cursor uint32, count int, visit func(Entry)) uint32 {
	if t.index.count == 0 {
		return 0
	}
	toEnd, position := count >= t.index.count, uint64(cursor)
	for position < hashSpace && (toEnd || count > 0) {
		width := segmentSlots
		if !toEnd {
			width = min(count, width)
		}
		position = t.index.scan(uint32(position), width, func(r ref) {
			count--
			visit(t.arena.entry(r))
		})
	}
	return uint32(position)
}
