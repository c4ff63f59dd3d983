package geo

import (
	"cmp"
	"slices"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/zsets"
	"warmfront/internal/format/listpack"
)

// neighbourhood is the most cells that a search reads.
const neighbourhood = 9

// match is a member inside the shape. Its name borrows from the sorted set.
type match struct {
	name     listpack.Element
	score    float64
	distance float64 // metres
}

// search serves GEOSEARCH, GEOSEARCHSTORE and the GEORADIUS commands.
func search(c *core.Call) error {
	var q query
	if err := q.parse(c); err != nil {
		return err
	}
	matches := q.gather()
	if q.order != unsorted {
		slices.SortStableFunc(matches, func(a, b match) int { return q.order * cmp.Compare(a.distance, b.distance) })
	}
	if q.count > 0 && q.count < int64(len(matches)) {
		matches = matches[:q.count]
	}
	if q.store {
		q.storeMatches(c, matches)
	} else {
		q.writeMatches(c, matches)
	}
	return nil
}

func (q *query) gather() (matches []match) {
	if q.set == nil {
		return nil
	}
	for _, square := range q.cover(make([]cell, 0, neighbourhood)) {
		for name, score := range q.set.Between(square.scores()) {
			if metres, inside := q.measure(pointOf(score)); inside {
				if matches = append(matches, match{name, score, metres}); q.first && int64(len(matches)) == q.count {
					return matches
				}
			}
		}
	}
	return matches
}

func (q *query) writeMatches(c *core.Call, matches []match) {
	var scratch [listpack.MaxIntText]byte
	out, extras := c.Out, q.extras()
	out.Array(len(matches))
	for _, m := range matches {
		if extras > 0 {
			out.Array(1 + extras)
		}
		out.Bulk(m.name.Text(scratch[:0]))
		if q.withDistance {
			writeDistance(out, m.distance/q.unit)
		}
		if q.withHash {
			out.Int(int64(m.score))
		}
		if q.withPoint {
			writePoint(c, pointOf(m.score))
		}
	}
}

func (q *query) storeMatches(c *core.Call, matches []match) {
	var scratch [listpack.MaxIntText]byte
	result := core.Fresh[*zsets.ZSet](c)
	for _, m := range matches {
		if q.storeDistance {
			m.score = m.distance / q.unit
		}
		result.Put(c.Options(), m.name.Text(scratch[:0]), m.score)
	}
	event := "georadiusstore"
	if isGeoSearch(c) {
		event = "geosearchstore"
	}
	if q.corners != nil && c.Propagating() {
		q.propagateResult(c, result)
	}
	c.Store(q.destination, result, core.ClassSortedSet, event)
	c.Out.Int(int64(len(matches)))
}

// propagateResult stands for a search that Redis cannot repeat.
func (q *query) propagateResult(c *core.Call, result *zsets.ZSet) {
	const wordsPerCommand = 1024
	var words [][]byte
	for name, score := range result.From(0, false) {
		words = append(words, num.AppendFloat(nil, score), name.AppendText(nil))
	}
	c.Propagate("DEL", q.destination)
	for batch := range slices.Chunk(words, wordsPerCommand) {
		c.Propagate("ZADD", append([][]byte{q.destination}, batch...)...)
	}
}
