package hashes

// A field whose deadline has passed is absent, whether or not it has been deleted. A command
// deletes the expired fields that it names and a batch of others, and the sweep deletes the
// rest. A replica deletes none, so its readers skip them.
//
// The deletion of a named field reaches the replicas before the command's own effects.
// They see expired fields when they replay, and would otherwise come to another result.

import (
	"bytes"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/schedule"
	"warmfront/internal/format/listpack"
)

func (h *Hash) timed() bool { return h != nil && h.deadlines != nil }

// Soonest returns the earliest deadline of a field, or core.NoDeadline.
func (h *Hash) Soonest() int64 {
	if !h.timed() {
		return core.NoDeadline
	}
	_, deadline := h.deadlines.Soonest()
	return deadline
}

// Due returns copies of the names of up to limit fields whose deadlines lie before now.
func (h *Hash) Due(now int64, limit int) [][]byte {
	var fields [][]byte
	for index := range h.deadlines.Due(now) {
		if fields = append(fields, h.nameAt(index)); len(fields) == limit {
			break
		}
	}
	return fields
}

func (h *Hash) nameAt(index int) []byte {
	name, _ := h.At(index)
	return name.AppendText([]byte{})
}

func (h *Hash) deadlineAt(index int) int64 {
	if !h.timed() || index < 0 {
		return core.NoDeadline
	}
	return h.deadlines.Deadline(index)
}

// deadline returns the deadline of a field, or core.NoDeadline if it has none or is missing.
func (h *Hash) deadline(field []byte) int64 {
	if !h.timed() {
		return core.NoDeadline
	}
	return h.deadlineAt(h.Index(field))
}

// setDeadline gives the field at a place a deadline, which is brought within what can be stored.
func (h *Hash) setDeadline(index int, deadline int64) {
	switch {
	case h.timed():
	case h.Table != nil:
		h.deadlines = &tableDeadlines{}
	default:
		h.Pack, h.deadlines = bytes.Clone(h.Pack), &packedDeadlines{} // as an object, it must own its bytes
	}
	h.deadlines.Set(index, min(max(deadline, 1), schedule.Latest))
}

// persist removes the deadline of a field, and reports whether it had one.
func (h *Hash) persist(field []byte) bool {
	if !h.timed() {
		return false
	}
	index := h.Index(field)
	if h.deadlineAt(index) == core.NoDeadline {
		return false
	}
	h.deadlines.Set(index, core.NoDeadline)
	h.dropEmptyDeadlines()
	return true
}

func (h *Hash) dropEmptyDeadlines() {
	if h.deadlines.Len() == 0 {
		h.deadlines = nil
	}
}

// StripDeadlines removes every field's deadline from a record. It returns the name of the
// field that would have expired first, or nil if none had a deadline.
func StripDeadlines(record *keyspace.Record) (first []byte) {
	hash, _ := record.Object.(*Hash)
	if !hash.timed() {
		return nil
	}
	index, _ := hash.deadlines.Soonest()
	if hash.deadlines = nil; hash.Table == nil {
		record.Object, record.Packed = nil, hash.Pack
	}
	return hash.nameAt(index)
}

// names is the fields that a command names: every step-th of some arguments.
type names struct {
	args [][]byte
	step int
}

func each(fields [][]byte) names { return names{fields, 1} }

func firstOfEach(pairs [][]byte) names { return names{pairs, 2} }

func (h *Hash) hasDue(c *core.Call) bool { return h.timed() && isDue(h.Soonest(), c.FieldCutoff()) }

// deleteDue deletes the expired fields among those named, and a batch of others. There must be one.
func (h *Hash) deleteDue(c *core.Call, key []byte, named names) {
	fields := h.Due(c.Now(), core.FieldsPerBatch)
	for i := 0; i < len(named.args); i += named.step {
		if isDue(h.deadline(named.args[i]), c.Now()) {
			fields = append(fields, named.args[i])
		}
	}
	c.ExpireFields(key, fields)
}

// Expire deletes some expired fields of a hash that is open for reading, and hides the rest.
func (h *Hash) Expire(c *core.Call, key []byte) collection.Mask {
	if !h.hasDue(c) {
		return collection.Mask{}
	}
	if c.MayExpire() {
		if h.deleteDue(c, key, names{}); !h.hasDue(c) {
			return collection.Mask{}
		}
	}
	now := c.Now()
	return collection.Mask{Hidden: h.deadlines.CountDue(now), Hides: func(index int) bool { return isDue(h.deadlineAt(index), now) }}
}

// read opens a hash for reading the named fields with Hash.live.
func read(c *core.Call, key []byte, fields [][]byte) (*Hash, error) {
	hash, err := core.Read[*Hash](c, key)
	if hash.hasDue(c) && c.MayExpire() {
		hash.deleteDue(c, key, each(fields))
	}
	return hash, err
}

// live returns the value of a field unless it has expired.
func (h *Hash) live(c *core.Call, field []byte) (value listpack.Element, found bool) {
	if h.timed() && isDue(h.deadline(field), c.FieldCutoff()) {
		return value, false
	}
	return h.get(field)
}

// Field returns the value of a field of the hash under key. It stays valid while other fields are read.
func Field(c *core.Call, key, field []byte) (value listpack.Element, found bool) {
	hash, _ := read(c, key, [][]byte{field})
	if value, found = hash.live(c, field); hash.timed() {
		value.Str = bytes.Clone(value.Str) // the next read may delete a field
	}
	return value, found
}

// write opens the command's hash for changing the named fields, none of which is then expired. It is nil if missing.
func write(c *core.Call, named names) (*Hash, error) {
	hash, err := core.Write[*Hash](c, c.Args[1])
	if !hash.hasDue(c) {
		return hash, err
	}
	hash.deleteDue(c, c.Args[1], named)
	return core.Write[*Hash](c, c.Args[1])
}

// create is write, but gives an empty hash for a missing key.
func create(c *core.Call, named names) (*Hash, error) {
	hash, err := core.Create[*Hash](c, c.Args[1])
	if !hash.hasDue(c) {
		return hash, err
	}
	hash.deleteDue(c, c.Args[1], named)
	return core.Create[*Hash](c, c.Args[1])
}
