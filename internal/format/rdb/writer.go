package rdb

import (
	"encoding/binary"
	"fmt"
	"io"
)

// Aux appends a named note about the file, such as "repl-id".
func (e *Encoder) Aux(name, value string) {
	e.Byte(opAux)
	e.String([]byte(name))
	e.String([]byte(value))
}

// Function appends the source of a function library.
func (e *Encoder) Function(code []byte) {
	e.Byte(OpFunction)
	e.String(code)
}

// FunctionIn is Function for a file of any version. One from before functions gets the
// library as a note, which this package reads and Redis passes over.
func (e *Encoder) FunctionIn(version Version, code []byte) {
	if version < Version70 {
		e.Aux(auxFunction, string(code))
	} else {
		e.Function(code)
	}
}

// SelectDB says which database the following keys belong to. A file may return
// to a database any number of times.
func (e *Encoder) SelectDB(db int) {
	e.Byte(opSelectDB)
	e.Count(db)
}

// ResizeDB tells a loader how many keys the selected database is about to get,
// and how many of them expire.
func (e *Encoder) ResizeDB(keys, expiring int) {
	e.Byte(opResizeDB)
	e.Count(keys)
	e.Count(expiring)
}

// Key appends all of a key's record but the value, which must come next.
// It ignores entry.DB: see SelectDB.
func (e *Encoder) Key(entry *Entry) {
	if entry.ExpireAt != None {
		e.Byte(opExpireMillis)
		e.Millis(entry.ExpireAt)
	}
	if entry.Idle != None {
		e.Byte(opIdle)
		e.Length(uint64(entry.Idle))
	}
	if entry.Freq != None {
		e.Buf = append(e.Buf, opFreq, byte(entry.Freq))
	}
	e.Layout(entry.Type)
	e.String(entry.Key)
}

// Writer makes a file out of records from an Encoder, by adding the header
// before them and the end mark and checksum after. It does not buffer.
type Writer struct {
	out io.Writer
	crc uint64
}

// NewWriter writes the header of a version to out.
func NewWriter(out io.Writer, version Version) (*Writer, error) {
	magic := Magic
	if version.Family() == Valkey {
		magic = valkeyMagic
	}
	w := &Writer{out: out}
	_, err := fmt.Fprintf(w, "%s%0*d", magic, HeaderSize-len(magic), uint16(version))
	return w, err
}

// Write adds encoded records.
func (w *Writer) Write(records []byte) (int, error) {
	w.crc = Checksum(w.crc, records)
	return w.out.Write(records)
}

// Finish ends the file.
func (w *Writer) Finish() error {
	end := []byte{opEOF}
	_, err := w.out.Write(binary.LittleEndian.AppendUint64(end, Checksum(w.crc, end)))
	return err
}
