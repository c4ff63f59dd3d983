package num

// Redis from 7.2 and Valkey print doubles with Grisu2, from Florian Loitsch's "Printing
// Floating-Point Numbers Quickly and Accurately with Integers". Its digits always read back
// as the same double, but for about one double in 400 they are not those of strconv, which
// finds the shortest and nearest. A local answer must match the shard's to the byte.
//
// The double and the midpoints to its two neighbours are scaled by a power of ten, in 64-bit
// arithmetic. Digits of the upper midpoint are then produced until what is left is smaller
// than the gap between the midpoints, and the last digit is lowered toward the double.

import (
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"sync"
)

const (
	wordBits = 64
	// The powers of ten that are kept, and the binary exponents that scaling aims between.
	firstPower, powerStep, powerCount = -348, 8, 87
	lowestScaled, highestScaled       = -60, -32
)

// wide is the number mantissa × 2^exponent.
type wide struct {
	mantissa uint64
	exponent int
}

func (a wide) normal() wide {
	shift := bits.LeadingZeros64(a.mantissa)
	return wide{a.mantissa << shift, a.exponent - shift}
}

func (a wide) times(b wide) wide {
	high, low := bits.Mul64(a.mantissa, b.mantissa)
	return wide{high + low>>(wordBits-1), a.exponent + b.exponent + wordBits}
}

var powersOfTen = sync.OnceValue(func() (powers *[powerCount]wide) {
	powers = new([powerCount]wide)
	for i := range powers {
		exact, _ := new(big.Rat).SetString("1e" + strconv.Itoa(firstPower+i*powerStep))
		rounded := new(big.Float).SetPrec(wordBits).SetRat(exact)
		exponent := rounded.MantExp(rounded)
		mantissa, _ := rounded.SetMantExp(rounded, wordBits).Uint64()
		powers[i] = wide{mantissa, exponent - wordBits}
	}
	return powers
})

// scaleFor returns 10^power, which brings a number with that exponent into range.
func scaleFor(exponent int) (scale wide, power int) {
	powers := powersOfTen()
	for i := (int(-float64(exponent+powerCount)*(math.Ln2/math.Ln10)) - firstPower) / powerStep; ; {
		switch scaled := exponent + powers[i].exponent + wordBits; {
		case scaled < lowestScaled:
			i++
		case scaled > highestScaled:
			i--
		default:
			return powers[i], firstPower + i*powerStep
		}
	}
}

// neighbourhood returns a positive double between the midpoints to its neighbours, all with one exponent.
func neighbourhood(value float64) (low, middle, high wide) {
	const fractionBits, bias = 52, 1075
	raw := math.Float64bits(value)
	middle = wide{raw & (1<<fractionBits - 1), 1 - bias}
	if biased := int(raw >> fractionBits); biased > 0 {
		middle = wide{middle.mantissa | 1<<fractionBits, biased - bias}
	}
	high, low = wide{2*middle.mantissa + 1, middle.exponent - 1}.normal(), wide{2*middle.mantissa - 1, middle.exponent - 1}
	if middle.mantissa == 1<<fractionBits { // the double below is half as far
		low = wide{2*low.mantissa + 1, low.exponent - 1}
	}
	return wide{low.mantissa << (low.exponent - high.exponent), high.exponent}, middle.normal(), high
}

// decimalOf returns a positive double as digits × 10^power.
func decimalOf(value float64) (digits uint64, power int) {
	low, middle, high := neighbourhood(value)
	scale, scaledBy := scaleFor(high.exponent)
	high = high.times(scale)
	top, point := high.mantissa-1, -high.exponent
	gap, excess := top-low.times(scale).mantissa-1, top-middle.times(scale).mantissa
	lowered := func(digits, rest, unit uint64) uint64 {
		for ; rest < excess && gap-rest >= unit && (rest+unit < excess || excess-rest > rest+unit-excess); rest += unit {
			digits--
		}
		return digits
	}
	whole, fraction := top>>point, top&(1<<point-1)
	for place, divisor := 9, uint64(1e9); place >= 0; place, divisor = place-1, divisor/10 {
		if rest := whole%divisor<<point + fraction; rest <= gap {
			return lowered(whole/divisor, rest, divisor<<point), place - scaledBy
		}
	}
	for place := -1; ; place-- {
		fraction, gap, excess = fraction*10, gap*10, excess*10
		whole, fraction = whole*10+fraction>>point, fraction&(1<<point-1)
		if fraction < gap {
			return lowered(whole, fraction, 1<<point), place - scaledBy
		}
	}
}

// AppendShortFloat appends value as Redis does from 7.2: a whole number up to 2^62 in full,
// and any other with few digits.
func AppendShortFloat(dst []byte, value float64) []byte {
	const largestWhole = 1 << 62
	switch {
	case value == 0 || math.IsInf(value, 0) || math.IsNaN(value):
		return AppendFloat(dst, value)
	case math.Abs(value) <= largestWhole && value == math.Trunc(value):
		return strconv.AppendInt(dst, int64(value), 10)
	case value < 0:
		dst = append(dst, '-')
	}
	var room [MaxIntLen]byte
	digits, power := decimalOf(math.Abs(value))
	return appendDecimal(dst, strconv.AppendUint(room[:0], digits, 10), power)
}

// appendDecimal lays out digits × 10^power, with an exponent only where the plain form is long.
func appendDecimal(dst, digits []byte, power int) []byte {
	const zeros, fewDecimals, smallExponent = "0000000", 6, 3
	before := len(digits) + power // digits before the point
	exponent := before - 1
	switch plain := -power <= fewDecimals || max(exponent, -exponent) <= smallExponent; {
	case power >= 0 && power <= len(zeros):
		return append(append(dst, digits...), zeros[:power]...)
	case power < 0 && plain && before > 0:
		return append(append(append(dst, digits[:before]...), '.'), digits[before:]...)
	case power < 0 && plain:
		return append(append(append(dst, "0."...), zeros[:-before]...), digits...)
	}
	if dst = append(dst, digits[0]); len(digits) > 1 {
		dst = append(append(dst, '.'), digits[1:]...)
	}
	if dst = append(dst, 'e'); exponent >= 0 {
		dst = append(dst, '+')
	}
	return strconv.AppendInt(dst, int64(exponent), 10)
}
