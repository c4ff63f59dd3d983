package hashes

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
)

// Layout returns the RDB layout that Encode writes.
func (h *Hash) Layout() rdb.Type {
	if h.Table == nil {
		return rdb.TypeHashListpack
	}
	return rdb.TypeHash
}

// Encode writes the listpack as it is, or each field and value.
func (h *Hash) Encode(enc *rdb.Encoder) {
	if h.Table == nil {
		enc.String(h.Pack)
		return
	}
	enc.Count(h.Len())
	for field, value := range h.Stored() {
		enc.String(field.Str)
		enc.String(value.Str)
	}
}

func decode(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	var texts collection.Strings
	switch layout {
	case rdb.TypeHashListpack:
		texts = collection.Listpack(d)
	case rdb.TypeHashZiplist:
		texts = collection.Legacy(d, rdb.Ziplist)
	case rdb.TypeHashZipmap:
		texts = collection.Legacy(d, rdb.Zipmap)
	default:
		texts = collection.Counted(d, 2)
	}
	hash := &Hash{}
	hash.Unpack(0, nil)
	for field, value := range collection.InPairs(d, texts) {
		if !hash.put(options, field, value) {
			d.Corrupt("a hash repeats a field")
		}
	}
	return hash
}
