package lists

import (
	"math"

	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

func lset(c *core.Call) error {
	list, err := core.Write[*List](c, c.Args[1])
	if err != nil {
		return err
	}
	if list == nil {
		return core.ErrNoSuchKey
	}
	given, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	list.expect(c.Options(), 1, len(c.Args[3]))
	index, exists := list.resolve(given)
	if !exists {
		return core.Error("ERR index out of range")
	}
	list.items.Delete(index, 1)
	list.insert(c.Options(), index, listpack.Of(c.Args[3]))
	list.shrunk(c.Options())
	c.Changed(c.Args[1], core.ClassList, "lset")
	c.Out.OK()
	return nil
}

func linsert(c *core.Call) error {
	after, err := collection.Ends{First: "before", Last: "after"}.Parse(c.Args[2])
	if err != nil {
		return err
	}
	list, err := core.Write[*List](c, c.Args[1])
	if list == nil {
		c.Out.Int(0)
		return err
	}
	list.expect(c.Options(), 1, len(c.Args[4]))
	var index int
	if (search{rank: 1, count: 1}).run(list, c.Args[3], func(pivot int64) { index = int(pivot) }) == 0 {
		c.Out.Int(-1)
		return nil
	}
	if after {
		index++
	}
	list.insert(c.Options(), index, listpack.Of(c.Args[4]))
	c.Changed(c.Args[1], core.ClassList, "linsert")
	c.Out.Int(int64(list.Len()))
	return nil
}

func lrem(c *core.Call) error {
	count, err := c.Negatable(c.Args[2])
	if err != nil {
		return err
	}
	list, err := core.Write[*List](c, c.Args[1])
	if list == nil {
		c.Out.Int(0)
		return err
	}
	most := int(max(count, -count))
	if most <= 0 {
		most = math.MaxInt
	}
	removed := list.items.Remove(listpack.Of(c.Args[3]), most, count < 0, limitOf(c.Options()))
	if removed > 0 {
		list.shrunk(c.Options())
		c.Changed(c.Args[1], core.ClassList, "lrem")
	}
	c.Out.Int(int64(removed))
	return nil
}

func ltrim(c *core.Call) error {
	indexes, err := collection.ParseIndexes(c.Args[2], c.Args[3])
	if err != nil {
		return err
	}
	list, err := core.Write[*List](c, c.Args[1])
	if list != nil {
		first, count := indexes.Within(list.Len())
		right.drop(list, list.Len()-first-count)
		left.drop(list, first)
		list.shrunk(c.Options())
		c.Changed(c.Args[1], core.ClassList, "ltrim")
	}
	c.Out.OK()
	return err
}
