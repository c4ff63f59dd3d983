package hashes

import (
	"bytes"
	"unsafe"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
)

// Hash is a core.Value. A nil Hash has no fields.
type Hash struct {
	collection.Pairs
	deadlines deadlines // nil unless some field has one
}

// Type returns keyspace.Hash.
func (*Hash) Type() keyspace.Type { return keyspace.Hash }

// Encoding returns "listpack", "listpackex" or "hashtable".
func (h *Hash) Encoding() string {
	switch {
	case h.Table != nil:
		return "hashtable"
	case h.timed():
		return "listpackex"
	}
	return "listpack"
}

// Unpack makes the hash a wrapper around a listpack, as core.Value describes.
func (h *Hash) Unpack(form keyspace.Form, data []byte) {
	h.Pairs.Unpack(form, data)
	h.deadlines = nil
}

// Packed returns the listpack of a small hash without deadlines. Any other is stored as an object.
func (h *Hash) Packed() (form keyspace.Form, data []byte, ok bool) {
	return 0, h.Pack, h.Table == nil && h.deadlines == nil
}

// Size returns the bytes that a hash stored as an object holds.
func (h *Hash) Size() int {
	size := int(unsafe.Sizeof(*h)) + cap(h.Pack)
	if h.Table != nil {
		size += h.Table.Bytes()
	}
	if h.timed() {
		size += h.deadlines.size()
	}
	return size
}

// Len returns the number of fields, expired ones included.
func (h *Hash) Len() int { return h.AsPairs().Count() }

// Clone returns a deep copy of a hash stored as an object.
func (h *Hash) Clone() core.Value {
	clone := &Hash{Pairs: collection.Pairs{Pack: bytes.Clone(h.Pack)}}
	if h.Table != nil {
		clone.Table = h.Table.Clone()
	}
	if h.timed() {
		clone.deadlines = h.deadlines.clone()
	}
	return clone
}

// AsPairs returns the fields and values, or nil for a nil Hash.
func (h *Hash) AsPairs() *collection.Pairs {
	if h == nil {
		return nil
	}
	return &h.Pairs
}

// WriteValue writes a value as a bulk string.
func (*Hash) WriteValue(c *core.Call, value listpack.Element) { collection.Bulk(c.Out, value) }

// ValueText returns a value's text.
func (*Hash) ValueText(_ *core.Call, scratch []byte, value listpack.Element) []byte {
	return value.Text(scratch)
}

// get returns the value of a field, even if it has expired.
func (h *Hash) get(field []byte) (value listpack.Element, found bool) {
	if h == nil {
		return value, false
	}
	return h.Value(field)
}

// Remove deletes a field, and reports whether it was there.
func (h *Hash) Remove(field []byte) bool {
	if h.timed() {
		if index := h.Index(field); index >= 0 {
			h.deadlines.forget(index, h.Len()-1)
			h.dropEmptyDeadlines()
		}
	}
	if h.Table != nil {
		return h.Table.Delete(field)
	}
	return h.DeletePacked(field)
}

// put sets a field, which keeps any deadline, and reports whether it is new.
func (h *Hash) put(options *core.Options, field, value []byte) bool {
	if h.Table == nil && (max(len(field), len(value)) > options.HashMaxListpackValue ||
		len(h.Pack)+len(field)+len(value) > listpack.MaxBytes) {
		h.expand()
	}
	if h.Table != nil {
		return h.Table.Put(field, value)
	}
	pos := listpack.Find(h.Pack, field, 2)
	if pos >= 0 {
		h.Pack = listpack.Replace(h.Pack, listpack.Next(h.Pack, pos), listpack.Of(value))
	} else {
		h.Pack = listpack.Append(h.Pack, listpack.Of(field), listpack.Of(value))
	}
	if h.Len() > options.HashMaxListpackEntries {
		h.expand()
	}
	return pos < 0
}

// expand moves a packed hash into a table, for good.
func (h *Hash) expand() {
	var fieldDigits, valueDigits [listpack.MaxIntText]byte
	table := dict.New()
	for field, value := range h.Stored() {
		table.Add(field.Text(fieldDigits[:]), value.Text(valueDigits[:]))
	}
	h.Pairs = collection.Pairs{Table: table}
	if packed := h.deadlines; packed != nil {
		h.deadlines = &tableDeadlines{}
		for index := range table.Len() {
			h.deadlines.Set(index, packed.Deadline(index))
		}
	}
}
