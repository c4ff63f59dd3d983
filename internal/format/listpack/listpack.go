// Package listpack reads and edits Redis's listpack format: a sequence of
// strings and integers in one byte slice, walkable in both directions.
//
//	total bytes (4, little-endian) | count (2) | entries | 0xFF
//
// A position is the byte offset of an entry. Positions run from First to End,
// which holds no entry. An edit works like append: it reuses the slice's spare
// capacity and returns the new slice, and positions after the edit move.
//
// The package holds no state. An Element that was read borrows from the
// listpack until the next edit, and must not be passed to an edit of the same
// listpack. Every function but Validate expects well-formed bytes, and callers
// keep a listpack under MaxBytes.
package listpack

import (
	"encoding/binary"
	"slices"
)

const (
	// First is the position of the first entry, and equals End when there is none.
	First = 6
	// EmptySize is the length of a listpack without entries.
	EmptySize = First + 1
	// MaxBytes is the size past which a listpack must not grow.
	MaxBytes = 1 << 30

	countOffset  = 4
	unknownCount = 65535 // stored when the count does not fit; the entries are then walked
	terminator   = 0xFF
)

// New returns an empty listpack in buf's storage. buf may be nil.
func New(buf []byte) []byte {
	return append(buf[:0], EmptySize, 0, 0, 0, 0, 0, terminator)
}

// End returns the position after the last entry.
func End(lp []byte) int { return len(lp) - 1 }

// Len returns the number of entries, in constant time up to 65,534 of them.
func Len(lp []byte) int {
	if count := binary.LittleEndian.Uint16(lp[countOffset:]); count != unknownCount {
		return int(count)
	}
	count := 0
	for pos := First; pos < End(lp); pos = Next(lp, pos) {
		count++
	}
	return count
}

// Skip returns the position count entries after pos. They must exist.
func Skip(lp []byte, pos, count int) int {
	for range count {
		pos = Next(lp, pos)
	}
	return pos
}

// Seek returns the position of the entry with the given index, walking from the
// nearer end. The index runs from 0 to Len, which gives End.
func Seek(lp []byte, index int) int {
	after := Len(lp) - index
	if index <= after {
		return Skip(lp, First, index)
	}
	pos := End(lp)
	for range after {
		pos = Prev(lp, pos)
	}
	return pos
}

// Find returns the position of the first entry whose text is want, or -1. It
// compares every stride-th entry: a stride of 2 searches the first of each pair.
func Find(lp, want []byte, stride int) int {
	target := Of(want)
	for pos := First; pos < End(lp); {
		if tag := lp[pos]; tag&maskString6 == tagString6 && tag < tagString6|maxString6 {
			// Short strings are the common case, so they skip the general decoder.
			length := int(tag &^ maskString6)
			if length == len(want) && endsAlike(lp[pos+length], want) && string(lp[pos+1:pos+1+length]) == string(want) {
				return pos
			}
			pos += length + 2
		} else {
			element, next := Read(lp, pos)
			if element.IsInt && target.IsInt && element.Int == target.Int || !element.IsInt && string(element.Str) == string(want) {
				return pos
			}
			pos = next
		}
		for skipped := 1; skipped < stride && pos < End(lp); skipped++ {
			pos = Next(lp, pos)
		}
	}
	return -1
}

// endsAlike is a cheap filter: the names in one collection tend to share a prefix.
func endsAlike(last byte, text []byte) bool {
	return len(text) == 0 || text[len(text)-1] == last
}

// Append adds elements after the last entry.
func Append(lp []byte, elements ...Element) []byte {
	lp = lp[:End(lp)]
	for i := range elements {
		lp = appendEntry(lp, elements[i])
	}
	return seal(append(lp, terminator), len(elements))
}

// Insert adds elements before the entry at pos.
func Insert(lp []byte, pos int, elements ...Element) []byte {
	return Splice(lp, pos, pos, 0, elements...)
}

// Replace puts element in place of the entry at pos.
func Replace(lp []byte, pos int, element Element) []byte {
	return Splice(lp, pos, Next(lp, pos), 1, element)
}

// Delete removes count entries starting at pos. They must exist.
func Delete(lp []byte, pos, count int) []byte {
	return Splice(lp, pos, Skip(lp, pos, count), count)
}

// Splice replaces the entries between two positions, which number removed, with elements.
func Splice(lp []byte, from, to, removed int, elements ...Element) []byte {
	added := 0
	for i := range elements {
		added += elements[i].Size()
	}
	if growth := added - (to - from); growth != 0 {
		length := len(lp)
		if growth > 0 {
			lp = slices.Grow(lp, growth)
		}
		tail := lp[to:length]
		lp = lp[:length+growth]
		copy(lp[to+growth:], tail)
	}
	gap := lp[:from]
	for i := range elements {
		gap = appendEntry(gap, elements[i])
	}
	return seal(lp, len(elements)-removed)
}

// AppendEntries adds count entries that are already encoded, such as a stretch of another listpack.
func AppendEntries(lp, entries []byte, count int) []byte {
	lp = append(lp[:End(lp)], entries...)
	return seal(append(lp, terminator), count)
}

// seal brings the header up to date after the count changed by delta.
func seal(lp []byte, delta int) []byte {
	binary.LittleEndian.PutUint32(lp, uint32(len(lp)))
	if count := int(binary.LittleEndian.Uint16(lp[countOffset:])); count != unknownCount {
		binary.LittleEndian.PutUint16(lp[countOffset:], uint16(min(count+delta, unknownCount)))
	}
	return lp
}
