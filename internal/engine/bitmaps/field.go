package bitmaps

import "math"

// field is an integer of 1 to 64 bits at any offset, most significant bit first.
// Unsigned fields have at most 63 bits, so every value fits an int64.
type field struct {
	offset, width int64
	signed        bool
}

func (f field) bytesNeeded() int { return int((f.offset+f.width-1)/byteBits + 1) }

// read takes the bits past the end of value for zeros.
func (f field) read(value []byte) int64 {
	var n uint64
	for at, end := f.offset, f.offset+f.width; at < end; {
		taken := min(byteBits-at%byteBits, end-at)
		n <<= taken
		if i := at / byteBits; i < int64(len(value)) {
			n |= uint64(value[i] << (at % byteBits) >> (byteBits - taken))
		}
		at += taken
	}
	return f.wrap(int64(n))
}

func (f field) write(value []byte, n int64) {
	for at, end := f.offset, f.offset+f.width; at < end; {
		taken := min(byteBits-at%byteBits, end-at)
		shift := byteBits - at%byteBits - taken
		mask := byte(math.MaxUint8) >> (byteBits - taken) << shift
		part := byte(n>>(end-at-taken)) << shift
		value[at/byteBits] = value[at/byteBits]&^mask | part&mask
		at += taken
	}
}

// wrap keeps the low bits of n that the field holds.
func (f field) wrap(n int64) int64 {
	spare := wordBits - f.width
	if f.signed {
		return n << spare >> spare
	}
	return int64(uint64(n) << spare >> spare)
}

func (f field) limits() (low, high int64) {
	if f.signed {
		high = math.MaxInt64 >> (wordBits - f.width)
		return -high - 1, high
	}
	return 0, math.MaxInt64 >> (wordBits - 1 - f.width)
}

// saturatedSum returns old+delta, held within the field's limits, and whether it was within them.
func (f field) saturatedSum(old, delta int64) (sum int64, fits bool) {
	low, high := f.limits()
	switch {
	case delta > 0 && uint64(delta) > uint64(high-old):
		return high, false
	case delta < 0 && uint64(-delta) > uint64(old-low):
		return low, false
	}
	return old + delta, true
}

// saturated is saturatedSum for a value that is set. As in Redis, the upper limit
// also takes negative values for an unsigned field, and any too far below it to subtract.
func (f field) saturated(n int64) (held int64, fits bool) {
	switch low, high := f.limits(); {
	case low <= n && n <= high:
		return n, true
	case n > high || !f.signed || high-n < 0:
		return high, false
	default:
		return low, false
	}
}
