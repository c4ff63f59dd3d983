package zsets

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

func writeScore(c *core.Call, score float64, found bool) {
	if found {
		c.ReplyDouble(score)
	} else {
		c.Out.Null()
	}
}

func zscore(c *core.Call) error {
	z, err := core.Read[*ZSet](c, c.Args[1])
	score, found := z.Score(c.Args[2])
	writeScore(c, score, found)
	return err
}

func zmscore(c *core.Call) error {
	z, err := core.Read[*ZSet](c, c.Args[1])
	c.Out.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		score, found := z.Score(member)
		writeScore(c, score, found)
	}
	return err
}

func zrank(c *core.Call) error {
	const withOption = 4
	withScore := len(c.Args) == withOption
	if c.Spec.HasStrayRankOption(c.Args) {
		if withScore && c.Level().WiderArities() {
			return core.ErrSyntax
		}
		return c.ArityError()
	}
	z, err := core.Read[*ZSet](c, c.Args[1])
	rank, found := z.rank(c.Args[2])
	if c.Spec.ID == command.ZRevRank {
		rank = z.Len() - 1 - rank
	}
	switch {
	case !found && withScore:
		c.Out.NullArray()
	case !found:
		c.Out.Null()
	case withScore:
		score, _ := z.Score(c.Args[2])
		c.Out.Array(2)
		c.Out.Int(int64(rank))
		c.ReplyDouble(score)
	default:
		c.Out.Int(int64(rank))
	}
	return err
}

func zrandmember(c *core.Call) error { return collection.RandomPairs[*ZSet](c, "withscores") }

// shape is how members appear in an array.
type shape uint8

const (
	membersOnly shape = iota
	flatPairs         // member, score, member, score
	nestedPairs       // an array of two for each member
)

// shapeFor returns the usual shape, in which only RESP3 nests pairs.
func shapeFor(c *core.Call, withScores bool) shape {
	switch {
	case !withScores:
		return membersOnly
	case c.Out.RESP3:
		return nestedPairs
	}
	return flatPairs
}

// span is count consecutive ranks from first upwards.
type span struct{ first, count int }

// visit passes on the members of a span, from the top down if reverse is set.
func (s span) visit(z *ZSet, reverse, withScores bool, each func(member listpack.Element, score float64)) {
	if s.count == 0 {
		return
	}
	if reverse {
		s.first += s.count - 1
	}
	z.walk(s.first, reverse, withScores, func(member listpack.Element, score float64) bool {
		each(member, score)
		s.count--
		return s.count > 0
	})
}

// writeArray replies with the members of a span.
func (s span) writeArray(c *core.Call, z *ZSet, reverse bool, form shape) {
	if form == flatPairs {
		c.Out.Array(2 * s.count)
	} else {
		c.Out.Array(s.count)
	}
	s.write(c, z, reverse, form)
}

// write is writeArray without the array's header.
func (s span) write(c *core.Call, z *ZSet, reverse bool, form shape) {
	s.visit(z, reverse, form != membersOnly, func(member listpack.Element, score float64) {
		if form == nestedPairs {
			c.Out.Array(2)
		}
		if collection.Bulk(c.Out, member); form != membersOnly {
			c.ReplyDouble(score)
		}
	})
}
