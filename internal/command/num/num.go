// Package num parses and formats numbers by Redis's rules, which are stricter
// than strconv's for integers and follow C for floats. It keeps no state and no
// reference to its arguments.
package num

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// MaxIntLen is the length of the longest decimal int64.
const MaxIntLen = 20

// spaces are what C skips before a number.
const spaces = " \t\n\v\f\r"

// ParseInt accepts only the canonical decimal form of an int64: no plus sign,
// space, leading zero or "-0".
func ParseInt(text []byte) (int64, bool) {
	digits, negative := text, len(text) > 0 && text[0] == '-'
	if negative {
		digits = text[1:]
	}
	if len(digits) == 0 || len(digits) >= MaxIntLen || digits[0] == '0' && len(text) > 1 {
		return 0, false
	}
	var magnitude uint64
	for _, digit := range digits {
		if digit-'0' > 9 {
			return 0, false
		}
		magnitude = magnitude*10 + uint64(digit-'0')
	}
	if negative {
		return -int64(magnitude), magnitude <= -math.MinInt64
	}
	return int64(magnitude), magnitude <= math.MaxInt64
}

// Add returns a+b, and whether that fits in an int64.
func Add(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum > a) == (b > 0)
}

// ParseCursor reads a SCAN cursor as C's strtoul does: a sign is allowed, a
// negative number wraps around, and empty text is 0.
func ParseCursor(text []byte) (uint64, bool) {
	text = untilNUL(text)
	if len(text) == 0 {
		return 0, true
	}
	digits, negative := cutSign(text)
	cursor, err := strconv.ParseUint(string(digits), 10, 64)
	if negative {
		cursor = -cursor
	}
	return cursor, err == nil
}

// ParseFloat reads a score or other double argument: decimal or hexadecimal, or
// an infinity. It refuses NaN, spaces, and numbers that overflow or round to zero.
func ParseFloat(text []byte) (float64, bool) {
	value, inRange, ok := parseDouble(text)
	return value, ok && inRange
}

// ParseLooseFloat reads a double as the bounds of a score range are read:
// leading space is skipped, the text ends at a NUL, empty text is 0, and a number
// out of range becomes an infinity or 0. It refuses NaN.
func ParseLooseFloat(text []byte) (float64, bool) {
	text = untilNUL(text)
	if len(text) == 0 {
		return 0, true
	}
	value, _, ok := parseDouble(bytes.TrimLeft(text, spaces))
	return value, ok
}

func parseDouble(text []byte) (value float64, inRange, ok bool) {
	if whole, ok := ParseInt(text); ok {
		return float64(whole), true, true
	}
	shape, ok := shapeOf(text)
	if !ok {
		return 0, false, false
	}
	if shape.hexadecimal && shape.exponent == nil {
		text = append(bytes.Clone(text), "p0"...)
	}
	value, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return value, false, errors.Is(err, strconv.ErrRange)
	}
	return value, value != 0 || shape.zero, true
}

// floatShape describes text that C's strtod would read to its end.
type floatShape struct {
	negative, hexadecimal, infinite, zero bool
	exponent                              []byte
}

func shapeOf(text []byte) (shape floatShape, ok bool) {
	text, shape.negative = cutSign(text)
	if bytes.EqualFold(text, []byte("inf")) || bytes.EqualFold(text, []byte("infinity")) {
		shape.infinite = true
		return shape, true
	}
	marker := byte('e')
	if len(text) > 2 && text[0] == '0' && lower(text[1]) == 'x' {
		text, shape.hexadecimal, marker = text[2:], true, 'p'
	}
	digits, points := 0, 0
	shape.zero = true
	for i, char := range text {
		switch {
		case char == '.':
			points++
		case char-'0' <= 9 || shape.hexadecimal && lower(char)-'a' <= 'f'-'a':
			digits++
			shape.zero = shape.zero && char == '0'
		case lower(char) == marker:
			shape.exponent = text[i+1:]
			power, _ := cutSign(shape.exponent)
			return shape, digits > 0 && points <= 1 && len(power) > 0 && len(bytes.TrimLeft(power, "0123456789")) == 0
		default:
			return shape, false
		}
	}
	return shape, digits > 0 && points <= 1
}

func lower(letter byte) byte { return letter | ('a' - 'A') }

func cutSign(text []byte) (rest []byte, negative bool) {
	if len(text) > 0 && (text[0] == '-' || text[0] == '+') {
		return text[1:], text[0] == '-'
	}
	return text, false
}

func untilNUL(text []byte) []byte {
	text, _, _ = bytes.Cut(text, []byte{0})
	return text
}

// AppendFloat appends value as C's "%.17g" does, with "inf", "-inf" and "nan".
func AppendFloat(dst []byte, value float64) []byte {
	const precision, exactIntegers = 17, 1 << 53
	switch {
	case math.IsNaN(value):
		return append(dst, "nan"...)
	case math.IsInf(value, 1):
		return append(dst, "inf"...)
	case math.IsInf(value, -1):
		return append(dst, "-inf"...)
	case value != 0 && math.Abs(value) < exactIntegers && value == math.Trunc(value):
		return strconv.AppendInt(dst, int64(value), 10)
	}
	return strconv.AppendFloat(dst, value, 'g', precision, 64)
}
