package adopted

import (
	"crypto/md5"
	"encoding/binary"
	"hash/crc32"
	"math/bits"

	"warmfront/internal/config"
)

// The parameters of FNV. twemproxy keeps 32 bits of the 64-bit forms, and those
// depend only on the low halves of theirs.
const (
	fnv32Basis, fnv32Prime = 0x811c9dc5, 0x01000193
	fnv64Basis, fnv64Prime = 0x84222325, 0x000001b3
)

// twemproxyHash returns the function that twemproxy knows by a name, which must be valid.
func twemproxyHash(name config.Hash) func(key []byte) uint32 {
	return map[config.Hash]func([]byte) uint32{
		config.HashOneAtATime: oneAtATime,
		config.HashMD5:        md5Word,
		config.HashCRC16:      wideCRC16(),
		config.HashCRC32:      func(key []byte) uint32 { return crc32.ChecksumIEEE(key) >> 16 & 0x7fff },
		config.HashCRC32a:     crc32.ChecksumIEEE,
		config.HashFNV164:     fnv1(fnv64Basis, fnv64Prime),
		config.HashFNV1a64:    fnv1a(fnv64Basis, fnv64Prime),
		config.HashFNV132:     fnv1(fnv32Basis, fnv32Prime),
		config.HashFNV1a32:    fnv1a(fnv32Basis, fnv32Prime),
		config.HashHsieh:      superFastHash,
		config.HashMurmur:     murmur2,
		config.HashJenkins:    lookup3,
	}[name]
}

// signed widens a byte as C does a char on x86, where bytes from 0x80 are negative.
func signed(b byte) uint32 { return uint32(int8(b)) }

// partialWord reads up to eight bytes as a little-endian number.
func partialWord(data []byte) (word uint64) {
	for i, b := range data {
		word |= uint64(b) << (8 * i)
	}
	return word
}

func fnv1(basis, prime uint32) func([]byte) uint32 {
	return func(key []byte) uint32 {
		hash := basis
		for _, b := range key {
			hash = hash*prime ^ signed(b)
		}
		return hash
	}
}

func fnv1a(basis, prime uint32) func([]byte) uint32 {
	return func(key []byte) uint32 {
		hash := basis
		for _, b := range key {
			hash = (hash ^ signed(b)) * prime
		}
		return hash
	}
}

func md5Word(key []byte) uint32 {
	digest := md5.Sum(key)
	return binary.LittleEndian.Uint32(digest[:])
}

// wideCRC16 is CRC-16/XMODEM in a 32-bit register, whose upper half is not cleared.
func wideCRC16() func([]byte) uint32 {
	const polynomial = 0x1021
	var table [256]uint16
	for b := range table {
		crc := uint16(b) << 8
		for range 8 {
			crc = crc<<1 ^ crc>>15*polynomial
		}
		table[b] = crc
	}
	return func(key []byte) (crc uint32) {
		for _, b := range key {
			crc = crc<<8 ^ uint32(table[byte(crc>>8)^b])
		}
		return crc
	}
}

// oneAtATime is Bob Jenkins's hash of that name.
func oneAtATime(key []byte) (hash uint32) {
	for _, b := range key {
		hash += signed(b)
		hash += hash << 10
		hash ^= hash >> 6
	}
	hash += hash << 3
	hash ^= hash >> 11
	return hash + hash<<15
}

// superFastHash is Paul Hsieh's, started from zero instead of the length.
func superFastHash(key []byte) (hash uint32) {
	half := func(data []byte) uint32 { return uint32(binary.LittleEndian.Uint16(data)) }
	for ; len(key) >= 4; key = key[4:] {
		hash += half(key)
		hash ^= hash<<16 ^ half(key[2:])<<11
		hash += hash >> 11
	}
	switch len(key) {
	case 3:
		hash += half(key)
		hash ^= hash<<16 ^ signed(key[2])<<18
		hash += hash >> 11
	case 2:
		hash += half(key)
		hash ^= hash << 11
		hash += hash >> 17
	case 1:
		hash += uint32(key[0])
		hash ^= hash << 10
		hash += hash >> 1
	}
	for _, shift := range [...]struct{ left, right uint }{{3, 5}, {4, 17}, {25, 6}} {
		hash ^= hash << shift.left
		hash += hash >> shift.right
	}
	return hash
}

// murmur2 is Austin Appleby's MurmurHash2, with a seed made from the length.
func murmur2(key []byte) uint32 {
	const multiplier, seedPerByte = 0x5bd1e995, 0xdeadbeef
	length := uint32(len(key))
	hash := seedPerByte*length ^ length
	for ; len(key) >= 4; key = key[4:] {
		word := binary.LittleEndian.Uint32(key) * multiplier
		hash = hash*multiplier ^ (word^word>>24)*multiplier
	}
	if len(key) > 0 {
		hash = (hash ^ uint32(partialWord(key))) * multiplier
	}
	hash = (hash ^ hash>>13) * multiplier
	return hash ^ hash>>15
}

// murmur64A is the 64-bit MurmurHash2, with the seed that Jedis gives it.
func murmur64A(key []byte) uint64 {
	const multiplier, shift, seed = 0xc6a4a7935bd1e995, 47, 0x1234abcd
	hash := seed ^ uint64(len(key))*multiplier
	for ; len(key) >= 8; key = key[8:] {
		word := binary.LittleEndian.Uint64(key) * multiplier
		hash = (hash ^ (word^word>>shift)*multiplier) * multiplier
	}
	if len(key) > 0 {
		hash = (hash ^ partialWord(key)) * multiplier
	}
	hash = (hash ^ hash>>shift) * multiplier
	return hash ^ hash>>shift
}

// lookup3 is Bob Jenkins's hashlittle, with twemproxy's seed. Each of its steps
// gives the three words of state the roles that their neighbours had in the last.
func lookup3(key []byte) uint32 {
	const blockSize, start, seed = 12, 0xdeadbeef, 13
	a := start + uint32(len(key)) + seed
	b, c := a, a
	for {
		var block [blockSize]byte
		key = key[copy(block[:], key):]
		a += binary.LittleEndian.Uint32(block[0:])
		b += binary.LittleEndian.Uint32(block[4:])
		c += binary.LittleEndian.Uint32(block[8:])
		if len(key) == 0 {
			break
		}
		for _, turn := range [...]int{4, 6, 8, 16, 19, 4} {
			a, b, c = b, c+b, (a-c)^bits.RotateLeft32(c, turn)
		}
	}
	for _, turn := range [...]int{14, 11, 25, 16, 4, 14, 24} {
		a, b, c = b, (c^b)-bits.RotateLeft32(b, turn), a
	}
	return b
}
