package zsets

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// count is ZCOUNT or ZLEXCOUNT.
func (by measure) count(c *core.Call) error {
	in, err := by.parse(c, c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	z, err := core.Read[*ZSet](c, c.Args[1])
	c.Out.Int(int64(in.within(z).count))
	return err
}

// remove is a ZREMRANGE command, whose event has the command's name.
func (by measure) remove(c *core.Call) error {
	in, err := by.parse(c, c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	z, err := core.Write[*ZSet](c, c.Args[1])
	ranks := in.within(z)
	if ranks.count > 0 {
		z.removeRanks(ranks.first, ranks.count)
		c.Changed(c.Args[1], core.ClassSortedSet, c.Spec.Name)
	}
	c.Out.Int(int64(ranks.count))
	return err
}

// query is ZRANGE or one of its kin: what the command's name fixes, and then its options.
type query struct {
	by      measure
	reverse bool
	open    bool // options may choose by and reverse, once each
	store   bool

	withScores bool
	limit      collection.Limit
}

func (q *query) parseOptions(args [][]byte) (err error) {
	q.limit.Count = -1
	for ; len(args) > 0 && err == nil; args = args[1:] {
		switch option := args[0]; {
		case !q.store && core.Is(option, "withscores"):
			q.withScores = true
		case len(args) >= 3 && core.Is(option, "limit"):
			q.limit, err = collection.ParseLimit(args[1], args[2])
			args = args[2:]
		case q.open && !q.reverse && core.Is(option, "rev"):
			q.reverse = true
		case q.open && q.by == byRank && core.Is(option, "byscore"):
			q.by = byScore
		case q.open && q.by == byRank && core.Is(option, "bylex"):
			q.by = byMember
		default:
			err = core.ErrSyntax
		}
	}
	switch {
	case err != nil:
		return err
	case q.by == byRank && q.limit.Count != -1:
		return core.Error("ERR syntax error, LIMIT is only supported in combination with either BYSCORE or BYLEX")
	case q.by == byMember && q.withScores:
		return core.Error("ERR syntax error, WITHSCORES not supported in combination with BYLEX")
	}
	return nil
}

func (q query) run(c *core.Call) error {
	args := c.Args[1:]
	if q.store {
		args = args[1:]
	}
	if err := q.parseOptions(args[3:]); err != nil {
		return err
	}
	low, high := args[1], args[2]
	if q.reverse && q.by != byRank {
		low, high = high, low
	}
	in, err := q.by.parse(c, low, high)
	if err != nil {
		return err
	}
	z, err := core.Read[*ZSet](c, args[0])
	if err != nil {
		return err
	}
	ranks, negative := in.within(z), q.limit.Offset < 0
	if negative && z != nil && z.Table != nil && c.Level().OffsetsFromTheEnd() {
		q.limit.Offset += int64(ranks.count)
	}
	if ranks = q.narrow(ranks, z.Len()); q.store {
		if negative {
			propagateByRank(c, ranks)
		}
		q.storeRanks(c, z, ranks)
	} else {
		ranks.writeArray(c, z, q.reverse, shapeFor(c, q.withScores))
	}
	return nil
}

// narrow applies the direction and the limit to the ranks that the interval covers.
func (q *query) narrow(ranks span, length int) span {
	switch {
	case q.by == byRank && q.reverse:
		return span{length - ranks.first - ranks.count, ranks.count}
	case q.by == byRank:
		return ranks
	case q.limit.Offset < 0:
		return span{}
	}
	skipped, count := q.limit.Within(ranks.count)
	if q.reverse {
		skipped = ranks.count - skipped - count
	}
	return span{ranks.first + skipped, count}
}

// propagateByRank stands for a ZRANGESTORE whose result depends on the version and the encoding.
func propagateByRank(c *core.Call, ranks span) {
	if ranks.count == 0 {
		c.Propagate("DEL", c.Args[1])
	} else {
		c.Propagate("ZRANGESTORE", c.Args[1], c.Args[2], c.Decimal(int64(ranks.first)), c.Decimal(int64(ranks.first+ranks.count-1)))
	}
}

func (q *query) storeRanks(c *core.Call, z *ZSet, ranks span) {
	result := core.Fresh[*ZSet](c)
	if q.by == byRank && !fitsPacked(c.Options(), ranks.count, 0) {
		result.expand()
	}
	var digits [listpack.MaxIntText]byte
	ranks.visit(z, q.reverse, true, func(member listpack.Element, score float64) {
		result.put(c.Options(), member.Text(digits[:]), score, place{})
	})
	c.Out.Int(int64(ranks.count))
	c.Store(c.Args[1], result, core.ClassSortedSet, "zrangestore")
}
