package streams

import (
	"bytes"

	"warmfront/internal/format/listpack"
)

// node is a stretch of entries in one listpack, laid out as RDB stores it:
//
//	header: live count | deleted count | field count | fields... | 0
//	entry:  flags | ms - base.ms | seq - base.seq | body | element count
//
// The body is the values alone when the fields are the header's, and otherwise
// a field count followed by fields and values. The closing count, of the
// entry's other elements, lets a reader walk backwards. A deleted entry stays
// in place, flagged, until its whole node goes.
type node struct {
	base id
	pack []byte

	// live and deleted rule; the header's copies are brought up to date by appendPack.
	live, deleted int
	last          id // of the final entry, deleted or not

	fieldCount int
	fields     int // position of the header's first field
	head       int // position before which every entry is deleted
}

const (
	flagDeleted    = 1
	flagSameFields = 2

	// entryPreamble counts the flags and the two parts of the ID.
	entryPreamble = 3
)

// entry is a decoded position in a node. It is valid until the node changes.
type entry struct {
	id    id
	node  *node
	flags int64
	start int // position of the flags
	body  int // position of the first field or value
	pairs int
}

// newNode starts a node in buffer's storage, with the fields of the given pairs.
func newNode(buffer []byte, base id, pairs [][]byte) *node {
	n := &node{base: base, fieldCount: len(pairs) / 2}
	n.pack = listpack.Append(listpack.New(buffer), listpack.Int(0), listpack.Int(0), listpack.Int(int64(n.fieldCount)))
	n.fields = listpack.End(n.pack)
	for i := 0; i < len(pairs); i += 2 {
		n.pack = listpack.Append(n.pack, listpack.Of(pairs[i]))
	}
	n.pack = listpack.Append(n.pack, listpack.Int(0))
	n.head = listpack.End(n.pack)
	return n
}

func (n *node) hasFields(pairs [][]byte) bool {
	if len(pairs) != 2*n.fieldCount {
		return false
	}
	var scratch [listpack.MaxIntText]byte
	for i, at := 0, n.fields; i < len(pairs); i += 2 {
		var field listpack.Element
		if field, at = listpack.Read(n.pack, at); !bytes.Equal(field.Text(scratch[:0]), pairs[i]) {
			return false
		}
	}
	return true
}

func (n *node) append(at id, pairs [][]byte) {
	ms, seq := listpack.Int(int64(at.ms-n.base.ms)), listpack.Int(int64(at.seq-n.base.seq))
	first, stride, elements := 0, 1, entryPreamble+1+len(pairs)
	if n.hasFields(pairs) {
		first, stride, elements = 1, 2, entryPreamble+n.fieldCount
		n.pack = listpack.Append(n.pack, listpack.Int(flagSameFields), ms, seq)
	} else {
		n.pack = listpack.Append(n.pack, listpack.Int(0), ms, seq, listpack.Int(int64(len(pairs)/2)))
	}
	for i := first; i < len(pairs); i += stride {
		n.pack = listpack.Append(n.pack, listpack.Of(pairs[i]))
	}
	n.pack = listpack.Append(n.pack, listpack.Int(int64(elements)))
	n.live++
	n.last = at
}

func (n *node) readInt(at int) (value int64, next int) {
	element, next := listpack.Read(n.pack, at)
	return element.Int, next
}

// entryAt decodes the entry that starts at a position.
func (n *node) entryAt(start int) entry {
	e := entry{node: n, start: start, pairs: n.fieldCount}
	var ms, seq int64
	e.flags, e.body = n.readInt(start)
	ms, e.body = n.readInt(e.body)
	seq, e.body = n.readInt(e.body)
	e.id = id{n.base.ms + uint64(ms), n.base.seq + uint64(seq)}
	if !e.sharesFields() {
		var pairs int64
		pairs, e.body = n.readInt(e.body)
		e.pairs = int(pairs)
	}
	return e
}

// entryBefore decodes the entry that ends at a position.
func (n *node) entryBefore(end int) entry {
	at := listpack.Prev(n.pack, end)
	elements, _ := n.readInt(at)
	for range elements {
		at = listpack.Prev(n.pack, at)
	}
	return n.entryAt(at)
}

func (e *entry) isDeleted() bool    { return e.flags&flagDeleted != 0 }
func (e *entry) sharesFields() bool { return e.flags&flagSameFields != 0 }

// bodyElements counts the entry's fields and values, as stored.
func (e *entry) bodyElements() int {
	if e.sharesFields() {
		return e.pairs
	}
	return 2 * e.pairs
}

// storedElements counts all that the entry takes in its listpack.
func (e *entry) storedElements() int {
	if e.sharesFields() {
		return entryPreamble + e.bodyElements() + 1
	}
	return entryPreamble + 1 + e.bodyElements() + 1
}

// end returns the position after the entry.
func (e *entry) end() int { return listpack.Skip(e.node.pack, e.body, e.bodyElements()+1) }

// elements yields the entry's fields and values in turn.
func (e *entry) elements(yield func(listpack.Element) bool) {
	var element listpack.Element
	for i, field, at := 0, e.node.fields, e.body; i < 2*e.pairs; i++ {
		if i%2 == 0 && e.sharesFields() {
			element, field = listpack.Read(e.node.pack, field)
		} else {
			element, at = listpack.Read(e.node.pack, at)
		}
		if !yield(element) {
			return
		}
	}
}

func (e *entry) copyPairs() (pairs [][]byte) {
	for element := range e.elements {
		pairs = append(pairs, element.AppendText(nil))
	}
	return pairs
}

// markDeleted flags a live entry. Flags take one byte, so nothing moves.
func (e *entry) markDeleted() {
	n := e.node
	n.pack = listpack.Replace(n.pack, e.start, listpack.Int(e.flags|flagDeleted))
	n.live--
	n.deleted++
	for n.head < listpack.End(n.pack) {
		first := n.entryAt(n.head)
		if !first.isDeleted() {
			break
		}
		n.head = first.end()
	}
}

// appendPack returns a copy of the listpack, in buffer's storage, with true counts in its header.
func (n *node) appendPack(buffer []byte) []byte {
	buffer = append(buffer[:0], n.pack...)
	counts := listpack.Skip(buffer, listpack.First, 2)
	return listpack.Splice(buffer, listpack.First, counts, 2, listpack.Int(int64(n.live)), listpack.Int(int64(n.deleted)))
}
