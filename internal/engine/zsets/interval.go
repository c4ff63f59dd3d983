package zsets

import (
	"bytes"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
)

// measure is what the ends of a range are given in.
type measure uint8

const (
	byRank measure = iota
	byScore
	byMember
)

// bound is one end of a range of scores or members.
type bound struct {
	score     float64
	member    []byte
	exclusive bool
	extreme   byte // '-' or '+' for the bounds below and above every member
}

// interval is a range in any measure.
type interval struct {
	by        measure
	ranks     collection.Indexes
	low, high bound
}

func (by measure) parse(c *core.Call, low, high []byte) (in interval, err error) {
	in.by = by
	if by == byRank {
		in.ranks, err = collection.ParseIndexes(low, high)
		return in, err
	}
	if in.low, err = by.parseBound(c, low); err == nil {
		in.high, err = by.parseBound(c, high)
	}
	return in, err
}

func (by measure) parseBound(c *core.Call, arg []byte) (bound, error) {
	if by == byMember {
		return parseMemberBound(arg)
	}
	text, exclusive := bytes.CutPrefix(arg, []byte("("))
	score, ok := num.ParseLooseFloat(text)
	if !ok || !c.AdmitsBound(text) {
		return bound{}, core.Error("ERR min or max is not a float")
	}
	return bound{score: score, exclusive: exclusive}, nil
}

func parseMemberBound(arg []byte) (bound, error) {
	switch {
	case len(arg) == 0:
	case arg[0] == '[' || arg[0] == '(':
		return bound{member: arg[1:], exclusive: arg[0] == '('}, nil
	case (arg[0] == '-' || arg[0] == '+') && (len(arg) == 1 || arg[1] == 0):
		return bound{extreme: arg[0]}, nil
	}
	return bound{}, core.Error("ERR min or max not valid string range item")
}

// within returns the ranks that the interval covers.
func (in *interval) within(z *ZSet) span {
	if in.by == byRank {
		first, count := in.ranks.Within(z.Len())
		return span{first, count}
	}
	first := in.countBelow(z, &in.low, in.low.exclusive)
	return span{first, max(in.countBelow(z, &in.high, !in.high.exclusive)-first, 0)}
}

func (in *interval) countBelow(z *ZSet, b *bound, orEqual bool) int {
	switch {
	case in.by == byScore:
		return z.countScores(b.score, orEqual)
	case b.extreme == '-':
		return 0
	case b.extreme == '+':
		return z.Len()
	}
	return z.countMembers(b.member, orEqual)
}
