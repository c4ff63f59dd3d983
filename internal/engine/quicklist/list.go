// Package quicklist is the structure behind lists: a ring of listpack chunks.
//
// Chunks have a bounded size, so work at either end takes constant time, and
// reaching an index costs one step for each chunk on the way. Each chunk goes
// to an RDB file as it is.
//
// A List belongs to one goroutine at a time. The elements it returns are
// borrowed until its next change, and must not be passed to a change of the same List.
package quicklist

import (
	"bytes"

	"warmfront/internal/format/listpack"
)

// List is a sequence of elements. The zero value is empty.
type List struct {
	ring  ring
	count int
}

// Len returns the number of elements.
func (l *List) Len() int { return l.count }

// Bytes returns the memory held by the chunks and their ring, in constant time.
func (l *List) Bytes() int { return l.ring.size() }

// Chunks returns the number of chunks. None of them is empty.
func (l *List) Chunks() int { return l.ring.used }

// Chunk returns the listpack of one chunk.
func (l *List) Chunk(i int) []byte { return l.ring.at(i).pack }

// AppendChunk takes ownership of a listpack, which is not empty, as the last chunk.
func (l *List) AppendChunk(pack []byte) {
	l.ring.insert(l.ring.used, pack)
	l.count += listpack.Len(pack)
}

// Reset empties the list and keeps a small ring for reuse.
func (l *List) Reset() {
	l.ring.remove(0, l.ring.used)
	l.count = 0
}

// Clone returns an independent copy.
func (l *List) Clone() List {
	var clone List
	for i := range l.ring.used {
		clone.AppendChunk(bytes.Clone(l.Chunk(i)))
	}
	return clone
}

// At returns the element with this index.
func (l *List) At(index int) listpack.Element {
	i, within := l.locate(index)
	element, _ := listpack.Read(l.Chunk(i), listpack.Seek(l.Chunk(i), within))
	return element
}

// Walk visits the elements from an existing index to the tail, or to the head
// if reverse is set, until visit returns false.
func (l *List) Walk(index int, reverse bool, visit func(listpack.Element) bool) {
	if reverse {
		l.backward(index, visit)
	} else {
		l.forward(index, visit)
	}
}

func (l *List) forward(index int, visit func(listpack.Element) bool) {
	for i, within := l.locate(index); i < l.ring.used; i, within = i+1, 0 {
		pack := l.Chunk(i)
		for pos := listpack.Seek(pack, within); pos < listpack.End(pack); {
			var element listpack.Element
			if element, pos = listpack.Read(pack, pos); !visit(element) {
				return
			}
		}
	}
}

func (l *List) backward(index int, visit func(listpack.Element) bool) {
	first, within := l.locate(index)
	for i := first; i >= 0; i-- {
		pack := l.Chunk(i)
		pos := listpack.End(pack)
		if i == first {
			pos = listpack.Seek(pack, within+1)
		}
		for pos > listpack.First {
			pos = listpack.Prev(pack, pos)
			if element, _ := listpack.Read(pack, pos); !visit(element) {
				return
			}
		}
	}
}

// locate returns the chunk that holds an index and the index within it,
// counting from the nearer end. Len is located at the end of the last chunk.
func (l *List) locate(index int) (i, within int) {
	if index < l.count/2 {
		for ; index >= l.ring.at(i).count; i++ {
			index -= l.ring.at(i).count
		}
		return i, index
	}
	i = l.ring.used - 1
	start := l.count - l.ring.at(i).count
	for index < start {
		i--
		start -= l.ring.at(i).count
	}
	return i, index - start
}
