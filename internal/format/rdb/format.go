// Package rdb reads and writes Redis's snapshot format: its primitives, the
// DUMP envelope around one value, and the file around many.
//
// The package knows nothing of how values are held in memory. Each value type
// writes itself with an Encoder and reads itself with a Decoder.
//
// An Encoder or Decoder belongs to one goroutine. A slice from Decoder.Borrow
// or Decoder.Raw lives until the next call on that Decoder.
package rdb

const (
	// Magic opens a file of Redis's family. The version's digits fill the header.
	Magic       = "REDIS"
	valkeyMagic = "VALKEY"
	// HeaderSize is the length of either magic and its version.
	HeaderSize = 9

	// auxFunction carries a function library in Version62, whose readers pass over it.
	auxFunction = "warmfront-function-1"

	firstChecksummed    = 5 // earlier files end without a checksum
	checksumSize        = 8
	millisecondsPerSec  = 1000
	dumpVersionSize     = 2
	dumpFooterSize      = dumpVersionSize + checksumSize
	longestIntegerText  = len("-2147483648")
	shortestCompressed  = 21 // shorter strings are never worth compressing
	smallestCompression = 4  // bytes that compression must save to be used
)

// Type says how a value is laid out.
type Type byte

// The value layouts. Redis 7.0 writes only String, Set, Hash, ZSet2,
// SetIntset, HashListpack, ZSetListpack, ListQuicklist2 and StreamListpacks2.
const (
	TypeString           Type = 0
	TypeList             Type = 1
	TypeSet              Type = 2
	TypeZSet             Type = 3 // scores as text
	TypeHash             Type = 4
	TypeZSet2            Type = 5 // scores as binary doubles
	TypeModule           Type = 6
	TypeModule2          Type = 7
	TypeHashZipmap       Type = 9
	TypeListZiplist      Type = 10
	TypeSetIntset        Type = 11
	TypeZSetZiplist      Type = 12
	TypeHashZiplist      Type = 13
	TypeListQuicklist    Type = 14 // a count, then that many ziplists
	TypeStreamListpacks  Type = 15
	TypeHashListpack     Type = 16
	TypeZSetListpack     Type = 17
	TypeListQuicklist2   Type = 18 // a count, then that many (container, string)
	TypeStreamListpacks2 Type = 19
	TypeSetListpack      Type = 20 // version 11
	TypeStreamListpacks3 Type = 21 // version 11

	// Hashes whose fields expire, from version 12. Release candidates of Redis 7.4 wrote the first two.
	TypeHashMetadataPreGA   Type = 22
	TypeHashListpackExPreGA Type = 23
	TypeHashMetadata        Type = 24
	TypeHashListpackEx      Type = 25
	// TypeValkeyHash is Valkey's hash whose fields expire. Its byte there is 22, which
	// this package translates, so that a Type has one meaning.
	TypeValkeyHash Type = 128 + 22
)

// The containers of a TypeListQuicklist2 node.
const (
	QuicklistPlain  = 1 // the string is one element
	QuicklistPacked = 2 // the string is a listpack
)

// Opcodes share a byte with Type and mark the records that are not keys.
const (
	opSlotImport    byte = 243 // Valkey's: slots on their way into a Cluster node
	opSlotInfo      byte = 244 // the sizes of a Cluster slot
	OpFunction      byte = 245
	opFunctionPreGA byte = 246 // release candidates of Redis 7.0
	opModuleAux     byte = 247
	opIdle          byte = 248
	opFreq          byte = 249
	opAux           byte = 250
	opResizeDB      byte = 251
	opExpireMillis  byte = 252
	opExpireSeconds byte = 253
	opSelectDB      byte = 254
	opEOF           byte = 255
)

// The first byte of a length. Its top two bits choose among the first three
// forms and the special string forms.
const (
	length6Bit    = 0x00
	length14Bit   = 0x40
	length32Bit   = 0x80
	length64Bit   = 0x81
	lengthSpecial = 0xC0
	lengthForm    = 0xC0

	stringInt8  = 0
	stringInt16 = 1
	stringInt32 = 2
	stringLZF   = 3
)

// Length bytes of a text double that stand for a value by themselves.
const (
	doubleNaN         = 253
	doublePositiveInf = 254
	doubleNegativeInf = 255
)

// None marks an absent ExpireAt, Idle or Freq in an Entry.
const None = -1

// Entry is everything a file records about a key, apart from its value.
type Entry struct {
	DB       int
	Key      []byte
	Type     Type
	ExpireAt int64 // Unix milliseconds, or None
	Idle     int64 // seconds since the last access, or None
	Freq     int   // LFU counter, or None
}
