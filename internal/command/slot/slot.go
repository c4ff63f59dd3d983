// Package slot maps keys to the 16,384 hash slots of Redis Cluster.
//
// It holds no state, and keeps no slice it is given.
package slot

import "bytes"

// Count is the number of slots.
const Count = 16384

// Of returns the slot of key: the CRC16 of its hash tag, modulo Count.
func Of(key []byte) int {
	return int(crc16(Tag(key)) % Count)
}

// Tag returns the part of key that decides where it lives: the text between the
// first '{' and the next '}' if that is not empty, and otherwise the whole key.
func Tag(key []byte) []byte {
	open := bytes.IndexByte(key, '{')
	if open < 0 {
		return key
	}
	length := bytes.IndexByte(key[open+1:], '}')
	if length <= 0 {
		return key
	}
	return key[open+1 : open+1+length]
}

// polynomial is that of CRC-16/XMODEM.
const polynomial = 0x1021

// tables[n][b] is the CRC of the byte b followed by n zero bytes. Eight of them
// let crc16 take eight bytes a step with lookups that do not wait for each other.
var tables = makeTables()

func makeTables() (t [8][256]uint16) {
	for b := range 256 {
		crc := uint16(b) << 8
		for n := range t {
			for range 8 {
				crc = crc<<1 ^ crc>>15*polynomial
			}
			t[n][b] = crc
		}
	}
	return t
}

func crc16(data []byte) (crc uint16) {
	for ; len(data) >= 8; data = data[8:] {
		crc = tables[7][data[0]^byte(crc>>8)] ^ tables[6][data[1]^byte(crc)] ^
			tables[5][data[2]] ^ tables[4][data[3]] ^ tables[3][data[4]] ^
			tables[2][data[5]] ^ tables[1][data[6]] ^ tables[0][data[7]]
	}
	for _, b := range data {
		crc = crc<<8 ^ tables[0][b^byte(crc>>8)]
	}
	return crc
}
