package streams

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

func xack(c *core.Call) error {
	s, err := core.Write[*stream](c, c.Args[1])
	g, ids := s.group(c.Args[2]), c.Args[3:]
	if g == nil {
		c.Out.Int(0)
		return err
	}
	if leadingIDs(ids) < len(ids) {
		return errInvalidID
	}
	before := g.pending.size
	for at := range parsedIDs(ids) {
		if d := g.pending.get(at); d != nil {
			g.acknowledge(d)
			c.Dirty()
		}
	}
	c.Out.Int(int64(before - g.pending.size))
	return nil
}

// namedGroup returns the group of a command that starts "key group", given its opened key.
func namedGroup(c *core.Call, s *stream, err error) (*group, error) {
	g := s.group(c.Args[2])
	if g == nil && err == nil {
		err = noKeyOrGroup(c.Args[1], c.Args[2], "")
	}
	return g, err
}

// pendingQuery is the optional arguments of XPENDING.
type pendingQuery struct {
	interval
	minIdle, count int64
	consumer       [][]byte // none, or the name first
}

func parsePendingQuery(args [][]byte) (q pendingQuery, err error) {
	const rangeWords, mostWords = 3, 6
	if len(args) < rangeWords || len(args) > mostWords {
		return q, core.ErrSyntax
	}
	if core.Is(args[0], "idle") {
		if q.minIdle, err = core.Int(args[1]); err != nil {
			return q, err
		}
		if args = args[2:]; len(args) < rangeWords {
			return q, core.ErrSyntax
		}
	}
	if q.count, err = core.Int(args[2]); err != nil {
		return q, err
	}
	q.consumer = args[rangeWords:]
	q.interval, err = parseInterval(args[0], args[1])
	return q, err
}

func xpending(c *core.Call) (err error) {
	var q pendingQuery
	summary := len(c.Args) == 3
	if !summary {
		if q, err = parsePendingQuery(c.Args[3:]); err != nil {
			return err
		}
	}
	s, err := core.Read[*stream](c, c.Args[1])
	g, err := namedGroup(c, s, err)
	switch {
	case err != nil:
		return err
	case summary:
		summarisePending(c.Out, g)
	case len(q.consumer) == 0:
		q.list(c, &g.pending)
	case g.consumers[string(q.consumer[0])] != nil:
		q.list(c, &g.consumers[string(q.consumer[0])].pending)
	default:
		c.Out.Array(0)
	}
	return nil
}

func summarisePending(out *resp.Writer, g *group) {
	out.Array(4)
	out.Int(int64(g.pending.size))
	if g.pending.size == 0 {
		out.Null()
		out.Null()
		out.NullArray()
		return
	}
	writeID(out, g.pending.ceiling(id{}).id)
	writeID(out, g.pending.floor(largestID()).id)
	mark, written := out.Defer(), 0
	for _, member := range byName(g.consumers) {
		if member.pending.size > 0 {
			out.Array(2)
			out.BulkString(member.name)
			out.BulkInt(int64(member.pending.size))
			written++
		}
	}
	out.SetArray(mark, written)
}

func (d *delivery) idle(now int64) int64 { return max(now-d.time, 0) }

func (q *pendingQuery) list(c *core.Call, pending *tree[*delivery]) {
	mark, written := c.Out.Defer(), 0
	for d := range pending.from(q.low) {
		if int64(written) >= q.count || q.high.less(d.id) {
			break
		}
		if idle := d.idle(c.Now()); idle >= q.minIdle {
			c.Out.Array(4)
			writeID(c.Out, d.id)
			c.Out.BulkString(d.owner.name)
			c.Out.Int(idle)
			c.Out.Int(d.count)
			written++
		}
	}
	c.Out.SetArray(mark, written)
}
