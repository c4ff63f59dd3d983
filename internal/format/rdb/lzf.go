package rdb

import (
	"encoding/binary"
	"errors"
	"math"
	"math/bits"
	"slices"
)

// An LZF stream is a series of runs, told apart by the top three bits of the
// first byte:
//
//	000nnnnn <n+1 bytes>          literal bytes
//	LLLddddd dddddddd             copy L+2 bytes from d+1 back, for L in 1..6
//	111ddddd LLLLLLLL dddddddd    copy L+9 bytes from d+1 back
const (
	lzfMaxLiteral  = 32
	lzfMaxDistance = 1 << 13
	lzfLongCopy    = 7
	lzfCopyBias    = 2
	lzfMaxCopy     = lzfLongCopy + math.MaxUint8 + lzfCopyBias
	lzfMaxRatio    = lzfMaxCopy / 3
	lzfProbe       = 4 // bytes that must match before a copy is tried

	// Clearing the match table dominates for short inputs, so they get a
	// small one.
	lzfSmallInput = 1024
	lzfSmallBits  = 8
	lzfLargeBits  = 12
	lzfHashFactor = 2654435761
	lzfSkipShift  = 5 // the stride grows by one for each 32 bytes without a match
)

var errLZF = errors.New("invalid LZF data")

// compressLZF appends the compressed form of src to dst. It gives up, and
// returns false, once the result would take more than limit bytes.
func compressLZF(dst, src []byte, limit int) ([]byte, bool) {
	if len(src) <= lzfSmallInput {
		var table [1 << lzfSmallBits]uint32
		return compressWith(table[:], 32-lzfSmallBits, dst, src, len(dst)+limit)
	}
	var table [1 << lzfLargeBits]uint32
	return compressWith(table[:], 32-lzfLargeBits, dst, src, len(dst)+limit)
}

// compressWith keeps in table the last position of each hashed four bytes.
func compressWith(table []uint32, shift uint, dst, src []byte, maxLen int) ([]byte, bool) {
	written := 0 // src[:written] is already in dst
	for at := 1; at+lzfProbe <= len(src); {
		word := binary.LittleEndian.Uint32(src[at:])
		slot := &table[word*lzfHashFactor>>(shift&31)]
		from := int(*slot)
		*slot = uint32(at)
		if at-from > lzfMaxDistance || binary.LittleEndian.Uint32(src[from:]) != word {
			at += 1 + (at-written)>>lzfSkipShift
			continue
		}
		size := commonPrefix(src[from:], src[at:min(len(src), at+lzfMaxCopy)])
		dst = appendCopy(appendLiterals(dst, src[written:at]), at-from, size)
		if len(dst) > maxLen {
			return dst, false
		}
		at += size
		written = at
	}
	if len(dst)+len(src)-written > maxLen {
		return dst, false
	}
	dst = appendLiterals(dst, src[written:])
	return dst, len(dst) <= maxLen
}

// commonPrefix counts the leading bytes that long and short share.
func commonPrefix(long, short []byte) int {
	n := 0
	for ; n+8 <= len(short); n += 8 {
		if diff := binary.LittleEndian.Uint64(long[n:]) ^ binary.LittleEndian.Uint64(short[n:]); diff != 0 {
			return n + bits.TrailingZeros64(diff)/8
		}
	}
	for n < len(short) && long[n] == short[n] {
		n++
	}
	return n
}

func appendLiterals(dst, literals []byte) []byte {
	for len(literals) > 0 {
		n := min(len(literals), lzfMaxLiteral)
		dst = append(append(dst, byte(n-1)), literals[:n]...)
		literals = literals[n:]
	}
	return dst
}

func appendCopy(dst []byte, distance, size int) []byte {
	distance--
	size -= lzfCopyBias
	if size < lzfLongCopy {
		return append(dst, byte(size<<5|distance>>8), byte(distance))
	}
	return append(dst, byte(lzfLongCopy<<5|distance>>8), byte(size-lzfLongCopy), byte(distance))
}

// decompressLZF appends to dst the size bytes that src stands for. A size that
// src is too short to produce is refused before anything is allocated.
func decompressLZF(dst, src []byte, size uint64) ([]byte, error) {
	if size > uint64(len(src))*lzfMaxRatio {
		return dst, errLZF
	}
	dst = slices.Grow(dst, int(size))
	out := dst[len(dst) : len(dst)+int(size)]
	at := 0
	for len(src) > 0 {
		control := int(src[0])
		if control < lzfMaxLiteral {
			n := control + 1
			if n >= len(src) || at+n > len(out) {
				return dst, errLZF
			}
			at += copy(out[at:], src[1:1+n])
			src = src[1+n:]
			continue
		}
		n := control >> 5
		if n == lzfLongCopy && len(src) > 1 {
			src = src[1:]
			n += int(src[0])
		}
		if len(src) < 2 {
			return dst, errLZF
		}
		from := at - (control&0x1F<<8 | int(src[1])) - 1
		end := at + n + lzfCopyBias
		if from < 0 || end > len(out) {
			return dst, errLZF
		}
		for at < end { // a copy may overlap its source, which then repeats
			at += copy(out[at:end], out[from:at])
		}
		src = src[2:]
	}
	if at != len(out) {
		return dst, errLZF
	}
	return dst[:len(dst)+at], nil
}
