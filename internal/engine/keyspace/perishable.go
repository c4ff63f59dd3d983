package keyspace

import (
	"encoding/binary"

	"warmfront/internal/engine/schedule"
)

// Perishable is an Object whose fields may have deadlines of their own.
type Perishable interface {
	Object
	// Soonest returns the earliest deadline of a field, or NoDeadline.
	Soonest() int64
}

// perishables lists the objects that have a field with a deadline, by their positions in
// Table.objects. Entries move, so an object's key is found again through its hash.
type perishables struct {
	schedule schedule.Schedule
	hashes   map[uint32]uint32
}

// perishableBytes is about what a map takes for each of its elements.
const perishableBytes = 16

func (p *perishables) bytes() int64 {
	return int64(p.schedule.Bytes() + len(p.hashes)*perishableBytes)
}

func (p *perishables) remove(position uint32) {
	if p.schedule.Deadline(int(position)) == schedule.None {
		return
	}
	p.schedule.Set(int(position), schedule.None)
	if delete(p.hashes, position); len(p.hashes) == 0 {
		p.hashes = nil
	}
}

func (e Entry) objectPosition() uint32 { return binary.LittleEndian.Uint32(e.Value()) }

// reschedule brings the list up to date for an entry whose object has changed.
func (t *Table) reschedule(e Entry, object Perishable) {
	p, position, soonest := &t.perishables, e.objectPosition(), object.Soonest()
	if soonest == NoDeadline {
		p.remove(position)
		return
	}
	if p.schedule.Deadline(int(position)) == schedule.None {
		if p.hashes == nil {
			p.hashes = map[uint32]uint32{}
		}
		p.hashes[position] = t.hash(e.Key())
	}
	p.schedule.Set(int(position), soonest)
}

// Perishables returns the number of keys that have a field with a deadline.
func (t *Table) Perishables() int { return t.perishables.schedule.Len() }

// SoonestField returns the earliest deadline among the fields of e, or NoDeadline.
func (t *Table) SoonestField(e Entry) int64 {
	if !e.Exists() || !e.IsObject() {
		return NoDeadline
	}
	return t.perishables.schedule.Deadline(int(e.objectPosition()))
}

// Perished returns the key whose field has been due for longest, or a missing
// entry if no field's deadline is before now.
func (t *Table) Perished(now int64) Entry {
	position, deadline := t.perishables.schedule.Soonest()
	if deadline == schedule.None || deadline >= now {
		return Entry{}
	}
	hash := t.perishables.hashes[uint32(position)]
	s := t.index.segmentFor(hash)
	for at := s.home(hash); s.slots[at] != 0; at = s.after(at) {
		if item := s.slots[at]; item.hash() == hash {
			if e := t.arena.entry(item.ref()); e.IsObject() && e.objectPosition() == uint32(position) {
				return e
			}
		}
	}
	return Entry{}
}
