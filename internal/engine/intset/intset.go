// Package intset reads and edits Redis's intset format: distinct integers in
// ascending order, all as wide as the widest needs.
//
//	width in bytes (4, little-endian) | count (4) | integers
//
// An edit works like append: it reuses the slice's spare capacity and returns
// the new slice. The package holds no state. Every function but Validate expects
// well-formed bytes.
package intset

import (
	"encoding/binary"
	"errors"
	"slices"
)

const (
	headerSize  = 8
	countOffset = 4
)

// Faults that Validate finds.
var (
	errHeader = errors.New("corrupt intset: its header does not match its size")
	errOrder  = errors.New("corrupt intset: its integers are repeated or out of order")
)

// New returns an empty set in buf's storage. buf may be nil.
func New(buf []byte) []byte { return append(buf[:0], 2, 0, 0, 0, 0, 0, 0, 0) }

// Len returns the number of integers.
func Len(set []byte) int { return int(binary.LittleEndian.Uint32(set[countOffset:])) }

// At returns the integer with this index.
func At(set []byte, index int) int64 { return read(set, int(set[0]), index) }

// Search returns the index that value has or would have, and whether it is present.
func Search(set []byte, value int64) (index int, found bool) {
	low, high := 0, Len(set)
	for low < high {
		middle := (low + high) / 2
		switch other := At(set, middle); {
		case other == value:
			return middle, true
		case other < value:
			low = middle + 1
		default:
			high = middle
		}
	}
	return low, false
}

// Insert adds an absent value at the index that Search gave.
func Insert(set []byte, index int, value int64) []byte {
	count, oldWidth := Len(set), int(set[0])
	width := max(oldWidth, widthOf(value))
	size := headerSize + (count+1)*width
	set = slices.Grow(set, size-len(set))[:size]
	if width > oldWidth {
		set[0] = byte(width)
		for i := count - 1; i >= 0; i-- {
			write(set, i, read(set, oldWidth, i))
		}
	}
	start := headerSize + index*width
	copy(set[start+width:], set[start:])
	write(set, index, value)
	binary.LittleEndian.PutUint32(set[countOffset:], uint32(count+1))
	return set
}

// Delete removes the integer with this index. The width stays.
func Delete(set []byte, index int) []byte {
	width := int(set[0])
	start := headerSize + index*width
	binary.LittleEndian.PutUint32(set[countOffset:], uint32(Len(set)-1))
	return append(set[:start], set[start+width:]...)
}

// Validate checks the header and the order of an untrusted set.
func Validate(set []byte) error {
	if len(set) < headerSize {
		return errHeader
	}
	width := int(binary.LittleEndian.Uint32(set))
	if width != 2 && width != 4 && width != 8 || len(set) != headerSize+Len(set)*width {
		return errHeader
	}
	for i := 1; i < Len(set); i++ {
		if At(set, i-1) >= At(set, i) {
			return errOrder
		}
	}
	return nil
}

func widthOf(value int64) int {
	switch value {
	case int64(int16(value)):
		return 2
	case int64(int32(value)):
		return 4
	default:
		return 8
	}
}

func read(set []byte, width, index int) int64 {
	switch field := set[headerSize+index*width:]; width {
	case 2:
		return int64(int16(binary.LittleEndian.Uint16(field)))
	case 4:
		return int64(int32(binary.LittleEndian.Uint32(field)))
	default:
		return int64(binary.LittleEndian.Uint64(field))
	}
}

func write(set []byte, index int, value int64) {
	var field [8]byte
	binary.LittleEndian.PutUint64(field[:], uint64(value))
	width := int(set[0])
	copy(set[headerSize+index*width:], field[:width])
}
