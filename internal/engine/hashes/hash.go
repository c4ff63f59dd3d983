package hashes

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
	"warmfront/internal/net/resp"
)

// Hash is a core.Value. A nil Hash has no fields.
type Hash struct{ collection.Pairs }

// Type returns keyspace.Hash.
func (*Hash) Type() keyspace.Type { return keyspace.Hash }

// Encoding returns "listpack" or "hashtable".
func (h *Hash) Encoding() string {
	if h.Table == nil {
		return "listpack"
	}
	return "hashtable"
}

// Len returns the number of fields.
func (h *Hash) Len() int { return h.AsPairs().Count() }

// Clone returns a deep copy of a large hash.
func (h *Hash) Clone() core.Value { return &Hash{collection.Pairs{Table: h.Table.Clone()}} }

// AsPairs returns the fields and values, or nil for a nil Hash.
func (h *Hash) AsPairs() *collection.Pairs {
	if h == nil {
		return nil
	}
	return &h.Pairs
}

// WriteValue writes a value as a bulk string.
func (*Hash) WriteValue(out *resp.Writer, value listpack.Element) { collection.Bulk(out, value) }

// ValueText returns a value's text.
func (*Hash) ValueText(scratch []byte, value listpack.Element) []byte { return value.Text(scratch) }

// Get returns the value of a field.
func (h *Hash) Get(field []byte) (value listpack.Element, found bool) {
	if h == nil {
		return value, false
	}
	return h.Value(field)
}

// Remove deletes a field, and reports whether it was there.
func (h *Hash) Remove(field []byte) bool {
	if h.Table != nil {
		return h.Table.Delete(field)
	}
	return h.DeletePacked(field)
}

// put sets a field, and reports whether it is new.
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
}
