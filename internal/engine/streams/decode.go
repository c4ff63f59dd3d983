package streams

import (
	"warmfront/internal/command/dialect"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
	"warmfront/internal/format/rdb"
)

// decodeStream reads any of the three stream layouts (see Encode). The first
// lacks the counters behind lag; the third adds a time to each consumer.
// It checks everything that the rest of the package relies on, and leaves any fault in d.
func decodeStream(layout rdb.Type, d *rdb.Decoder, options *core.Options) core.Value {
	s := &stream{}
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		s.decodeNode(d)
	}
	d.Length() // the nodes have told the length already, and Redis has been known to store a wrong one
	s.last, s.added = decodeID(d), s.length
	s.refreshFirst()
	if layout != rdb.TypeStreamListpacks {
		decodeID(d) // the first ID, which the nodes have told already
		s.maxDeleted, s.added = decodeID(d), int64(d.Length())
	}
	if e, found := s.lastEntry(); found && s.last.less(e.id) {
		d.Corrupt("a stream entry is past the stream's last ID")
	}
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		s.decodeGroup(d, layout, options.Level)
	}
	return s
}

func decodeID(d *rdb.Decoder) id { return id{ms: d.Length(), seq: d.Length()} }

func decodeRawID(d *rdb.Decoder, raw []byte) id {
	if len(raw) != rawIDBytes {
		d.Corrupt("a stream ID is not 16 bytes long")
		return id{}
	}
	return idFromRaw(raw)
}

func (s *stream) decodeNode(d *rdb.Decoder) {
	n := &node{base: decodeRawID(d, d.Borrow()), pack: d.Bytes()}
	if d.Fail(listpack.Validate(n.pack)); d.Err() != nil {
		return
	}
	if !n.index() {
		d.Corrupt("a stream node is malformed")
		return
	}
	if !s.addLoadedNode(n) {
		d.Corrupt("stream entries are out of order")
	}
}

// addLoadedNode appends a node and reports whether its entries are in order.
//
// Redis lets XSETID go back over deleted entries, so only the live ones need
// be in order. If a deleted one is not, the live ones are packed afresh.
func (s *stream) addLoadedNode(n *node) bool {
	if n.live+n.deleted > 0 && (s.tail == nil || s.tail.last.less(n.base)) && n.ordered() {
		s.addNode(n)
		s.length += int64(n.live)
		return true
	}
	for at := n.head; at < listpack.End(n.pack); {
		e := n.entryAt(at)
		if at = e.end(); e.isDeleted() {
			continue
		}
		if last, found := s.lastEntry(); found && !last.id.less(e.id) {
			return false
		}
		s.add(e.id, e.copyPairs(), nodeLimits{})
	}
	return true
}

// checker walks a valid listpack that may not be a node.
type checker struct {
	pack   []byte
	at     int
	broken bool
}

func (c *checker) skip(elements int64) {
	for ; elements > 0 && !c.broken; elements-- {
		if c.broken = c.at >= listpack.End(c.pack); !c.broken {
			c.at = listpack.Next(c.pack, c.at)
		}
	}
}

func (c *checker) integer() int64 {
	start := c.at
	if c.skip(1); c.broken {
		return 0
	}
	element, _ := listpack.Read(c.pack, start)
	c.broken = !element.IsInt
	return element.Int
}

func (c *checker) count() int64 {
	n := c.integer()
	c.require(0 <= n && n <= int64(len(c.pack)))
	return n
}

func (c *checker) require(holds bool) { c.broken = c.broken || !holds }

// index fills in a node's fields from its listpack, and reports whether that has a node's layout.
func (n *node) index() bool {
	c := checker{pack: n.pack, at: listpack.First}
	live, deleted, fields := c.count(), c.count(), c.count()
	n.fieldCount, n.fields = int(fields), c.at
	c.skip(fields)
	c.require(c.integer() == 0)
	for n.head = c.at; !c.broken && c.at < listpack.End(n.pack); {
		start := c.at
		flags := c.integer()
		c.require(flags&^(flagDeleted|flagSameFields) == 0 && c.at-start == listpack.Int(flags).Size())
		n.last = id{n.base.ms + uint64(c.integer()), n.base.seq + uint64(c.integer())}
		body, elements := fields, entryPreamble+fields
		if flags&flagSameFields == 0 {
			body = 2 * c.count()
			elements = entryPreamble + 1 + body
		}
		c.skip(body)
		c.require(c.integer() == elements)
		if flags&flagDeleted == 0 {
			n.live++
		} else if n.deleted++; n.live == 0 {
			n.head = c.at
		}
	}
	return !c.broken && int64(n.live) == live && int64(n.deleted) == deleted
}

// ordered reports whether the IDs of a node's entries rise, starting no lower than its base.
func (n *node) ordered() bool {
	lowest, room := n.base, true
	for at := n.head; at < listpack.End(n.pack); {
		e := n.entryAt(at)
		if !room || e.id.less(lowest) {
			return false
		}
		lowest, room = e.id.next()
		at = e.end()
	}
	return !n.last.less(n.base)
}

func (s *stream) decodeGroup(d *rdb.Decoder, layout rdb.Type, level dialect.Level) {
	name, last := string(d.Borrow()), decodeID(d)
	read := s.ordinal(last, level)
	if layout != rdb.TypeStreamListpacks {
		read = int64(d.Length())
	}
	if s.groups[name] != nil {
		d.Corrupt("a stream has two groups of one name")
	}
	g := s.addGroup(name, last, read)
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		at := decodeRawID(d, d.Raw(rawIDBytes))
		if g.pending.get(at) != nil {
			d.Corrupt("an entry is pending twice in one group")
			return
		}
		g.addDelivery(at).record(d.Millis(), int64(d.Length()))
	}
	owned := 0
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		owned += g.decodeConsumer(d, layout).pending.size
	}
	if owned != g.pending.size {
		d.Corrupt("a pending entry belongs to no consumer")
	}
}

func (g *group) decodeConsumer(d *rdb.Decoder, layout rdb.Type) *consumer {
	name := string(d.Borrow())
	if g.consumers[name] != nil {
		d.Corrupt("a group has two consumers of one name")
	}
	member := g.addConsumer(name, d.Millis())
	if member.active = member.seen; layout == rdb.TypeStreamListpacks3 {
		member.active = d.Millis()
	}
	for left := d.Count(); left > 0 && d.Err() == nil; left-- {
		pending := g.pending.get(decodeRawID(d, d.Raw(rawIDBytes)))
		if pending == nil || pending.owner != nil {
			d.Corrupt("a consumer's entry is not pending in its group, or has two owners")
			break
		}
		pending.handTo(member)
	}
	return member
}
