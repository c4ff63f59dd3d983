package zsets

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/engine/sets"
	"warmfront/internal/format/listpack"
)

// source is an input of ZUNION and its kin: a sorted set, a set whose members all score 1, or neither.
type source struct {
	zset   *ZSet
	set    *sets.Set
	weight float64
}

func (s *source) len() int { return s.zset.Len() + s.set.Len() }

// each yields the members with their unweighted scores.
func (s *source) each(yield func(listpack.Element, float64) bool) {
	s.zset.walk(0, false, true, yield)
	for member := range s.set.Members() {
		if !yield(member, 1) {
			return
		}
	}
}

func (s *source) score(member listpack.Element) (float64, bool) {
	if s.set != nil {
		return 1, s.set.Has(member)
	}
	var digits [listpack.MaxIntText]byte
	return s.zset.Score(member.Text(digits[:]))
}

// allowed is a set of options that a command of this kind takes.
type allowed uint8

const (
	allowWeights allowed = 1 << iota // and AGGREGATE
	allowScores
	allowLimit
)

// request is the arguments of ZUNION and its kin.
type request struct {
	sources    []source
	aggregate  func(total, score float64) float64
	withScores bool
	limit      int64
}

// parseRequest reads "numkeys key... options" and opens the keys.
func parseRequest(c *core.Call, args [][]byte, allow allowed) (*request, error) {
	keys, err := core.Int(args[0])
	switch {
	case err != nil:
		return nil, err
	case keys < 1:
		return nil, core.Error("ERR at least 1 input key is needed for '" + c.Spec.Name + "' command")
	case keys >= int64(len(args)):
		return nil, core.ErrSyntax
	}
	r := &request{sources: make([]source, keys), aggregate: sum}
	for i := range r.sources {
		if r.sources[i], err = openSource(c, args[1+i]); err != nil {
			return nil, err
		}
	}
	for args = args[1+keys:]; len(args) > 0 && err == nil; {
		args, err = r.parseOption(c, args[0], args[1:], allow)
	}
	return r, err
}

func openSource(c *core.Call, key []byte) (source, error) {
	s, entry := source{weight: 1}, c.Lookup(key)
	switch {
	case !entry.Exists():
	case entry.Type() == keyspace.SortedSet:
		s.zset, _ = c.View(entry).(*ZSet)
	case entry.Type() == keyspace.Set:
		s.set, _ = c.View(entry).(*sets.Set)
	default:
		return s, core.ErrWrongType
	}
	return s, nil
}

// parseOption reads one option, and returns the arguments after it.
func (r *request) parseOption(c *core.Call, name []byte, args [][]byte, allow allowed) (rest [][]byte, err error) {
	switch {
	case allow&allowWeights != 0 && len(args) >= len(r.sources) && core.Is(name, "weights"):
		for i := range r.sources {
			var ok bool
			if r.sources[i].weight, ok = c.ParseFloat(args[i]); !ok {
				return nil, core.Error("ERR weight value is not a float")
			}
		}
		return args[len(r.sources):], nil
	case allow&allowWeights != 0 && len(args) > 0 && core.Is(name, "aggregate"):
		return args[1:], r.setAggregate(args[0])
	case allow&allowScores != 0 && core.Is(name, "withscores"):
		r.withScores = true
		return args, nil
	case allow&allowLimit != 0 && len(args) > 0 && core.Is(name, "limit"):
		r.limit, err = collection.ParseCardinalityLimit(args[0])
		return args[1:], err
	}
	return nil, core.ErrSyntax
}

func (r *request) setAggregate(name []byte) error {
	switch {
	case core.Is(name, "sum"):
		r.aggregate = sum
	case core.Is(name, "min"):
		r.aggregate = lower
	case core.Is(name, "max"):
		r.aggregate = higher
	default:
		return core.ErrSyntax
	}
	return nil
}
