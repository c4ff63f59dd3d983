// Package cnum reads, prints and narrows numbers as C does on x86-64, which is
// what scripts written for Redis expect. It keeps no state.
package cnum

import (
	"errors"
	"math"
	"strconv"
	"strings"
)

// space is the white space of the C locale.
const space = " \t\n\v\f\r"

// luaDigits is the number of significant digits that tostring keeps.
const luaDigits = 14

// String prints a number as Lua's tostring does.
func String(number float64) string {
	const firstWithExponent = 1e14
	if whole := int64(number); float64(whole) == number && whole != 0 && math.Abs(number) < firstWithExponent {
		return strconv.FormatInt(whole, 10)
	}
	return string(Append(nil, number, luaDigits))
}

// Append appends a number as printf's %.*g does.
func Append(dst []byte, number float64, digits int) []byte {
	if name := nonFinite(number); name != "" {
		if math.Signbit(number) {
			dst = append(dst, '-')
		}
		return append(dst, name...)
	}
	return strconv.AppendFloat(dst, number, 'g', digits, 64)
}

// nonFinite is C's unsigned name for an infinity or NaN, and empty otherwise.
func nonFinite(number float64) string {
	switch {
	case math.IsNaN(number):
		return "nan"
	case math.IsInf(number, 0):
		return "inf"
	}
	return ""
}

// Int64 drops the fraction. A number out of range gives the lowest integer.
func Int64(number float64) int64 {
	if number >= -(1<<63) && number < 1<<63 {
		return int64(number)
	}
	return math.MinInt64
}

// Uint64 drops the fraction. Negative numbers wrap around.
func Uint64(number float64) uint64 {
	if number >= 1<<63 {
		return uint64(Int64(number-(1<<63))) ^ 1<<63
	}
	return uint64(Int64(number))
}

// Parse reads a whole string as a number, as Lua's tonumber does: white space
// may surround it, and a zero byte ends it.
func Parse(text string) (float64, bool) {
	text = strings.TrimLeft(UpToZero(text), space)
	number, used := Prefix(text)
	return number, used > 0 && strings.TrimLeft(text[used:], space) == ""
}

// UpToZero returns what C would see of a string.
func UpToZero(text string) string {
	before, _, _ := strings.Cut(text, "\x00")
	return before
}

// Prefix reads the longest number that text starts with, as strtod does, and
// returns how many bytes it has: none if there is no number.
func Prefix(text string) (number float64, used int) {
	start, sign := 0, 1.0
	if text != "" && (text[0] == '-' || text[0] == '+') {
		start = 1
		if text[0] == '-' {
			sign = -1
		}
	}
	if number, used = unsignedPrefix(text[start:]); used == 0 {
		return 0, 0
	}
	return math.Copysign(number, sign), start + used
}

func unsignedPrefix(text string) (float64, int) {
	if hasPrefixFold(text, "0x") {
		if end := mantissaEnd(text, len("0x"), 16); end > 0 {
			if full := exponentEnd(text, end, "p"); full > end {
				return convert(text[:full]), full
			}
			return convert(text[:end] + "p0"), end
		}
	}
	if end := mantissaEnd(text, 0, 10); end > 0 {
		end = exponentEnd(text, end, "e")
		return convert(text[:end]), end
	}
	if hasPrefixFold(text, "nan") {
		const quietNaN = 0x7ff8 << 48 // Go's NaN has another bit set, which packing would show
		return math.Float64frombits(quietNaN), len("nan")
	}
	for _, word := range [...]string{"infinity", "inf"} {
		if hasPrefixFold(text, word) {
			return convert(word), len(word)
		}
	}
	return 0, 0
}

// convert reads a number whose syntax is known to be right. Overflow gives an
// infinity.
func convert(text string) float64 {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil && !errors.Is(err, strconv.ErrRange) {
		return math.NaN()
	}
	return number
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) >= len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// mantissaEnd skips digits with at most one point, and is 0 if no digit is there.
func mantissaEnd(text string, start, base int) int {
	end := digitsEnd(text, start, base)
	digits := end - start
	if end < len(text) && text[end] == '.' {
		fraction := end + 1
		end = digitsEnd(text, fraction, base)
		digits += end - fraction
	}
	if digits == 0 {
		return 0
	}
	return end
}

// exponentEnd skips an exponent if a complete one stands at start.
func exponentEnd(text string, start int, letter string) int {
	if !hasPrefixFold(text[start:], letter) {
		return start
	}
	digits := start + 1
	if digits < len(text) && (text[digits] == '-' || text[digits] == '+') {
		digits++
	}
	if end := digitsEnd(text, digits, 10); end > digits {
		return end
	}
	return start
}

func digitsEnd(text string, at, base int) int {
	for at < len(text) && Digit(text[at]) < base {
		at++
	}
	return at
}

// MaxBase is the largest base that digits and letters can write.
const MaxBase = 36

// Digit is the value of a digit or letter, and MaxBase for any other byte.
func Digit(char byte) int {
	switch lower := char | ('a' - 'A'); {
	case char >= '0' && char <= '9':
		return int(char - '0')
	case lower >= 'a' && lower <= 'z':
		return int(lower-'a') + 10
	}
	return MaxBase
}

// ParseUnsigned reads a whole string in the given base, as strtoul does: a minus
// sign wraps around and overflow gives the highest value.
func ParseUnsigned(text string, base int) (uint64, bool) {
	digits, negative := strings.CutPrefix(strings.Trim(UpToZero(text), space), "-")
	if !negative {
		digits = strings.TrimPrefix(digits, "+")
	}
	if base == 16 && hasPrefixFold(digits, "0x") {
		digits = digits[len("0x"):]
	}
	if digits == "" || digitsEnd(digits, 0, base) < len(digits) {
		return 0, false
	}
	number, err := strconv.ParseUint(digits, base, 64)
	if negative && err == nil {
		number = -number
	}
	return number, true
}
