package lists

// From Redis 7.2 a list is a "listpack" while it fits one chunk, and again once it has shrunk
// to half of one. Here that is only a name, which follows the same rules.

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
)

// The forms of a packed list, which differ only in its name.
const (
	formQuicklist keyspace.Form = iota
	formListpack
)

// Encoding returns "listpack" or "quicklist".
func (l *List) Encoding() string {
	if l.listpack {
		return "listpack"
	}
	return "quicklist"
}

// expect chooses the encoding for a command that is about to add count elements, of size bytes together.
func (l *List) expect(options *core.Options, count, size int) {
	if l.Len() == 0 {
		l.listpack = options.Level.ListpackEncodings()
	}
	if !l.listpack {
		return
	}
	size += listpack.EmptySize
	for i := range l.items.Chunks() {
		size += len(l.items.Chunk(i)) - listpack.EmptySize
	}
	l.listpack = limitOf(options).Allows(size, l.Len()+count)
}

// shrunk chooses the encoding after elements have been removed.
func (l *List) shrunk(options *core.Options) {
	if !l.listpack && options.Level.ListpackEncodings() && l.items.Chunks() == 1 {
		l.listpack = limitOf(options).AllowsTwice(len(l.items.Chunk(0)), l.Len())
	}
}
