package persist

import (
	"strconv"
	"strings"
)

// The names under which a position is stored. The first three are Redis's, which
// ignores the others.
const (
	auxID       = "repl-id"
	auxOffset   = "repl-offset"
	auxStreamDB = "repl-stream-db"

	auxQuiet          = "warmfront-repl-quiet"
	auxAncestorID     = "warmfront-repl-ancestor-id"
	auxAncestorOffset = "warmfront-repl-ancestor-offset"

	// annotationTag, which ends in the format's version, starts a position in a log.
	// NAME=VALUE words follow.
	annotationTag = "warmfront-position-1"
)

// Position is a point in a replication stream. A snapshot records it, and so does the
// end of a log after a clean shutdown, so that replication can continue from there.
// The zero value is none.
type Position struct {
	ID     string
	Offset int64
	DB     int // the database that the stream has selected
	// Quiet counts the bytes before Offset that are known to have changed no data, such as pings.
	Quiet    int64
	Ancestor Fork // zero if unknown
}

// Fork says that a stream is the same as the one called ID, up to Offset.
type Fork struct {
	ID     string
	Offset int64
}

// LastChange returns the offset from which on the data has been as it is.
func (p *Position) LastChange() int64 { return p.Offset - p.Quiet }

func (p *Position) encode(field func(name, value string)) {
	if p.ID == "" {
		return
	}
	field(auxStreamDB, strconv.Itoa(p.DB))
	field(auxID, p.ID)
	field(auxOffset, strconv.FormatInt(p.Offset, 10))
	field(auxQuiet, strconv.FormatInt(p.Quiet, 10))
	if p.Ancestor.ID != "" {
		field(auxAncestorID, p.Ancestor.ID)
		field(auxAncestorOffset, strconv.FormatInt(p.Ancestor.Offset, 10))
	}
}

func (p *Position) decode(name, value string) {
	number, _ := strconv.ParseUint(value, 10, 62)
	switch name {
	case auxID:
		p.ID = value
	case auxOffset:
		p.Offset = int64(number)
	case auxStreamDB:
		p.DB = int(number)
	case auxQuiet:
		p.Quiet = int64(number)
	case auxAncestorID:
		p.Ancestor.ID = value
	case auxAncestorOffset:
		p.Ancestor.Offset = int64(number)
	}
}

func (p *Position) annotation() string {
	words := []string{annotationTag}
	p.encode(func(name, value string) { words = append(words, name+"="+value) })
	return strings.Join(words, " ")
}

// parseAnnotation gives the zero value for any other kind of annotation.
func parseAnnotation(text string) (p Position) {
	if fields, ok := strings.CutPrefix(text, annotationTag+" "); ok {
		for field := range strings.FieldsSeq(fields) {
			name, value, _ := strings.Cut(field, "=")
			p.decode(name, value)
		}
	}
	return p
}
