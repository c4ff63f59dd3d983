package streams

import (
	"warmfront/internal/command/dialect"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// report writes the fields of XINFO's maps.
type report struct {
	*resp.Writer
	level dialect.Level
}

func (r report) number(name string, n int64) {
	r.BulkString(name)
	r.Int(n)
}

func (r report) numberOrNull(name string, n int64, known bool) {
	if r.BulkString(name); known {
		r.Int(n)
	} else {
		r.Null()
	}
}

func (r report) name(value string) {
	r.BulkString("name")
	r.BulkString(value)
}

func (r report) id(name string, at id) {
	r.BulkString(name)
	writeID(r.Writer, at)
}

func (r report) entry(name string, e entry, found bool) {
	if r.BulkString(name); found {
		writeEntry(r.Writer, &e)
	} else {
		r.Null()
	}
}

func (r report) list(name string, length int) {
	r.BulkString(name)
	r.Array(length)
}

// progress writes three fields.
func (r report) progress(g *group) {
	r.id("last-delivered-id", g.last)
	r.numberOrNull("entries-read", g.read, g.read != unknownCount)
	lag, known := g.lag(r.level)
	r.numberOrNull("lag", lag, known)
}

// totals writes seven fields. Those named for a radix tree describe the B+ tree that stands in for it.
func (r report) totals(s *stream) {
	r.number("length", s.length)
	r.number("radix-tree-keys", int64(s.nodes.size))
	r.number("radix-tree-nodes", int64(s.nodes.root.pages()))
	r.id("last-generated-id", s.last)
	r.id("max-deleted-entry-id", s.maxDeleted)
	r.number("entries-added", s.added)
	r.id("recorded-first-entry-id", s.first)
}

// deliveries writes two fields: how many are pending, and up to count of them (all, for 0).
func (r report) deliveries(pending *tree[*delivery], count int64, withOwner bool) {
	left := int64(pending.size)
	r.number("pel-count", left)
	if count > 0 {
		left = min(left, count)
	}
	r.list("pending", int(left))
	for d := range pending.from(id{}) {
		if left--; left < 0 {
			break
		}
		if withOwner {
			r.Array(4)
			writeID(r.Writer, d.id)
			r.BulkString(d.owner.name)
		} else {
			r.Array(3)
			writeID(r.Writer, d.id)
		}
		r.Int(d.time)
		r.Int(d.count)
	}
}

// consumer opens a map of so many fields, and one for activity where the level has that. It writes the first.
func (r report) consumer(member *consumer, fields int) {
	if r.level.ConsumerActivity() {
		fields++
	}
	r.Map(fields)
	r.name(member.name)
}

func (r report) fullGroup(g *group, count int64) {
	r.Map(7)
	r.name(g.name)
	r.progress(g)
	r.deliveries(&g.pending, count, true)
	r.list("consumers", len(g.consumers))
	for _, member := range byName(g.consumers) {
		r.consumer(member, 4)
		if r.number("seen-time", member.seen); r.level.ConsumerActivity() {
			r.number("active-time", member.active)
		}
		r.deliveries(&member.pending, count, false)
	}
}

// parseFull reads "FULL [COUNT n]".
func parseFull(c *core.Call, args [][]byte) (count int64, err error) {
	const defaultCount = 10
	switch {
	case len(args) == 1 && core.Is(args[0], "full"):
		return defaultCount, nil
	case len(args) != 3 || !core.Is(args[0], "full") || !core.Is(args[1], "count"):
		return 0, c.SubcommandError()
	}
	if count, err = core.Int(args[2]); count < 0 {
		count = defaultCount
	}
	return count, err
}

func describeStream(c *core.Call) error {
	s, err := existing(core.Read[*stream](c, c.Args[2]))
	if err != nil {
		return err
	}
	r := report{c.Out, c.Level()}
	if len(c.Args) == 3 {
		r.Map(10)
		r.totals(s)
		r.number("groups", int64(len(s.groups)))
		e, found := s.firstIn(id{}, largestID())
		r.entry("first-entry", e, found)
		e, found = s.lastEntry()
		r.entry("last-entry", e, found)
		return nil
	}
	count, err := parseFull(c, c.Args[3:])
	if err != nil {
		return err
	}
	r.Map(9)
	r.totals(s)
	r.BulkString("entries")
	writeEntries(c.Out, s.ascending(id{}, largestID()), count)
	r.list("groups", len(s.groups))
	for _, g := range byName(s.groups) {
		r.fullGroup(g, count)
	}
	return nil
}

func describeGroups(c *core.Call) error {
	s, err := existing(core.Read[*stream](c, c.Args[2]))
	if err != nil {
		return err
	}
	r := report{c.Out, c.Level()}
	r.Array(len(s.groups))
	for _, g := range byName(s.groups) {
		r.Map(6)
		r.name(g.name)
		r.number("consumers", int64(len(g.consumers)))
		r.number("pending", int64(g.pending.size))
		r.progress(g)
	}
	return nil
}

func describeConsumers(c *core.Call) error {
	s, err := existing(core.Read[*stream](c, c.Args[2]))
	if err != nil {
		return err
	}
	g, r := s.group(c.Args[3]), report{c.Out, c.Level()}
	if g == nil {
		return noGroup(c.Args[2], c.Args[3])
	}
	r.Array(len(g.consumers))
	for _, member := range byName(g.consumers) {
		r.consumer(member, 3)
		r.number("pending", int64(member.pending.size))
		r.number("idle", max(c.Now()-member.seen, 0))
		switch {
		case !r.level.ConsumerActivity():
		case member.active == neverActive:
			r.number("inactive", neverActive)
		default:
			r.number("inactive", max(c.Now()-member.active, 0))
		}
	}
	return nil
}
