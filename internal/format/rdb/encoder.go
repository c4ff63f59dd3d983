package rdb

import (
	"encoding/binary"
	"math"
	"strconv"

	"warmfront/internal/command/num"
)

// Encoder appends the format's primitives to Buf. The zero value is ready.
type Encoder struct {
	Buf []byte
	// Uncompressed turns LZF off, as "rdbcompression no" does.
	Uncompressed bool
	// Family chooses between layouts that only Redis or only Valkey reads.
	Family Family
}

// Byte appends one byte as it is.
func (e *Encoder) Byte(b byte) { e.Buf = append(e.Buf, b) }

// Raw appends bytes as they are, without a length.
func (e *Encoder) Raw(b []byte) { e.Buf = append(e.Buf, b...) }

// Length appends a length, a count or any other unsigned number.
func (e *Encoder) Length(n uint64) { e.Buf = appendLength(e.Buf, n) }

// Count appends a non-negative int as a length.
func (e *Encoder) Count(n int) { e.Length(uint64(n)) }

func appendLength(dst []byte, n uint64) []byte {
	switch {
	case n < 1<<6:
		return append(dst, length6Bit|byte(n))
	case n < 1<<14:
		return append(dst, length14Bit|byte(n>>8), byte(n))
	case n <= math.MaxUint32:
		return binary.BigEndian.AppendUint32(append(dst, length32Bit), uint32(n))
	default:
		return binary.BigEndian.AppendUint64(append(dst, length64Bit), n)
	}
}

// String appends s in the shortest of the integer, compressed and plain forms.
func (e *Encoder) String(s []byte) {
	if len(s) <= longestIntegerText {
		if n, ok := num.ParseInt(s); ok {
			e.Int(n)
			return
		}
	} else if len(s) >= shortestCompressed && !e.Uncompressed && e.compressed(s) {
		return
	}
	e.Buf = append(appendLength(e.Buf, uint64(len(s))), s...)
}

// Int appends the string that spells n in decimal.
func (e *Encoder) Int(n int64) {
	switch {
	case n == int64(int8(n)):
		e.Buf = append(e.Buf, lengthSpecial|stringInt8, byte(n))
	case n == int64(int16(n)):
		e.Buf = binary.LittleEndian.AppendUint16(append(e.Buf, lengthSpecial|stringInt16), uint16(n))
	case n == int64(int32(n)):
		e.Buf = binary.LittleEndian.AppendUint32(append(e.Buf, lengthSpecial|stringInt32), uint32(n))
	default:
		lengthAt := len(e.Buf)
		e.Buf = strconv.AppendInt(append(e.Buf, 0), n, 10)
		e.Buf[lengthAt] = byte(len(e.Buf) - lengthAt - 1)
	}
}

// Double appends a binary double, as TypeZSet2 stores scores.
func (e *Encoder) Double(f float64) {
	e.Buf = binary.LittleEndian.AppendUint64(e.Buf, math.Float64bits(f))
}

// Millis appends a time in milliseconds as eight little-endian bytes.
func (e *Encoder) Millis(ms int64) { e.Buf = binary.LittleEndian.AppendUint64(e.Buf, uint64(ms)) }

// compressed appends s in LZF form if that saves space. The header's size
// depends on the result, so the data is compressed behind room for the largest
// header it could need and then moved up.
func (e *Encoder) compressed(s []byte) bool {
	start := len(e.Buf)
	size := uint64(len(s))
	buf := appendLZFHeader(e.Buf, size, size)
	dataAt := len(buf)
	buf, ok := compressLZF(buf, s, len(s)-smallestCompression)
	if !ok {
		e.Buf = buf[:start]
		return false
	}
	data := buf[dataAt:]
	e.Buf = append(appendLZFHeader(buf[:start], uint64(len(data)), size), data...)
	return true
}

func appendLZFHeader(dst []byte, compressed, plain uint64) []byte {
	return appendLength(appendLength(append(dst, lengthSpecial|stringLZF), compressed), plain)
}
