package keyspace

import (
	"bytes"
	"encoding/binary"
	"math"
)

// Type is the Redis data type of a value.
type Type uint8

// The data types. None marks a free slot and a missing key.
const (
	None Type = iota
	String
	List
	Set
	SortedSet
	Hash
	Stream
	TypeCount
)

// String returns the name that the TYPE command gives.
func (t Type) String() string {
	return [TypeCount]string{"none", "string", "list", "set", "zset", "hash", "stream"}[t]
}

// Form tells apart up to three packed layouts of one type: 0, 1 and 2. Their
// meaning belongs to the type.
type Form uint8

// formObject marks an entry whose value is a position in Table.objects.
const formObject Form = 3

// An entry has one of three layouts, each followed by the key and the value:
//
//	short:  flags, access (3), key length (1), value length (1)
//	timed:  short, then deadline (8), position in the deadline index (4)
//	long:   flags, access (3), key length (4), value length (4), deadline (8), position (4)
//
// A long entry always has room for a deadline, so EXPIRE never copies a large value.
const (
	typeMask  = 0b111
	formShift = 3
	flagTimed = 1 << 5
	flagLong  = 1 << 6
	flagEpoch = 1 << 7 // see walk.go

	shortHeader = 6
	timerSize   = 12
	longHeader  = 12 + timerSize
)

// MaxLength is the length of the longest key or packed value.
const MaxLength = math.MaxUint32

// NoDeadline is the deadline of a key that never expires.
const NoDeadline int64 = 0

// Entry is a view of one stored key. It is valid until that key is next put or
// deleted, or the table is compacted. The zero Entry is a missing key.
type Entry struct {
	data []byte // the whole slot
	ref  ref
}

// Exists reports whether the entry is a stored key.
func (e Entry) Exists() bool { return e.data != nil }

// StillHolds reports whether e, which was once found under key and may have become
// invalid, is that key's entry now. A slot that is given up is marked free, and a key
// has only one, so the slot's own bytes decide.
func (e Entry) StillHolds(key []byte) bool {
	return e.Exists() && e.Type() != None && bytes.Equal(e.Key(), key)
}

// Type returns the type of the value.
func (e Entry) Type() Type { return Type(e.data[0] & typeMask) }

// Form returns the layout of a packed value.
func (e Entry) Form() Form { return Form(e.data[0] >> formShift & 0b11) }

// IsObject reports whether the value is an Object rather than packed bytes.
func (e Entry) IsObject() bool { return e.Form() == formObject }

// Access returns the 24 bits kept for the eviction policy.
func (e Entry) Access() uint32 { return binary.LittleEndian.Uint32(e.data) >> 8 }

// SetAccess stores the low 24 bits of access.
func (e Entry) SetAccess(access uint32) {
	binary.LittleEndian.PutUint32(e.data, access<<8|uint32(e.data[0]))
}

// Key returns the key, borrowed from the entry.
func (e Entry) Key() []byte {
	header, keyLen, _ := e.layout()
	return e.data[header : header+keyLen : header+keyLen]
}

// Value returns the packed value, borrowed from the entry. It is never nil.
func (e Entry) Value() []byte {
	header, keyLen, valueLen := e.layout()
	start := header + keyLen
	return e.data[start : start+valueLen : start+valueLen]
}

// Deadline returns the Unix millisecond after which the key is gone, or NoDeadline.
func (e Entry) Deadline() int64 {
	if !e.timed() {
		return NoDeadline
	}
	return int64(binary.LittleEndian.Uint64(e.timer()))
}

func (e Entry) timed() bool { return e.data[0]&flagTimed != 0 }

func (e Entry) timer() []byte {
	if e.data[0]&flagLong != 0 {
		return e.data[longHeader-timerSize:]
	}
	return e.data[shortHeader:]
}

func (e Entry) timerPosition() int { return int(binary.LittleEndian.Uint32(e.timer()[8:])) }

func (e Entry) setTimerPosition(position int) {
	binary.LittleEndian.PutUint32(e.timer()[8:], uint32(position))
}

func (e Entry) layout() (header, keyLen, valueLen int) {
	flags := e.data[0]
	if flags&flagLong != 0 {
		lengths := binary.LittleEndian.Uint64(e.data[4:])
		return longHeader, int(uint32(lengths)), int(lengths >> 32)
	}
	return shortHeader + int(flags&flagTimed)/flagTimed*timerSize, int(e.data[4]), int(e.data[5])
}

// headerFor picks the layout for an entry's contents.
func headerFor(keyLen, valueLen int, deadline int64) (size int, flags byte) {
	size = shortHeader
	if deadline != NoDeadline {
		size, flags = shortHeader+timerSize, flagTimed
	}
	if keyLen > math.MaxUint8 || valueLen > math.MaxUint8 {
		return longHeader, flags | flagLong
	}
	return size, flags
}

func (e Entry) writeHeader(flags byte, access uint32, keyLen, valueLen int, deadline int64) {
	binary.LittleEndian.PutUint32(e.data, access<<8|uint32(flags))
	if flags&flagLong != 0 {
		binary.LittleEndian.PutUint64(e.data[4:], uint64(valueLen)<<32|uint64(keyLen))
	} else {
		e.data[4], e.data[5] = byte(keyLen), byte(valueLen)
	}
	if flags&flagTimed != 0 {
		binary.LittleEndian.PutUint64(e.timer(), uint64(deadline))
	}
}
