package cnum

import (
	"math"
	"strconv"
	"strings"
)

// Directive is one conversion of printf, such as %-8.3f.
type Directive struct {
	Flags     string // any of "-+ #0"
	Width     int
	Precision int // negative if none is given
	Verb      byte
}

func (d Directive) has(flag byte) bool { return strings.IndexByte(d.Flags, flag) >= 0 }

// Text prints a string for %s or %c.
func (d Directive) Text(text string) string {
	if d.Verb == 's' && d.Precision >= 0 && d.Precision < len(text) {
		text = text[:d.Precision]
	}
	return d.pad("", text, false)
}

// Signed prints an integer for %d or %i.
func (d Directive) Signed(number int64) string {
	digits := strings.TrimPrefix(strconv.FormatInt(number, 10), "-")
	return d.pad(d.sign(number < 0), d.widen(digits), d.Precision < 0)
}

// Unsigned prints an integer for %u, %o, %x or %X.
func (d Directive) Unsigned(number uint64) string {
	var prefix, digits string
	switch d.Verb {
	case 'u':
		digits = d.widen(strconv.FormatUint(number, 10))
	case 'o':
		digits = d.widen(strconv.FormatUint(number, 8))
		if d.has('#') && !strings.HasPrefix(digits, "0") {
			digits = "0" + digits
		}
	default:
		digits = d.widen(strconv.FormatUint(number, 16))
		if d.has('#') && number != 0 {
			prefix = "0x"
		}
	}
	return d.cased(d.pad(prefix, digits, d.Precision < 0))
}

// Float prints a number for %e, %E, %f, %g or %G.
func (d Directive) Float(number float64) string {
	sign := d.sign(math.Signbit(number))
	if name := nonFinite(number); name != "" {
		return d.cased(d.pad(sign, name, false))
	}
	const defaultPrecision = 6
	verb, precision := d.Verb|('a'-'A'), d.Precision
	if precision < 0 {
		precision = defaultPrecision
	}
	if verb == 'g' {
		precision = max(precision, 1)
		if d.has('#') {
			verb, precision = keepZeros(number, precision)
		}
	}
	digits := strconv.FormatFloat(math.Abs(number), verb, precision, 64)
	if d.has('#') && !strings.Contains(digits, ".") {
		mantissa, _, _ := strings.Cut(digits, "e")
		digits = mantissa + "." + digits[len(mantissa):]
	}
	return d.cased(d.pad(sign, digits, true))
}

// keepZeros picks the form that %g would, with its trailing zeros left in.
func keepZeros(number float64, digits int) (verb byte, precision int) {
	const lowestPlainExponent = -4
	_, power, _ := strings.Cut(strconv.FormatFloat(number, 'e', digits-1, 64), "e")
	exponent := int(convert(power))
	if exponent < lowestPlainExponent || exponent >= digits {
		return 'e', digits - 1
	}
	return 'f', digits - 1 - exponent
}

func (d Directive) sign(negative bool) string {
	switch {
	case negative:
		return "-"
	case d.has('+'):
		return "+"
	case d.has(' '):
		return " "
	}
	return ""
}

// widen applies the precision to the digits of an integer.
func (d Directive) widen(digits string) string {
	if d.Precision == 0 && digits == "0" {
		return ""
	}
	return strings.Repeat("0", max(d.Precision-len(digits), 0)) + digits
}

func (d Directive) cased(text string) string {
	if d.Verb < 'a' {
		return strings.ToUpper(text)
	}
	return text
}

func (d Directive) pad(prefix, body string, zerosAllowed bool) string {
	missing := max(d.Width-len(prefix)-len(body), 0)
	switch {
	case d.has('-'):
		return prefix + body + strings.Repeat(" ", missing)
	case zerosAllowed && d.has('0'):
		return prefix + strings.Repeat("0", missing) + body
	}
	return strings.Repeat(" ", missing) + prefix + body
}
