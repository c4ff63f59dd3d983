package listpack

import (
	"strconv"

	"warmfront/internal/command/num"
)

// MaxIntText is the length of the longest integer's text, and so the scratch space Text needs.
const MaxIntText = num.MaxIntLen

// Element is the value of one entry: Int if IsInt is set, and Str otherwise.
type Element struct {
	Str   []byte
	Int   int64
	IsInt bool
}

// Int returns the element for an integer.
func Int(value int64) Element { return Element{Int: value, IsInt: true} }

// Of returns the element for text, which it borrows. Text that is exactly how
// an int64 prints becomes that integer.
func Of(text []byte) Element {
	if len(text) > 0 && text[0] <= '9' {
		if value, ok := num.ParseInt(text); ok {
			return Int(value)
		}
	}
	return Element{Str: text}
}

// Text returns the element as a string: Str itself, or Int printed into scratch's storage.
func (e Element) Text(scratch []byte) []byte {
	if e.IsInt {
		return strconv.AppendInt(scratch[:0], e.Int, 10)
	}
	return e.Str
}

// AppendText appends the element's text to dst.
func (e Element) AppendText(dst []byte) []byte {
	if e.IsInt {
		return strconv.AppendInt(dst, e.Int, 10)
	}
	return append(dst, e.Str...)
}

// Equal reports whether two elements made by Of or Int have the same text.
func (e Element) Equal(other Element) bool {
	if e.IsInt || other.IsInt {
		return e.IsInt == other.IsInt && e.Int == other.Int
	}
	return string(e.Str) == string(other.Str)
}

// Size returns the number of bytes the element takes as an entry.
func (e Element) Size() int {
	var body int
	switch length := len(e.Str); {
	case e.IsInt:
		body = intBodySize(e.Int)
	case length <= maxString6:
		body = 1 + length
	case length <= maxString12:
		body = 2 + length
	default:
		body = 5 + length
	}
	return body + trailerSize(body)
}
