package zsets

import (
	"iter"
	"unsafe"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/ranktree"
	"warmfront/internal/format/listpack"
)

// ZSet is a core.Value. While small it is a listpack of members and scores in
// order (packed.go). From then on it is a table from member to score, with a tree
// that keeps the table's entries in order (large.go). A nil ZSet has no members.
type ZSet struct {
	collection.Pairs
	order ranktree.Tree
}

// Type returns keyspace.SortedSet.
func (*ZSet) Type() keyspace.Type { return keyspace.SortedSet }

// Encoding returns "listpack", or "skiplist", which is the name that clients know the large form by.
func (z *ZSet) Encoding() string {
	if z.Table == nil {
		return "listpack"
	}
	return "skiplist"
}

// Len returns the number of members.
func (z *ZSet) Len() int { return z.AsPairs().Count() }

// Size returns the bytes that a large sorted set holds.
func (z *ZSet) Size() int { return z.Pairs.Size() + int(unsafe.Sizeof(z.order)) + z.order.Bytes() }

// Unpack makes the sorted set a wrapper around a listpack.
func (z *ZSet) Unpack(form keyspace.Form, data []byte) {
	z.Pairs.Unpack(form, data)
	z.order = ranktree.Tree{}
}

// Clone returns a deep copy of a large sorted set.
func (z *ZSet) Clone() core.Value {
	return &ZSet{collection.Pairs{Table: z.Table.Clone()}, z.order.Clone()}
}

// AsPairs returns the members and their stored scores, or nil for a nil ZSet.
func (z *ZSet) AsPairs() *collection.Pairs {
	if z == nil {
		return nil
	}
	return &z.Pairs
}

// WriteValue writes a stored score as a double.
func (z *ZSet) WriteValue(c *core.Call, value listpack.Element) { c.ReplyDouble(z.scoreOf(value)) }

// ValueText returns the text of a stored score. In a large sorted set that has 17 digits at every level.
func (z *ZSet) ValueText(c *core.Call, scratch []byte, value listpack.Element) []byte {
	switch {
	case z.Table != nil:
		return num.AppendFloat(scratch[:0], tableScore(value.Str))
	case c.Level().ShortDoubles():
		return num.AppendShortFloat(scratch[:0], packedScore(value))
	}
	return value.Text(scratch)
}

func (z *ZSet) scoreOf(value listpack.Element) float64 {
	if z.Table == nil {
		return packedScore(value)
	}
	return tableScore(value.Str)
}

// Score returns the score of a member.
func (z *ZSet) Score(member []byte) (score float64, found bool) {
	if z == nil {
		return 0, false
	}
	value, found := z.Value(member)
	if !found {
		return 0, false
	}
	return z.scoreOf(value), true
}

// Put adds a member or changes its score, which must not be NaN.
func (z *ZSet) Put(options *core.Options, member []byte, score float64) {
	z.put(options, member, score, z.find(member))
}

// place is where find found a member: a position in the listpack or an entry of the table.
type place struct {
	at    int
	found bool
	score float64
}

func (z *ZSet) find(member []byte) place {
	if z.Table != nil {
		return z.findLarge(member)
	}
	return z.findPacked(member)
}

// put is Put for a member that has just been looked up.
func (z *ZSet) put(options *core.Options, member []byte, score float64, old place) {
	if z.Table == nil && !old.found &&
		(!fitsPacked(options, z.Len()+1, len(member)) || len(z.Pack)+len(member) > listpack.MaxBytes) {
		z.expand()
	}
	if z.Table != nil {
		z.putLarge(member, score, old)
	} else {
		z.putPacked(member, score, old)
	}
}

// Remove deletes a member, and reports whether it was there.
func (z *ZSet) Remove(member []byte) bool {
	if z.Table == nil {
		return z.DeletePacked(member)
	}
	rank, found := z.rank(member)
	if found {
		z.removeRanks(rank, 1)
	}
	return found
}

// removeRanks deletes count members, starting at rank first.
func (z *ZSet) removeRanks(first, count int) {
	switch {
	case count == z.Len():
		z.Unpack(0, z.Pack[:0])
	case z.Table == nil:
		z.Pack = listpack.Delete(z.Pack, listpack.Seek(z.Pack, 2*first), 2*count)
	default:
		for range count {
			z.removeLarge(first)
		}
	}
}

func (z *ZSet) rank(member []byte) (rank int, found bool) {
	if z == nil {
		return 0, false
	}
	switch old := z.find(member); {
	case !old.found:
		return 0, false
	case z.Table != nil:
		return z.rankLarge(member, old.score), true
	default:
		return z.rankPacked(old.at), true
	}
}

// From yields members and scores from a rank upwards, or downwards if reverse is set.
func (z *ZSet) From(rank int, reverse bool) iter.Seq2[listpack.Element, float64] {
	return func(yield func(listpack.Element, float64) bool) { z.walk(rank, reverse, true, yield) }
}

// Between yields the members whose score is at least low and less than high, in order.
func (z *ZSet) Between(low, high float64) iter.Seq2[listpack.Element, float64] {
	return func(yield func(listpack.Element, float64) bool) {
		z.walk(z.countScores(low, false), false, true, func(member listpack.Element, score float64) bool {
			return score < high && yield(member, score)
		})
	}
}

// walk is From. Without withScores it may skip parsing the scores.
func (z *ZSet) walk(rank int, reverse, withScores bool, visit func(listpack.Element, float64) bool) {
	switch {
	case rank < 0 || rank >= z.Len():
	case z.Table == nil:
		z.walkPacked(rank, reverse, withScores, visit)
	default:
		z.order.Walk(rank, reverse, func(item ranktree.Item) bool {
			return visit(listpack.Element{Str: z.memberOf(item)}, item.Score)
		})
	}
}

// countScores returns the number of scores below limit, or up to it if orEqual is set.
func (z *ZSet) countScores(limit float64, orEqual bool) int {
	before := func(score float64) bool { return score < limit || orEqual && score == limit }
	switch {
	case z == nil:
		return 0
	case z.Table != nil:
		return z.order.Search(func(item ranktree.Item) bool { return before(item.Score) })
	}
	rank, _ := z.searchPacked(func(_, score listpack.Element) bool { return before(packedScore(score)) })
	return rank
}

// countMembers is countScores for members, which are in order only where all scores are equal.
func (z *ZSet) countMembers(limit []byte, orEqual bool) int {
	before := func(member []byte) bool {
		return string(member) < string(limit) || orEqual && string(member) == string(limit)
	}
	switch {
	case z == nil:
		return 0
	case z.Table != nil:
		return z.order.Search(func(item ranktree.Item) bool { return before(z.memberOf(item)) })
	}
	var digits [listpack.MaxIntText]byte
	rank, _ := z.searchPacked(func(member, _ listpack.Element) bool { return before(member.Text(digits[:])) })
	return rank
}
