package num

import (
	"bytes"
	"math/big"
	"strconv"
)

// The limits of the x87 80-bit format, with exponents as big.Float.MantExp gives them.
const (
	extendedPrecision = 64
	extendedMaxExp    = 16384
	extendedMinExp    = -16444 // of the smallest subnormal
	extendedDecimals  = 17
	maxExtendedText   = 5 << 10
	// No text of a legal length is in range with a written exponent beyond this.
	maxWrittenExponent = 40_000
)

// Extended is an 80-bit float, in which Redis does INCRBYFLOAT and HINCRBYFLOAT
// on x86. The zero value is 0. Values are immutable.
type Extended struct{ value *big.Float }

func newExtended() *big.Float { return new(big.Float).SetPrec(extendedPrecision) }

// ParseExtended reads text by the rules of ParseFloat, with the wider range.
func ParseExtended(text []byte) (Extended, bool) {
	if whole, ok := ParseInt(text); ok {
		return Extended{newExtended().SetInt64(whole)}, true
	}
	shape, ok := shapeOf(text)
	switch {
	case !ok || len(text) >= maxExtendedText:
		return Extended{}, false
	case shape.infinite:
		return Extended{newExtended().SetInf(shape.negative)}, true
	case shape.zero:
		return Extended{}, true
	}
	if shape.exponent != nil {
		power, err := strconv.Atoi(string(shape.exponent))
		if err != nil || power > maxWrittenExponent || power < -maxWrittenExponent {
			return Extended{}, false
		}
	}
	exact, ok := new(big.Rat).SetString(string(text))
	if !ok {
		return Extended{}, false
	}
	value := newExtended().SetRat(exact)
	exponent := value.MantExp(nil)
	return Extended{value}, exponent <= extendedMaxExp && exponent >= extendedMinExp-1
}

func (x Extended) float() *big.Float {
	if x.value == nil {
		return newExtended()
	}
	return x.value
}

// IsInf reports whether x is an infinity.
func (x Extended) IsInf() bool { return x.float().IsInf() }

// Sign returns -1, 0 or 1.
func (x Extended) Sign() int { return x.float().Sign() }

// Add returns x+y, and whether that is finite.
func (x Extended) Add(y Extended) (Extended, bool) {
	if x.IsInf() || y.IsInf() {
		return Extended{}, false
	}
	sum := newExtended().Add(x.float(), y.float())
	return Extended{sum}, sum.MantExp(nil) <= extendedMaxExp
}

// Scale returns x times factor, rounded toward zero, and whether that fits in an int64.
func (x Extended) Scale(factor int64) (int64, bool) {
	const valueBits = 63
	product := newExtended().Mul(x.float(), newExtended().SetInt64(factor))
	whole, _ := product.Int64()
	return whole, !product.IsInf() && product.MantExp(nil) <= valueBits
}

// Append appends a finite x with 17 decimals, less any trailing zeros.
func (x Extended) Append(dst []byte) []byte {
	text := x.float().Append(nil, 'f', extendedDecimals)
	text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
	if string(text) == "-0" {
		text = text[1:]
	}
	return append(dst, text...)
}
