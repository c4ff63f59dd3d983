package zsets

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
)

// end is the bottom or the top of a sorted set. Its methods are the commands that work there.
type end bool

const (
	lowest  end = false
	highest end = true
)

// names returns the plain command that pops from this end, and its event.
func (e end) names() (plain, event string) {
	if e == highest {
		return "ZPOPMAX", "zpopmax"
	}
	return "ZPOPMIN", "zpopmin"
}

// ranks returns up to count ranks at this end.
func (e end) ranks(z *ZSet, count int) span {
	count = min(count, z.Len())
	if e == highest {
		return span{z.Len() - count, count}
	}
	return span{0, count}
}

func (e end) drop(c *core.Call, key []byte, z *ZSet, ranks span) {
	_, event := e.names()
	z.removeRanks(ranks.first, ranks.count)
	c.Changed(key, core.ClassSortedSet, event)
}

func (e end) pop(c *core.Call) (err error) {
	count, form := int64(1), flatPairs
	if len(c.Args) > 3 {
		return core.ErrSyntax
	}
	if len(c.Args) == 3 {
		if count, err = core.Count(c.Args[2]); err != nil {
			return err
		}
		form = shapeFor(c, true)
	}
	z, err := core.Write[*ZSet](c, c.Args[1])
	ranks := e.ranks(z, int(count))
	if ranks.writeArray(c, z, e == highest, form); ranks.count > 0 {
		e.drop(c, c.Args[1], z, ranks)
	}
	return err
}

func (e end) blockingPop(c *core.Call) error {
	pop, err := collection.ParseBlockingPop(c)
	if err != nil {
		return err
	}
	key, z, err := collection.OpenFirst[*ZSet](c, &pop)
	if z == nil {
		return err
	}
	ranks := e.ranks(z, 1)
	c.Out.Array(3)
	c.Out.Bulk(key)
	ranks.write(c, z, e == highest, flatPairs)
	e.drop(c, key, z, ranks)
	plain, _ := e.names()
	c.Propagate(plain, key)
	return nil
}

func multiPop(c *core.Call) error {
	pop, err := collection.ParseMultiPop(c, collection.Ends{First: "min", Last: "max"}, c.Spec.ID == command.BZMPop)
	if err != nil {
		return err
	}
	key, z, err := collection.OpenFirst[*ZSet](c, &pop)
	if z == nil {
		return err
	}
	from := end(pop.Last)
	ranks := from.ranks(z, pop.Count)
	c.Out.Array(2)
	c.Out.Bulk(key)
	ranks.writeArray(c, z, from == highest, nestedPairs)
	from.drop(c, key, z, ranks)
	plain, _ := from.names()
	c.Propagate(plain, key, c.Decimal(int64(ranks.count)))
	return nil
}
