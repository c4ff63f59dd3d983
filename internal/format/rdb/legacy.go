package rdb

import (
	"encoding/binary"
	"errors"
	"math"
	"strconv"
)

// A ziplist is its size, the offset of its last entry and its entry count,
// then entries, then an end mark. Each entry is the size of the one before it,
// an encoding, and data.
const (
	ziplistHeaderSize = 10
	packedEnd         = 0xFF // ends ziplists and zipmaps
	packedLongSize    = 0xFE // a four-byte size follows

	ziplistInt16     = 0xC0
	ziplistInt32     = 0xD0
	ziplistInt64     = 0xE0
	ziplistInt24     = 0xF0
	ziplistInt8      = 0xFE
	ziplistSmallZero = 0xF1 // 0xF1 to 0xFD are the numbers 0 to 12
	ziplistSmallLast = 0xFD
)

var (
	errZiplist = errors.New("invalid ziplist")
	errZipmap  = errors.New("invalid zipmap")
)

// Ziplist returns the elements of the packed list that Redis used before 7.0.
// Integers come back in decimal; other elements are slices of packed.
func Ziplist(packed []byte) ([][]byte, error) {
	d := NewDecoder(packed)
	size, lastAt, count := d.littleEndian(4), d.littleEndian(4), d.littleEndian(2)
	if size != uint64(len(packed)) || size <= ziplistHeaderSize || packed[size-1] != packedEnd {
		return nil, errZiplist
	}
	var elements [][]byte
	previousAt := d.Offset()
	for d.Buffered() > 1 {
		at := d.Offset()
		if packedSize(d) != uint64(at-previousAt) {
			return nil, errZiplist
		}
		elements = append(elements, ziplistElement(d))
		previousAt = at
	}
	countOK := count == math.MaxUint16 || count == uint64(len(elements))
	if d.Buffered() != 1 || lastAt != uint64(previousAt) || !countOK {
		return nil, errZiplist
	}
	return elements, nil
}

// packedSize reads the one- or five-byte size that both formats use.
func packedSize(d *Decoder) uint64 {
	first := d.Byte()
	switch first {
	case packedLongSize:
		return d.littleEndian(4)
	case packedEnd:
		d.Corrupt("early end mark")
	}
	return uint64(first)
}

func ziplistElement(d *Decoder) []byte {
	encoding := d.Byte()
	var width uint64
	switch {
	case encoding < length32Bit:
		return d.take(d.lengthFrom(encoding))
	case encoding < lengthSpecial:
		size := d.word(4)
		return d.take(uint64(binary.BigEndian.Uint32(size[:])))
	case encoding >= ziplistSmallZero && encoding <= ziplistSmallLast:
		return strconv.AppendInt(nil, int64(encoding-ziplistSmallZero), 10)
	case encoding == ziplistInt8:
		width = 1
	case encoding == ziplistInt16:
		width = 2
	case encoding == ziplistInt24:
		width = 3
	case encoding == ziplistInt32:
		width = 4
	case encoding == ziplistInt64:
		width = 8
	default:
		d.Fail(errZiplist)
		return nil
	}
	unused := 64 - 8*width // shifting out and back extends the sign
	return strconv.AppendInt(nil, int64(d.littleEndian(width)<<unused)>>unused, 10)
}

// Zipmap returns the fields and values, alternating, of the packed hash that
// Redis used before 2.6. They are slices of packed.
//
// A zipmap is a count, then pairs, then an end mark. A pair is the field's
// size, the field, the value's size, a byte that counts padding, the value and
// the padding.
func Zipmap(packed []byte) ([][]byte, error) {
	d := NewDecoder(packed)
	count := int(d.Byte())
	var elements [][]byte
	for d.Buffered() > 1 {
		field := d.take(packedSize(d))
		size, padding := packedSize(d), d.Byte()
		elements = append(elements, field, d.take(size))
		d.take(uint64(padding))
	}
	if d.Byte() != packedEnd || (count < packedLongSize && 2*count != len(elements)) {
		return nil, errZipmap
	}
	return elements, nil
}
