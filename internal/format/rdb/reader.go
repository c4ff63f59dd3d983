package rdb

import (
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Faults of a file as a whole. Read wraps them in an *Error.
var (
	ErrNotRDB   = errors.New("not an RDB file")
	errChecksum = errors.New("wrong RDB checksum")
	errModule   = errors.New("the data belongs to a Redis module, and modules are not supported")
)

// Loader receives a file's records in order. Slices it is given live until the
// method returns.
type Loader interface {
	// Aux receives a note about the file. Unknown names are to be ignored.
	Aux(name, value []byte)
	// Function receives the source of a function library.
	Function(code []byte) error
	// Key must consume from d exactly one value of entry.Type, which is not a module's.
	Key(entry *Entry, d *Decoder) error
}

// Read passes one file, of any version up to MaxVersion, from d to loader and
// verifies its checksum. What follows the file is left in d.
func Read(d *Decoder, loader Loader) error {
	version := readHeader(d)
	entry := Entry{ExpireAt: None, Idle: None, Freq: None}
	for d.err == nil {
		op := d.Byte()
		if op == opEOF {
			if version >= firstChecksummed {
				verifyChecksum(d)
			}
			break
		}
		readRecord(d, op, &entry, loader)
	}
	return d.err
}

func readHeader(d *Decoder) uint64 {
	header := string(d.Raw(len(Magic) + versionDigits))
	if d.err != nil {
		return 0
	}
	version, err := strconv.ParseUint(header[len(Magic):], 10, 16)
	if header[:len(Magic)] != Magic || err != nil {
		d.Fail(ErrNotRDB)
	} else if version < 1 || version > uint64(Version72) {
		d.Fail(fmt.Errorf("RDB version %d is not supported; versions 1 to %d (Redis 7.2 and older) are", version, Version72))
	}
	return version
}

// verifyChecksum accepts zero, which Redis writes under "rdbchecksum no".
func verifyChecksum(d *Decoder) {
	computed := d.checksum()
	if stored := d.littleEndian(checksumSize); stored != 0 && stored != computed {
		d.Fail(errChecksum)
	}
}

// readRecord gathers in entry the records that describe the next key.
func readRecord(d *Decoder, op byte, entry *Entry, loader Loader) {
	switch op {
	case opExpireMillis:
		entry.ExpireAt = max(d.Millis(), 0)
	case opExpireSeconds:
		entry.ExpireAt = int64(d.littleEndian(4)) * millisecondsPerSec
	case opIdle:
		entry.Idle = int64(min(d.Length(), math.MaxInt32))
	case opFreq:
		entry.Freq = int(d.Byte())
	case opSelectDB:
		entry.DB = d.Count()
	case opResizeDB:
		_, _ = d.Count(), d.Count() // only declared, so nothing is sized by them
	case opAux:
		if name, value := d.Bytes(), d.Borrow(); d.err == nil {
			loader.Aux(name, value)
		}
	case OpFunction:
		if code := d.Borrow(); d.err == nil {
			d.Fail(loader.Function(code))
		}
	case opFunctionPreGA:
		d.Corrupt("functions from a release candidate of Redis 7.0 are not supported; load and save the file with Redis 7.0 first")
	case opModuleAux, byte(TypeModule), byte(TypeModule2):
		d.Fail(errModule)
	default:
		entry.Type = Type(op)
		readKey(d, entry, loader)
	}
}

func readKey(d *Decoder, entry *Entry, loader Loader) {
	if !Version72.Holds(entry.Type) {
		d.Fail(fmt.Errorf("unknown value type %d", entry.Type))
	}
	entry.Key = d.Append(entry.Key[:0])
	if d.err == nil {
		d.Fail(loader.Key(entry, d))
	}
	entry.ExpireAt, entry.Idle, entry.Freq = None, None, None
}
