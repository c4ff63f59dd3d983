package lists

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
)

// Layout returns the RDB layout of every list.
func (*List) Layout(rdb.Family) rdb.Type { return rdb.TypeListQuicklist2 }

// Encode writes the chunks as they are.
func (l *List) Encode(enc *rdb.Encoder) {
	enc.Count(l.items.Chunks())
	for i := range l.items.Chunks() {
		enc.Count(rdb.QuicklistPacked)
		enc.String(l.items.Chunk(i))
	}
}

// decode adds elements one by one, so that chunks follow this engine's limit
// and every integer is stored as one, whatever wrote the file.
func decode(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	list, nodes := &List{}, 1
	if layout == rdb.TypeListQuicklist || layout == rdb.TypeListQuicklist2 {
		nodes = d.Count()
	}
	for ; nodes > 0 && d.Err() == nil; nodes-- {
		for text := range storedNode(layout, d) {
			list.Append(options, text)
		}
	}
	return list
}

func storedNode(layout rdb.Type, d *rdb.Decoder) collection.Strings {
	if layout == rdb.TypeList {
		return collection.Counted(d, 1)
	}
	if layout != rdb.TypeListQuicklist2 {
		return collection.Legacy(d, rdb.Ziplist)
	}
	container := d.Length()
	if container == rdb.QuicklistPlain {
		return func(yield func([]byte) bool) { yield(d.Borrow()) }
	}
	if container != rdb.QuicklistPacked {
		d.Corrupt("a list node has an unknown container")
	}
	return collection.Listpack(d)
}
