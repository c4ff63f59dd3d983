package rdb

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"strconv"
)

// Faults of a file as a whole. Read wraps them in an *Error.
var (
	ErrNotRDB   = errors.New("not an RDB file")
	errChecksum = errors.New("wrong RDB checksum")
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

// HasMagic reports whether a file that starts with these bytes is a snapshot of either family.
func HasMagic(start []byte) bool {
	return bytes.HasPrefix(start, []byte(Magic)) || bytes.HasPrefix(start, []byte(valkeyMagic))
}

// Read passes one file, of any known version, from d to loader and verifies its checksum.
// What follows the file is left in d. The error for a sound file wraps an *Unsupported.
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
		readRecord(d, version, op, &entry, loader)
	}
	return d.err
}

func readHeader(d *Decoder) Version {
	header := d.Raw(HeaderSize)
	if d.err != nil {
		return 0
	}
	digits, isValkey := bytes.CutPrefix(header, []byte(valkeyMagic))
	if !isValkey {
		digits = header[len(Magic):]
	}
	number, err := strconv.ParseUint(string(digits), 10, 16)
	version := Version(number)
	switch {
	case !HasMagic(header) || err != nil || version == 0 || isValkey && version.Family() != Valkey:
		d.Fail(ErrNotRDB)
	case !version.Known() || !isValkey && version.Family() == Valkey:
		d.Fail(newerVersion(version))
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
func readRecord(d *Decoder, version Version, op byte, entry *Entry, loader Loader) {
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
	case opSlotInfo:
		_, _, _ = d.Length(), d.Length(), d.Length() // the slot, its keys, and those that expire
	case opSlotImport:
		skipSlotImport(d, version)
	case opAux:
		readAux(d, loader)
	case OpFunction:
		if code := d.Borrow(); d.err == nil {
			d.Fail(loader.Function(code))
		}
	case opFunctionPreGA:
		d.Fail(Unsupportedf("it has functions from a release candidate of Redis 7.0; load and save it with Redis 7.0 first"))
	case opModuleAux:
		d.Fail(Unsupportedf("it has data of the module type %s, and a storage node runs no modules", readModuleName(d)))
	default:
		entry.Type = version.layout(op)
		readKey(d, op, entry, loader)
	}
}

// skipSlotImport passes over the name of a job and its ranges of slots.
func skipSlotImport(d *Decoder, version Version) {
	if version.Family() != Valkey {
		d.Fail(unknownType(opSlotImport))
	}
	d.Borrow()
	for left := d.Count(); left > 0 && d.err == nil; left-- {
		_, _ = d.Length(), d.Length()
	}
}

func readAux(d *Decoder, loader Loader) {
	switch name, value := d.Bytes(), d.Borrow(); {
	case d.err != nil:
	case string(name) == auxFunction:
		d.Fail(loader.Function(value))
	default:
		loader.Aux(name, value)
	}
}

func unknownType(op byte) error { return fmt.Errorf("unknown value type %d", op) }

func readKey(d *Decoder, op byte, entry *Entry, loader Loader) {
	if entry.Type.Since() == 0 {
		d.Fail(unknownType(op))
	}
	entry.Key = d.Append(entry.Key[:0])
	if entry.Type.IsModule() {
		d.Fail(Unsupportedf("its key %.100q is of the module type %s, and a storage node runs no modules", entry.Key, readModuleName(d)))
	}
	if d.err == nil {
		d.Fail(loader.Key(entry, d))
	}
	entry.ExpireAt, entry.Idle, entry.Freq = None, None, None
}
