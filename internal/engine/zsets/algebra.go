package zsets

import (
	"cmp"
	"math"
	"slices"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/dict"
	"warmfront/internal/format/listpack"
)

// operation combines several sources. Its methods are the commands.
type operation uint8

const (
	union operation = iota
	intersection
	difference
)

func (op operation) reply(c *core.Call) error {
	r, err := parseRequest(c, c.Args[1:], op.options()|allowScores)
	if err != nil {
		return err
	}
	result := op.apply(r)
	span{0, result.Len()}.writeArray(c, result, false, shapeFor(c, r.withScores))
	return nil
}

// store announces the result with an event named after the command.
func (op operation) store(c *core.Call) error {
	r, err := parseRequest(c, c.Args[2:], op.options())
	if err != nil {
		return err
	}
	result := op.apply(r).compacted(c.Options())
	c.Out.Int(int64(result.Len()))
	c.Store(c.Args[1], result, core.ClassSortedSet, c.Spec.Name)
	return nil
}

func zintercard(c *core.Call) error {
	r, err := parseRequest(c, c.Args[1:], allowLimit)
	if err != nil {
		return err
	}
	var count int64
	for range r.common {
		if count++; count == r.limit {
			break
		}
	}
	c.Out.Int(count)
	return nil
}

func (op operation) options() allowed {
	if op == difference {
		return 0
	}
	return allowWeights
}

func (op operation) apply(r *request) *ZSet {
	table := dict.New()
	switch op {
	case union:
		r.unite(table)
	case intersection:
		for member, score := range r.common {
			addScore(table, member, score)
		}
	case difference:
		r.subtract(table)
	}
	return fromTable(table)
}

// smallestFirst orders the sources by size. Sums round as Redis's do only in this order.
func (r *request) smallestFirst() {
	slices.SortStableFunc(r.sources, func(a, b source) int { return cmp.Compare(a.len(), b.len()) })
}

func (r *request) unite(table *dict.Dict) {
	r.smallestFirst()
	for _, s := range r.sources {
		for member, score := range s.each {
			score = zeroIfNaN(score * s.weight)
			if index, added := addScore(table, member, score); !added {
				_, total := table.At(index)
				setTableScore(total, r.aggregate(tableScore(total), score))
			}
		}
	}
}

// common yields the members that every source has, with their combined scores.
func (r *request) common(yield func(listpack.Element, float64) bool) {
	r.smallestFirst()
	first := r.sources[0]
members:
	for member, score := range first.each {
		total := zeroIfNaN(score * first.weight)
		for _, other := range r.sources[1:] {
			score, found := other.score(member)
			if !found {
				continue members
			}
			total = r.aggregate(total, float64(score*other.weight)) // the conversion forbids a fused multiply-add
		}
		if !yield(member, total) {
			return
		}
	}
}

// subtract copies the first source, and then for each other one walks whichever of the two is smaller.
func (r *request) subtract(table *dict.Dict) {
	for member, score := range r.sources[0].each {
		addScore(table, member, score)
	}
	var digits [listpack.MaxIntText]byte
	for _, other := range r.sources[1:] {
		if other.len() < table.Len() {
			for member := range other.each {
				table.Delete(member.Text(digits[:]))
			}
			continue
		}
		for i := table.Len() - 1; i >= 0; i-- {
			if _, found := other.score(listpack.Element{Str: table.Key(i)}); found {
				table.DeleteAt(i)
			}
		}
	}
}

// zeroIfNaN gives the score of zero times an infinity, and of the sum of opposite infinities.
func zeroIfNaN(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return score
}

func sum(total, score float64) float64 { return zeroIfNaN(total + score) }

// lower and higher keep total against NaN and against the other zero, unlike min and max.
func lower(total, score float64) float64 {
	if score < total {
		return score
	}
	return total
}

func higher(total, score float64) float64 { return -lower(-total, -score) }
