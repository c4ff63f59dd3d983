package lists

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// end is the head or the tail of a list. Its methods are the commands that work there.
type end bool

const (
	left  end = false
	right end = true
)

func endNames() collection.Ends { return collection.Ends{First: "left", Last: "right"} }

func (e end) choose(ifLeft, ifRight string) string {
	if e == left {
		return ifLeft
	}
	return ifRight
}

// index returns the index of the element at this end.
func (e end) index(list *List) int {
	if e == left {
		return 0
	}
	return list.Len() - 1
}

func (e end) add(c *core.Call, list *List, element listpack.Element) {
	if e == left {
		list.insert(c.Options(), 0, element)
	} else {
		list.insert(c.Options(), list.Len(), element)
	}
}

func (e end) drop(list *List, count int) {
	if e == left {
		list.items.Delete(0, count)
	} else {
		list.items.Delete(list.Len()-count, count)
	}
}

// take moves count elements, at least one, from the list to the reply.
func (e end) take(c *core.Call, key []byte, list *List, count int) {
	writeElements(c, list, e.index(list), count, e == right)
	e.drop(list, count)
	list.shrunk(c.Options())
	c.Changed(key, core.ClassList, e.choose("lpop", "rpop"))
}

func (e end) push(c *core.Call) error {
	list, err := core.Create[*List](c, c.Args[1])
	if err != nil {
		return err
	}
	e.pushArguments(c, list)
	return nil
}

func (e end) pushIfExists(c *core.Call) error {
	list, err := core.Write[*List](c, c.Args[1])
	if list == nil {
		c.Out.Int(0)
		return err
	}
	e.pushArguments(c, list)
	return nil
}

func (e end) pushArguments(c *core.Call, list *List) {
	size := 0
	for _, text := range c.Args[2:] {
		size += len(text)
	}
	list.expect(c.Options(), len(c.Args[2:]), size)
	for _, text := range c.Args[2:] {
		e.add(c, list, listpack.Of(text))
	}
	c.Changed(c.Args[1], core.ClassList, e.choose("lpush", "rpush"))
	c.Out.Int(int64(list.Len()))
}

func (e end) pop(c *core.Call) error {
	switch {
	case len(c.Args) > 3:
		return c.ArityError()
	case len(c.Args) == 3:
		return e.popCount(c)
	}
	list, err := core.Write[*List](c, c.Args[1])
	if list == nil {
		c.Out.Null()
		return err
	}
	e.take(c, c.Args[1], list, 1)
	return nil
}

func (e end) popCount(c *core.Call) error {
	wanted, err := core.Count(c.Args[2])
	if err != nil {
		return err
	}
	list, err := core.Write[*List](c, c.Args[1])
	if list == nil {
		c.Out.NullArray()
		return err
	}
	count := min(int(wanted), list.Len())
	if c.Out.Array(count); count > 0 {
		e.take(c, c.Args[1], list, count)
	}
	return nil
}

func (e end) blockingPop(c *core.Call) error {
	pop, err := collection.ParseBlockingPop(c)
	if err != nil {
		return err
	}
	key, list, err := collection.OpenFirst[*List](c, &pop)
	if list == nil {
		return err
	}
	c.Out.Array(2)
	c.Out.Bulk(key)
	e.take(c, key, list, 1)
	c.Propagate(e.choose("LPOP", "RPOP"), key)
	return nil
}

func multiPop(c *core.Call) error {
	pop, err := collection.ParseMultiPop(c, endNames(), c.Spec.ID == command.BLMPop)
	if err != nil {
		return err
	}
	key, list, err := collection.OpenFirst[*List](c, &pop)
	if list == nil {
		return err
	}
	from, count := end(pop.Last), min(pop.Count, list.Len())
	c.Out.Array(2)
	c.Out.Bulk(key)
	c.Out.Array(count)
	from.take(c, key, list, count)
	c.Propagate(from.choose("LPOP", "RPOP"), key, c.Decimal(int64(count)))
	return nil
}
