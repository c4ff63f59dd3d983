package rdb

import (
	"errors"
	"fmt"
)

// Unsupported is the fault of data that shows no damage, but that this program cannot
// load: a newer version's or a module's, say. Nobody should be advised to repair it.
type Unsupported struct{ Err error }

func (u *Unsupported) Error() string { return u.Err.Error() }

// Unwrap returns the cause.
func (u *Unsupported) Unwrap() error { return u.Err }

// Unsupportedf returns an *Unsupported whose cause is made by fmt.Errorf.
func Unsupportedf(format string, args ...any) error {
	return &Unsupported{Err: fmt.Errorf(format, args...)}
}

// AsUnsupported returns the *Unsupported that err wraps, or nil.
func AsUnsupported(err error) *Unsupported {
	unsupported, _ := errors.AsType[*Unsupported](err)
	return unsupported
}

func newerVersion(v Version) error {
	return Unsupportedf("it is in RDB version %v, which is newer than this Warmfront reads: up to %v, and %v", v, Version74, VersionValkey9)
}

// readModuleName reads the ID with which a module's data begins: nine characters of six
// bits each, and a version of ten. That it is there tells such data from a damaged type byte.
func readModuleName(d *Decoder) string {
	const (
		alphabet              = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
		charBits, versionBits = 6, 10
	)
	first := d.Byte()
	if first != length64Bit {
		d.Corrupt("a module's data does not begin with its ID")
	}
	var name [9]byte
	id := d.lengthFrom(first) >> versionBits
	for i := len(name) - 1; i >= 0; i-- {
		name[i], id = alphabet[id%(1<<charBits)], id>>charBits
	}
	return string(name[:])
}
