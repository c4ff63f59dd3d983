package rdb

import "encoding/binary"

// jonesPolynomial is Redis's CRC-64 polynomial, bit-reversed.
const jonesPolynomial = 0x95AC9329AC4BC9B5

// crcTables[n][b] is the CRC of byte b followed by n zero bytes. hash/crc64
// would rebuild these on every call, as it keeps them only for its own two
// polynomials.
var crcTables = makeCRCTables()

func makeCRCTables() *[16][256]uint64 {
	var tables [16][256]uint64
	for b := range tables[0] {
		crc := uint64(b)
		for range 8 {
			crc = crc>>1 ^ jonesPolynomial*(crc&1)
		}
		tables[0][b] = crc
	}
	for n := 1; n < len(tables); n++ {
		for b, crc := range &tables[n-1] {
			tables[n][b] = tables[0][byte(crc)] ^ crc>>8
		}
	}
	return &tables
}

// Checksum extends crc, which starts at zero, over data.
func Checksum(crc uint64, data []byte) uint64 {
	t := crcTables
	for len(data) >= 16 {
		low := crc ^ binary.LittleEndian.Uint64(data)
		crc = t[7][data[8]] ^ t[6][data[9]] ^ t[5][data[10]] ^ t[4][data[11]] ^
			t[3][data[12]] ^ t[2][data[13]] ^ t[1][data[14]] ^ t[0][data[15]] ^
			t[15][byte(low)] ^ t[14][byte(low>>8)] ^ t[13][byte(low>>16)] ^ t[12][byte(low>>24)] ^
			t[11][byte(low>>32)] ^ t[10][byte(low>>40)] ^ t[9][byte(low>>48)] ^ t[8][low>>56]
		data = data[16:]
	}
	for _, b := range data {
		crc = t[0][byte(crc)^b] ^ crc>>8
	}
	return crc
}
