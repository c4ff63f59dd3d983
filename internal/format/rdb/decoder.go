package rdb

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
)

const (
	streamWindow = 256 << 10
	// maxCount keeps arithmetic on a count far from overflow.
	maxCount = 1 << 48
	// maxString is the longest string that a keyspace can hold.
	maxString = math.MaxUint32
)

var errStringTooLong = errors.New("a string is 4 GB or longer")

// Error is a fault in the input, or in reading it.
type Error struct {
	Offset int64 // bytes consumed when the fault was found
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("at offset %d: %v", e.Offset, e.Err) }

// Unwrap returns the cause, which is io.ErrUnexpectedEOF for input cut short.
func (e *Error) Unwrap() error { return e.Err }

// Decoder reads the format's primitives. After its first error every method
// returns a zero value, so callers check Err once per element, not per call.
// Its memory grows only with bytes that have really arrived.
type Decoder struct {
	window   []byte // window[next:] is unread
	next     int
	source   io.Reader // nil when window is the whole input
	dropped  int64     // bytes that have left the window
	crc      uint64    // of the dropped bytes
	expanded []byte    // the last borrowed string that was not stored plainly
	err      error
}

// NewDecoder reads from data, which it never changes.
func NewDecoder(data []byte) *Decoder { return &Decoder{window: data} }

// NewStreamDecoder reads from source, possibly ahead; see Rest.
func NewStreamDecoder(source io.Reader) *Decoder {
	return &Decoder{window: make([]byte, 0, streamWindow), source: source}
}

// Err returns the first failure, as an *Error, or nil.
func (d *Decoder) Err() error { return d.err }

// Fail records err at the current offset, unless it is nil or an earlier
// failure stands.
func (d *Decoder) Fail(err error) {
	if d.err == nil && err != nil {
		d.err = &Error{Offset: d.Offset(), Err: err}
		d.window = d.window[:d.next]
	}
}

// Corrupt records that the input is invalid, and why.
func (d *Decoder) Corrupt(reason string) { d.Fail(errors.New(reason)) }

// Offset counts the bytes consumed.
func (d *Decoder) Offset() int64 { return d.dropped + int64(d.next) }

// Buffered counts the bytes at hand: for NewDecoder, all that are left.
func (d *Decoder) Buffered() int { return len(d.window) - d.next }

// Rest returns the input that has not been consumed.
func (d *Decoder) Rest() io.Reader {
	buffered := bytes.NewReader(d.window[d.next:])
	if d.source == nil {
		return buffered
	}
	return io.MultiReader(buffered, d.source)
}

// checksum returns the CRC of every byte consumed.
func (d *Decoder) checksum() uint64 { return Checksum(d.crc, d.window[:d.next]) }

// fill makes n unread bytes available, doubling the window only when it is full.
func (d *Decoder) fill(n uint64) bool {
	if d.err != nil || d.source == nil {
		d.Fail(io.ErrUnexpectedEOF)
		return false
	}
	d.crc, d.dropped = d.checksum(), d.Offset()
	d.window = d.window[:copy(d.window, d.window[d.next:])]
	d.next = 0
	for have := len(d.window); uint64(have) < n; have = len(d.window) {
		if have == cap(d.window) {
			d.window = append(make([]byte, 0, min(n, 2*uint64(have))), d.window...)
		}
		got, err := io.ReadAtLeast(d.source, d.window[have:cap(d.window)], 1)
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			d.Fail(err)
			return false
		}
		d.window = d.window[:have+got]
	}
	return true
}

func (d *Decoder) take(n uint64) []byte {
	if n > uint64(d.Buffered()) && !d.fill(n) {
		return nil
	}
	start := d.next
	d.next += int(n)
	return d.window[start:d.next:d.next]
}

// Raw borrows the next n bytes. It returns nil on failure.
func (d *Decoder) Raw(n int) []byte { return d.take(uint64(n)) }

// Byte reads one byte.
func (d *Decoder) Byte() byte {
	if d.next == len(d.window) && !d.fill(1) {
		return 0
	}
	d.next++
	return d.window[d.next-1]
}

// word reads size bytes into the front of an otherwise zero array.
func (d *Decoder) word(size uint64) (word [8]byte) {
	copy(word[:], d.take(size))
	return word
}

func (d *Decoder) littleEndian(size uint64) uint64 {
	word := d.word(size)
	return binary.LittleEndian.Uint64(word[:])
}

// Length reads a length, a count or any other unsigned number.
func (d *Decoder) Length() uint64 { return d.lengthFrom(d.Byte()) }

func (d *Decoder) lengthFrom(first byte) uint64 {
	switch {
	case first&lengthForm == length6Bit:
		return uint64(first)
	case first&lengthForm == length14Bit:
		return uint64(first&^lengthForm)<<8 | uint64(d.Byte())
	case first == length32Bit:
		word := d.word(4)
		return uint64(binary.BigEndian.Uint32(word[:]))
	case first == length64Bit:
		word := d.word(8)
		return binary.BigEndian.Uint64(word[:])
	}
	d.Fail(fmt.Errorf("unknown length encoding %#x", first))
	return 0
}

func (d *Decoder) stringLength(first byte) uint64 {
	n := d.lengthFrom(first)
	if n > maxString {
		d.Fail(errStringTooLong)
		return 0
	}
	return n
}

// Count reads a number of elements. It is only declared: stop looping when Err
// is set, and size nothing by more than min(count, Buffered()).
func (d *Decoder) Count() int {
	n := d.Length()
	if n > maxCount {
		d.Fail(fmt.Errorf("impossible element count %d", n))
		return 0
	}
	return int(n)
}

// Borrow reads a string of any form. The result must not be changed, and lives
// until the next call on d.
func (d *Decoder) Borrow() []byte {
	first := d.Byte()
	if first&lengthForm != lengthSpecial {
		return d.take(d.stringLength(first))
	}
	d.expanded = d.expand(d.expanded[:0], first)
	return d.expanded
}

// Append reads a string of any form onto the end of dst.
func (d *Decoder) Append(dst []byte) []byte {
	first := d.Byte()
	if first&lengthForm != lengthSpecial {
		return append(dst, d.take(d.stringLength(first))...)
	}
	return d.expand(dst, first)
}

// Bytes reads a string of any form into memory that the caller owns.
func (d *Decoder) Bytes() []byte { return d.Append([]byte{}) }

func (d *Decoder) expand(dst []byte, first byte) []byte {
	switch first &^ lengthForm {
	case stringInt8:
		return strconv.AppendInt(dst, int64(int8(d.Byte())), 10)
	case stringInt16:
		return strconv.AppendInt(dst, int64(int16(d.littleEndian(2))), 10)
	case stringInt32:
		return strconv.AppendInt(dst, int64(int32(d.littleEndian(4))), 10)
	case stringLZF:
		compressed, plain := d.stringLength(d.Byte()), d.stringLength(d.Byte())
		dst, err := decompressLZF(dst, d.take(compressed), plain)
		d.Fail(err)
		return dst
	}
	d.Fail(fmt.Errorf("unknown string encoding %#x", first))
	return dst
}

// Double reads a binary double, as TypeZSet2 stores scores. It may be NaN.
func (d *Decoder) Double() float64 { return math.Float64frombits(d.littleEndian(8)) }

// TextDouble reads a decimal double, as TypeZSet stores scores. It may be NaN.
func (d *Decoder) TextDouble() float64 {
	size := d.Byte()
	switch size {
	case doubleNaN:
		return math.NaN()
	case doublePositiveInf:
		return math.Inf(1)
	case doubleNegativeInf:
		return math.Inf(-1)
	}
	f, err := strconv.ParseFloat(string(d.take(uint64(size))), 64)
	if err != nil {
		d.Corrupt("invalid floating-point number")
		return 0
	}
	return f
}

// Millis reads a time in milliseconds from eight little-endian bytes.
func (d *Decoder) Millis() int64 { return int64(d.littleEndian(8)) }
