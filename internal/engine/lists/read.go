package lists

import (
	"math"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// writeElements writes count elements, at least one, starting at index.
func writeElements(c *core.Call, list *List, index, count int, reverse bool) {
	for element := range list.From(index, reverse) {
		collection.Bulk(c.Out, element)
		if count--; count == 0 {
			return
		}
	}
}

func lindex(c *core.Call) error {
	list, err := core.Read[*List](c, c.Args[1])
	if list == nil {
		c.Out.Null()
		return err
	}
	given, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	if index, exists := list.resolve(given); exists {
		collection.Bulk(c.Out, list.items.At(index))
	} else {
		c.Out.Null()
	}
	return nil
}

func lrange(c *core.Call) error {
	indexes, err := collection.ParseIndexes(c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	list, err := core.Read[*List](c, c.Args[1])
	if err != nil {
		return err
	}
	first, count := indexes.Within(list.Len())
	if c.Out.Array(count); count > 0 {
		writeElements(c, list, first, count, false)
	}
	return nil
}

// search is the options of LPOS. Zero for count or maxLen means no limit.
type search struct {
	rank, count, maxLen int64
	many                bool // COUNT was given, so the reply is an array
}

func parseSearch(c *core.Call, args [][]byte) (s search, err error) {
	s.rank, s.count = 1, 1
	for ; len(args) >= 2 && err == nil; args = args[2:] {
		switch name, value := args[0], args[1]; {
		case core.Is(name, "rank"):
			if s.rank, err = c.Negatable(value); err == nil && s.rank == 0 {
				err = core.Error("ERR RANK can't be zero: use 1 to start from the first match, " +
					"2 from the second ... or use negative to start from the end of the list")
			}
		case core.Is(name, "count"):
			s.many = true
			s.count, err = core.IntBetween(value, 0, math.MaxInt64, "ERR COUNT can't be negative")
		case core.Is(name, "maxlen"):
			s.maxLen, err = core.IntBetween(value, 0, math.MaxInt64, "ERR MAXLEN can't be negative")
		default:
			err = core.ErrSyntax
		}
	}
	if err == nil && len(args) > 0 {
		err = core.ErrSyntax
	}
	return s, err
}

// run reports the index of each match that the options select, and returns how many there were.
func (s search) run(list *List, text []byte, report func(index int64)) (found int64) {
	if list == nil {
		return 0
	}
	from, step, skip := left, int64(1), s.rank-1
	if s.rank < 0 {
		from, step, skip = right, -1, -(s.rank + 1)
	}
	target, start, seen := listpack.Of(text), from.index(list), int64(0)
	for element := range list.From(start, from == right) {
		if element.Equal(target) {
			if skip--; skip < 0 {
				report(int64(start) + step*seen)
				found++
			}
		}
		if seen++; seen == s.maxLen || found > 0 && found == s.count {
			break
		}
	}
	return found
}

func lpos(c *core.Call) error {
	s, err := parseSearch(c, c.Args[3:])
	if err != nil {
		return err
	}
	list, err := core.Read[*List](c, c.Args[1])
	if err != nil {
		return err
	}
	if s.many {
		mark := c.Out.Defer()
		c.Out.SetArray(mark, int(s.run(list, c.Args[2], c.Out.Int)))
	} else if s.run(list, c.Args[2], c.Out.Int) == 0 {
		c.Out.Null()
	}
	return nil
}
