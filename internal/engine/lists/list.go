package lists

import (
	"iter"
	"unsafe"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/quicklist"
	"warmfront/internal/format/listpack"
)

// maxInline is the size up to which a list of one chunk lives in its key's
// entry. Each change copies such a list, so longer ones are better off outside.
const maxInline = 1 << 10

// List is a core.Value. A nil List has no elements.
type List struct {
	items    quicklist.List
	large    bool
	listpack bool   // see encoding.go
	buffer   []byte // room for the first chunk of a new list
}

// Type returns keyspace.List.
func (*List) Type() keyspace.Type { return keyspace.List }

// Len returns the number of elements.
func (l *List) Len() int {
	if l == nil {
		return 0
	}
	return l.items.Len()
}

// Size returns the bytes that a large list holds.
func (l *List) Size() int { return int(unsafe.Sizeof(*l)) + l.items.Bytes() }

// Unpack makes the list a wrapper around one listpack.
func (l *List) Unpack(form keyspace.Form, data []byte) {
	l.items.Reset()
	l.large, l.buffer, l.listpack = false, nil, form == formListpack
	if len(data) == 0 {
		l.buffer = data
	} else {
		l.items.AppendChunk(data)
	}
}

// Packed returns the listpack of a small list.
func (l *List) Packed() (form keyspace.Form, data []byte, ok bool) {
	if l.large || l.Len() == 0 {
		return 0, nil, !l.large
	}
	if l.listpack {
		return formListpack, l.items.Chunk(0), true
	}
	return formQuicklist, l.items.Chunk(0), true
}

// Clone returns a deep copy of a large list.
func (l *List) Clone() core.Value {
	return &List{items: l.items.Clone(), large: true, listpack: l.listpack}
}

// From yields the elements from an existing index to the tail, or to the head if reverse is set.
func (l *List) From(index int, reverse bool) iter.Seq[listpack.Element] {
	return func(yield func(listpack.Element) bool) { l.items.Walk(index, reverse, yield) }
}

// Append adds a copy of text at the tail of a list that is being built.
func (l *List) Append(options *core.Options, text []byte) {
	l.insert(options, l.Len(), listpack.Of(text))
	l.listpack = options.Level.ListpackEncodings() && l.items.Chunks() == 1 && limitOf(options).Allows(len(l.items.Chunk(0)), l.Len())
}

func (l *List) insert(options *core.Options, index int, element listpack.Element) {
	if l.buffer != nil {
		l.items.AppendChunk(listpack.Append(listpack.New(l.buffer), element))
		l.buffer = nil
	} else {
		l.items.Insert(index, element, limitOf(options))
	}
	if l.large || l.items.Chunks() == 1 && len(l.items.Chunk(0)) <= maxInline {
		return
	}
	l.items, l.large = l.items.Clone(), true
}

func limitOf(options *core.Options) quicklist.Limit {
	return quicklist.Limit(options.ListMaxListpackSize)
}

// resolve turns an index that may count from the tail into one from the head, and reports whether it exists.
func (l *List) resolve(index int64) (int, bool) {
	if index < 0 {
		index += int64(l.Len())
	}
	return int(index), index >= 0 && index < int64(l.Len())
}
