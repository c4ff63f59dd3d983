// Package hll implements the HyperLogLog commands on string values that are
// byte for byte those of Redis.
//
// A sketch is a 16-byte header and 16,384 registers:
//
//	"HYLL" | encoding (1) | unused (3) | cached count (8, little-endian; top bit: stale)
//
// The dense encoding packs each register in six bits, low bits first. The
// sparse one is described in sparse.go. Since a sketch is an ordinary string,
// a client can store any bytes as one, and every reader here checks them.
//
// The package runs on the engine's caller and keeps no slice past a command.
package hll

import (
	"encoding/binary"
	"math/bits"
)

const (
	magic          = "HYLL"
	encodingOffset = 4
	cacheOffset    = 8
	headerBytes    = 16
	staleBit       = 0x80 // in the last byte of the header

	encodingDense  = 0
	encodingSparse = 1

	indexBits     = 14
	registerCount = 1 << indexBits
	rankBits      = 64 - indexBits // hash bits left over for the rank
	registerBits  = 6
	registerMask  = 1<<registerBits - 1
	denseBytes    = headerBytes + registerCount*registerBits/8
)

// sketch is a string value that has passed valid.
type sketch []byte

// registers is a sketch unpacked, one byte for each register.
type registers [registerCount]uint8

// emptySketch returns a sparse sketch of nothing, in buffer's storage.
func emptySketch(buffer []byte) sketch {
	header := [headerBytes]byte{encodingOffset: encodingSparse}
	copy(header[:], magic)
	return appendRun(append(buffer[:0], header[:]...), run{length: registerCount})
}

func (s sketch) valid() bool {
	if len(s) < headerBytes || string(s[:len(magic)]) != magic {
		return false
	}
	return s[encodingOffset] == encodingSparse || s.dense() && len(s) == denseBytes
}

func (s sketch) dense() bool { return s[encodingOffset] == encodingDense }

func (s sketch) cachedCount() (count uint64, fresh bool) {
	return binary.LittleEndian.Uint64(s[cacheOffset:]), s[headerBytes-1]&staleBit == 0
}

func (s sketch) cacheCount(count uint64) { binary.LittleEndian.PutUint64(s[cacheOffset:], count) }

func (s sketch) markStale() { s[headerBytes-1] |= staleBit }

func (s sketch) denseRegister(index int) uint8 {
	at, shift := headerBytes+index*registerBits/8, index*registerBits%8
	window := uint(s[at])
	if shift > 8-registerBits {
		window |= uint(s[at+1]) << 8
	}
	return uint8(window >> shift & registerMask)
}

// raiseDense lifts a register to rank, and reports whether it was lower.
func (s sketch) raiseDense(index int, rank uint8) bool {
	old := s.denseRegister(index)
	if old >= rank {
		return false
	}
	at, shift := headerBytes+index*registerBits/8, index*registerBits%8
	flipped := uint(old^rank) << shift
	s[at] ^= byte(flipped)
	if shift > 8-registerBits {
		s[at+1] ^= byte(flipped >> 8)
	}
	return true
}

// mergeInto lifts each of the registers to the sketch's, and reports whether the sketch is intact.
func (s sketch) mergeInto(all *registers) bool {
	if !s.dense() {
		return s.mergeSparseInto(all)
	}
	// Three bytes hold four registers.
	for packed, rest := s[headerBytes:], all[:]; len(packed) >= 3 && len(rest) >= 4; packed, rest = packed[3:], rest[4:] {
		four := uint(packed[0]) | uint(packed[1])<<8 | uint(packed[2])<<16
		rest[0] = max(rest[0], uint8(four&registerMask))
		rest[1] = max(rest[1], uint8(four>>registerBits&registerMask))
		rest[2] = max(rest[2], uint8(four>>(2*registerBits)&registerMask))
		rest[3] = max(rest[3], uint8(four>>(3*registerBits)))
	}
	return true
}

// toDense returns the sketch in the dense encoding, or false if it is corrupt.
func (s sketch) toDense() (sketch, bool) {
	if s.dense() {
		return s, true
	}
	var all registers
	if !s.mergeSparseInto(&all) {
		return s, false
	}
	dense := make(sketch, denseBytes)
	copy(dense, s[:headerBytes])
	dense[encodingOffset] = encodingDense
	for index, rank := range &all {
		dense.raiseDense(index, rank)
	}
	return dense, true
}

// locate returns the register that an item falls in, and the rank it brings there.
func locate(item []byte) (index int, rank uint8) {
	hash := murmur64A(item)
	return int(hash % registerCount), uint8(bits.TrailingZeros64(hash>>indexBits|1<<rankBits) + 1)
}

// murmur64A is Austin Appleby's MurmurHash64A with the seed that the format fixes.
func murmur64A(data []byte) uint64 {
	const (
		seed       = 0xadc83b19
		multiplier = 0xc6a4a7935bd1e995
		shift      = 47
	)
	hash := seed ^ uint64(len(data))*multiplier
	for ; len(data) >= 8; data = data[8:] {
		block := binary.LittleEndian.Uint64(data) * multiplier
		hash = (hash ^ (block^block>>shift)*multiplier) * multiplier
	}
	if len(data) > 0 {
		var tail [8]byte
		copy(tail[:], data)
		hash = (hash ^ binary.LittleEndian.Uint64(tail[:])) * multiplier
	}
	hash = (hash ^ hash>>shift) * multiplier
	return hash ^ hash>>shift
}
