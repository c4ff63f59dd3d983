package structs

import (
	"iter"
	"math"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

type kind uint8

const (
	signed kind = iota
	unsigned
	floating
	padByte
	fixedText // size 0 means the whole string, or the length read before it
	terminatedText
)

const (
	shortSize      = 2
	intSize        = 4
	longSize       = 8
	floatSize      = 4
	doubleSize     = 8
	maxIntegerSize = 32
)

// field is one item of a format, with the settings in force there.
type field struct {
	kind      kind
	size      int
	bigEndian bool
	alignment int
}

// padding is the gap before the field when it would start at offset.
func (f field) padding(offset int) int {
	if f.size == 0 || f.kind == fixedText {
		return 0
	}
	mask := min(f.size, f.alignment) - 1
	return (mask + 1 - offset&mask) & mask
}

// place is where a number's byte goes, 0 being the least significant.
func (f field) place(significance int) int {
	if f.bigEndian {
		return f.size - 1 - significance
	}
	return significance
}

// fields reads the format in the call's first argument. When only measuring, Redis
// passes over letters and digits that mean nothing.
func fields(c vm.Call, measuring bool) iter.Seq[field] {
	return func(yield func(field) bool) {
		format := layout{call: c, measuring: measuring, rest: cnum.UpToZero(c.Text(1)), field: field{alignment: 1}}
		for format.rest != "" {
			c.Work(1)
			if format.advance() && !yield(format.field) {
				return
			}
		}
	}
}

type layout struct {
	field
	call      vm.Call
	rest      string
	measuring bool
}

// advance reads one option and reports whether it is a field, not a setting.
func (l *layout) advance() bool {
	option := l.rest[0]
	l.rest = l.rest[1:]
	if l.kind = signed; option < 'a' {
		l.kind = unsigned
	}
	switch option {
	case 'b', 'B':
		l.size = 1
	case 'h', 'H':
		l.size = shortSize
	case 'l', 'L', 'T':
		l.size = longSize
	case 'i', 'I':
		if l.size = l.number(intSize); l.size > maxIntegerSize {
			panic(l.call.Errorf("integral size %d is larger than limit of %d", l.size, maxIntegerSize))
		}
	case 'f':
		l.kind, l.size = floating, floatSize
	case 'd':
		l.kind, l.size = floating, doubleSize
	case 'x':
		l.kind, l.size = padByte, 1
	case 'c':
		l.kind, l.size = fixedText, l.number(1)
	case 's':
		l.kind, l.size = terminatedText, 0
	default:
		l.applySetting(option)
		return false
	}
	return true
}

func (l *layout) applySetting(option byte) {
	switch option {
	case ' ':
	case '<', '>':
		l.bigEndian = option == '>'
	case '!':
		if l.alignment = l.number(doubleSize); l.alignment == 0 || l.alignment&(l.alignment-1) != 0 {
			panic(l.call.Errorf("alignment %d is not a power of 2", l.alignment))
		}
	default:
		if !l.measuring || cnum.Digit(option) == cnum.MaxBase {
			panic(l.call.ArgError(1, "invalid format option '"+string([]byte{option})+"'"))
		}
	}
}

func (l *layout) number(absent int) int {
	number, digits := 0, 0
	for ; digits < len(l.rest) && cnum.Digit(l.rest[digits]) < 10; digits++ {
		if number = number*10 + cnum.Digit(l.rest[digits]); number > math.MaxInt32 {
			panic(l.call.Errorf("integral size overflow"))
		}
	}
	if l.rest = l.rest[digits:]; digits == 0 {
		return absent
	}
	return number
}
