package aof

import (
	"fmt"

	"warmfront/internal/format/rdb"
)

// Damage is a fault in one of a log's files.
type Damage struct {
	Path   string
	Offset int64 // where the fault is
	// Intact is the size that the file must be cut to so that it holds only
	// whole commands and transactions. It means nothing if InSnapshot is set.
	Intact     int64
	InSnapshot bool // cutting cannot repair it
	Torn       bool // the log merely stops early, as a crash leaves it
	Err        error
}

func (d *Damage) Error() string {
	return fmt.Sprintf("%s is damaged at offset %d: %v", d.Path, d.Offset, d.Err)
}

// Unwrap returns the cause.
func (d *Damage) Unwrap() error { return d.Err }

// Unreadable is a place in a log that shows no damage, but that this program cannot load:
// a newer snapshot, say, or an unknown command. Its fields are as in Damage.
type Unreadable Damage

func (u *Unreadable) Error() string {
	if u.InSnapshot {
		return fmt.Sprintf("cannot load %s: %v", u.Path, u.Err)
	}
	return fmt.Sprintf("cannot load %s past offset %d: %v", u.Path, u.Offset, u.Err)
}

// Unwrap returns the cause.
func (u *Unreadable) Unwrap() error { return u.Err }

// NotUnderstood is the error for a command that this program lacks, or lacks in that form.
func NotUnderstood(args [][]byte) error {
	return rdb.Unsupportedf("the command %.64q is a module's or a newer server's, or has an option or a payload that is; "+
		"start the server that wrote the log, and load a snapshot of its data", args[0])
}

// judged returns a fault as an *Unreadable if its cause says so.
func judged(fault *Damage) error {
	if unsupported := rdb.AsUnsupported(fault.Err); unsupported != nil {
		fault.Err = unsupported
		return (*Unreadable)(fault)
	}
	return fault
}
