package streams

import (
	"fmt"
	"iter"
	"math"

	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
	"warmfront/internal/net/resp"
)

// This file holds how IDs, entries and groups appear in arguments and replies.

const errInvalidID core.Error = "ERR Invalid stream ID specified as stream command argument"

func idArgument(arg []byte) (id, error) {
	parsed, ok := parseID(arg, 0)
	if !ok {
		return id{}, errInvalidID
	}
	return parsed, nil
}

// leadingIDs counts the arguments before the first that is not an ID.
func leadingIDs(args [][]byte) int {
	for i, arg := range args {
		if _, ok := parseID(arg, 0); !ok {
			return i
		}
	}
	return len(args)
}

// parsedIDs yields arguments that leadingIDs has accepted.
func parsedIDs(args [][]byte) iter.Seq[id] {
	return func(yield func(id) bool) {
		for _, arg := range args {
			if parsed, _ := parseID(arg, 0); !yield(parsed) {
				return
			}
		}
	}
}

// interval is a range of IDs that includes both ends.
type interval struct{ low, high id }

// parseInterval reads two bounds, of which those that start with "(" are exclusive.
func parseInterval(lowArg, highArg []byte) (span interval, err error) {
	if span.low, err = intervalBound(lowArg, 0, id.next, "ERR invalid start ID for the interval"); err != nil {
		return span, err
	}
	span.high, err = intervalBound(highArg, math.MaxUint64, id.previous, "ERR invalid end ID for the interval")
	return span, err
}

func intervalBound(arg []byte, defaultSeq uint64, inward func(id) (id, bool), noRoom core.Error) (id, error) {
	exclusive := len(arg) > 1 && arg[0] == '('
	parse := parseBound
	if exclusive {
		parse, arg = parseID, arg[1:]
	}
	bound, ok := parse(arg, defaultSeq)
	if !ok {
		return bound, errInvalidID
	}
	if exclusive {
		if bound, ok = inward(bound); !ok {
			return bound, noRoom
		}
	}
	return bound, nil
}

// group returns the group of that name, or nil. The stream may be nil.
func (s *stream) group(name []byte) *group {
	if s == nil {
		return nil
	}
	return s.groups[string(name)]
}

func noKeyOrGroup(key, name []byte, suffix string) error {
	return core.Error(fmt.Sprintf("NOGROUP No such key '%s' or consumer group '%s'%s", core.Printable(key), core.Printable(name), suffix))
}

func noGroup(key, name []byte) error {
	return core.Error(fmt.Sprintf("NOGROUP No such consumer group '%s' for key name '%s'", core.Printable(name), core.Printable(key)))
}

func (a id) text() []byte { return a.appendText(make([]byte, 0, maxIDText)) }

func writeID(out *resp.Writer, at id) {
	var text [maxIDText]byte
	out.Bulk(at.appendText(text[:0]))
}

func writeEntry(out *resp.Writer, e *entry) {
	var scratch [listpack.MaxIntText]byte
	out.Array(2)
	writeID(out, e.id)
	out.Array(2 * e.pairs)
	for element := range e.elements {
		out.Bulk(element.Text(scratch[:0]))
	}
}

// writeEntries writes an array of at most count entries, or of all if count is 0.
func writeEntries(out *resp.Writer, entries iter.Seq[entry], count int64) {
	mark, written := out.Defer(), 0
	for e := range entries {
		writeEntry(out, &e)
		if written++; int64(written) == count {
			break
		}
	}
	out.SetArray(mark, written)
}
