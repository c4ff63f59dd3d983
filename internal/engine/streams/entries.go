package streams

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

func xlen(c *core.Call) error {
	s, err := core.Read[*stream](c, c.Args[1])
	if s == nil {
		c.Out.Int(0)
		return err
	}
	c.Out.Int(s.length)
	return nil
}

// xrange serves XRANGE and XREVRANGE.
func xrange(c *core.Call) error {
	low, high, walk := c.Args[2], c.Args[3], (*stream).ascending
	if c.Spec.ID == command.XRevRange {
		low, high, walk = high, low, (*stream).descending
	}
	span, err := parseInterval(low, high)
	if err != nil {
		return err
	}
	var count int64
	for args := c.Args[4:]; len(args) > 0; args = args[2:] {
		if len(args) < 2 || !core.Is(args[0], "count") {
			return core.ErrSyntax
		}
		if count, err = core.Int(args[1]); err != nil {
			return err
		}
	}
	s, err := core.Read[*stream](c, c.Args[1])
	switch {
	case s == nil:
		c.Out.Array(0)
	case len(c.Args) > 4 && count <= 0:
		c.Out.NullArray()
	default:
		writeEntries(c.Out, walk(s, span.low, span.high), count)
	}
	return err
}

func xdel(c *core.Call) error {
	key, ids := c.Args[1], c.Args[2:]
	s, err := core.Write[*stream](c, key)
	if s == nil {
		c.Out.Int(0)
		return err
	}
	if leadingIDs(ids) < len(ids) {
		return errInvalidID
	}
	before := s.length
	for at := range parsedIDs(ids) {
		s.remove(at)
	}
	if s.length < before {
		c.Changed(key, core.ClassStream, "xdel")
	}
	c.Out.Int(before - s.length)
	return nil
}

// counters is the arguments of XSETID.
type counters struct {
	last, maxDeleted id
	added            int64 // or unknownCount
}

func parseCounters(args [][]byte) (n counters, err error) {
	n.added = unknownCount
	n.last, err = idArgument(args[0])
	for args = args[1:]; err == nil && len(args) > 0; args = args[2:] {
		switch {
		case len(args) >= 2 && core.Is(args[0], "entriesadded"):
			n.added, err = core.NonNegative(args[1], "ERR entries_added must be positive")
		case len(args) >= 2 && core.Is(args[0], "maxdeletedid"):
			if n.maxDeleted, err = idArgument(args[1]); err == nil && n.last.less(n.maxDeleted) {
				err = core.Error("ERR The ID specified in XSETID is smaller than the provided max_deleted_entry_id")
			}
		default:
			return n, core.ErrSyntax
		}
	}
	return n, err
}

func xsetID(c *core.Call) error {
	key := c.Args[1]
	n, err := parseCounters(c.Args[2:])
	if err != nil {
		return err
	}
	s, err := existing(core.Write[*stream](c, key))
	if err != nil {
		return err
	}
	switch top, found := s.lastEntry(); {
	case n.last.less(s.maxDeleted) && c.Level().GuardsDeletedIDs() && !c.Client().Replay:
		return core.Error("ERR The ID specified in XSETID is smaller than current max_deleted_entry_id")
	case found && n.last.less(top.id):
		return core.Error("ERR The ID specified in XSETID is smaller than the target stream top item")
	case n.added != unknownCount && n.added < s.length:
		return core.Error("ERR The entries_added specified in XSETID is smaller than the target stream length")
	}
	s.last = n.last
	if n.added != unknownCount {
		s.added = n.added
	}
	if !n.maxDeleted.isZero() {
		s.maxDeleted = n.maxDeleted
	}
	record(c, key, "xsetid")
	c.Out.OK()
	return nil
}

// existing turns a missing key into an error.
func existing(s *stream, err error) (*stream, error) {
	if s == nil && err == nil {
		return nil, core.ErrNoSuchKey
	}
	return s, err
}

// record announces a change to a stream's bookkeeping, which WATCH does not see.
func record(c *core.Call, key []byte, event string) {
	c.Dirty()
	c.Notify(key, core.ClassStream, event)
}
