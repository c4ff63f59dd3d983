package resp

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// Writer appends replies to Buf. Kinds that RESP2 lacks are written in the shape
// that Redis gives them there.
type Writer struct {
	Buf   []byte
	RESP3 bool
}

// OK writes the status OK.
func (w *Writer) OK() { w.Buf = append(w.Buf, "+OK\r\n"...) }

// Simple writes a status. Line breaks in it become spaces.
func (w *Writer) Simple(text string) { w.line(KindSimple, text) }

// Error writes an error, which starts with its code: "ERR syntax error". Line
// breaks in it become spaces.
func (w *Writer) Error(text string) { w.line(KindError, text) }

// Outcome writes OK, or err with the code ERR.
func (w *Writer) Outcome(err error) {
	if err != nil {
		w.Error("ERR " + err.Error())
	} else {
		w.OK()
	}
}

// Errorf is Error with formatting.
func (w *Writer) Errorf(format string, args ...any) { w.Error(fmt.Sprintf(format, args...)) }

func (w *Writer) line(kind byte, text string) {
	start := len(w.Buf)
	w.Buf = append(append(w.Buf, kind), text...)
	for i, char := range w.Buf[start:] {
		if char == '\r' || char == '\n' {
			w.Buf[start+i] = ' '
		}
	}
	w.Buf = append(w.Buf, crlf...)
}

// Int writes an integer.
func (w *Writer) Int(n int64) { w.Buf = appendHeader(w.Buf, KindInt, n) }

// Bulk writes a bulk string.
func (w *Writer) Bulk(text []byte) { w.Buf = appendBulk(w.Buf, text) }

// BulkString is Bulk for a string.
func (w *Writer) BulkString(text string) { w.Buf = appendBulk(w.Buf, text) }

// BulkInt writes a number as a bulk string.
func (w *Writer) BulkInt(n int64) {
	var digits [20]byte
	w.Buf = appendBulk(w.Buf, strconv.AppendInt(digits[:0], n, 10))
}

// Null writes a missing string.
func (w *Writer) Null() { w.either("$-1\r\n", "_\r\n") }

// NullArray writes a missing array.
func (w *Writer) NullArray() { w.either("*-1\r\n", "_\r\n") }

// Bool writes a boolean, which is 1 or 0 in RESP2.
func (w *Writer) Bool(value bool) {
	if value {
		w.either(":1\r\n", "#t\r\n")
	} else {
		w.either(":0\r\n", "#f\r\n")
	}
}

func (w *Writer) either(resp2, resp3 string) {
	if w.RESP3 {
		w.Buf = append(w.Buf, resp3...)
	} else {
		w.Buf = append(w.Buf, resp2...)
	}
}

// Array starts an array of n elements.
func (w *Writer) Array(n int) { w.Buf = AppendArrayHeader(w.Buf, n) }

// Map starts a map of n pairs, which is a flat array in RESP2.
func (w *Writer) Map(n int) { w.Buf = w.appendAggregate(w.Buf, KindMap, n) }

// Set starts a set of n elements.
func (w *Writer) Set(n int) { w.Buf = w.appendAggregate(w.Buf, KindSet, n) }

// Push starts an out-of-band message of n elements.
func (w *Writer) Push(n int) { w.Buf = w.appendAggregate(w.Buf, KindPush, n) }

func (w *Writer) appendAggregate(dst []byte, kind byte, n int) []byte {
	if w.RESP3 {
		return appendHeader(dst, kind, int64(n))
	}
	return appendHeader(dst, KindArray, childCount(kind, int64(n)))
}

// Strings writes an array of bulk strings.
func (w *Writer) Strings(texts ...string) { w.Buf = AppendStrings(w.Buf, texts...) }

// Double writes a number with 17 significant digits, as a bulk string in RESP2.
func (w *Writer) Double(value float64) {
	var scratch [32]byte
	w.DoubleText(appendDouble(scratch[:0], value))
}

// DoubleText is Double for a number that has been formatted.
func (w *Writer) DoubleText(text []byte) {
	if w.RESP3 {
		w.Buf = append(append(append(w.Buf, KindDouble), text...), crlf...)
	} else {
		w.Bulk(text)
	}
}

func appendDouble(dst []byte, value float64) []byte {
	const significantDigits, maxExactInteger = 17, 1 << 53
	switch {
	case value != 0 && math.Abs(value) < maxExactInteger && value == math.Trunc(value):
		return strconv.AppendInt(dst, int64(value), 10)
	case math.IsInf(value, 1):
		return append(dst, "inf"...)
	case math.IsInf(value, -1):
		return append(dst, "-inf"...)
	case math.IsNaN(value):
		return append(dst, "nan"...)
	}
	return strconv.AppendFloat(dst, value, 'g', significantDigits, 64)
}

// Verbatim writes plain text meant for people, as a bulk string in RESP2.
func (w *Writer) Verbatim(text string) {
	if !w.RESP3 {
		w.BulkString(text)
		return
	}
	const format = "txt:"
	w.Buf = appendHeader(w.Buf, KindVerbatim, int64(len(format)+len(text)))
	w.Buf = append(append(append(w.Buf, format...), text...), crlf...)
}

// Raw appends frames that are already encoded.
func (w *Writer) Raw(frames []byte) { w.Buf = append(w.Buf, frames...) }

// Mark is the place of an aggregate whose length is not known yet.
type Mark int

// Defer starts an aggregate whose header SetArray, SetMap or SetSet will insert.
// Nested marks must be set from the innermost out.
func (w *Writer) Defer() Mark { return Mark(len(w.Buf)) }

// SetArray makes what was written since mark an array of n elements.
func (w *Writer) SetArray(mark Mark, n int) { w.insertHeader(mark, KindArray, n) }

// SetMap makes what was written since mark a map of n pairs.
func (w *Writer) SetMap(mark Mark, n int) { w.insertHeader(mark, KindMap, n) }

// SetSet makes what was written since mark a set of n elements.
func (w *Writer) SetSet(mark Mark, n int) { w.insertHeader(mark, KindSet, n) }

func (w *Writer) insertHeader(mark Mark, kind byte, n int) {
	var scratch [24]byte
	w.Buf = slices.Insert(w.Buf, int(mark), w.appendAggregate(scratch[:0], kind, n)...)
}
