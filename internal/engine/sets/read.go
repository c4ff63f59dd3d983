package sets

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

func sismember(c *core.Call) error {
	set, err := core.Read[*Set](c, c.Args[1])
	c.ReplyFlag(set.Has(listpack.Element{Str: c.Args[2]}))
	return err
}

func smismember(c *core.Call) error {
	set, err := core.Read[*Set](c, c.Args[1])
	c.Out.Array(len(c.Args) - 2)
	for _, member := range c.Args[2:] {
		c.ReplyFlag(set.Has(listpack.Element{Str: member}))
	}
	return err
}

func smembers(c *core.Call) error {
	set, err := core.Read[*Set](c, c.Args[1])
	writeMembers(c, set)
	return err
}

func writeMembers(c *core.Call, set *Set) {
	c.Out.Set(set.Len())
	for member := range set.Members() {
		collection.Bulk(c.Out, member)
	}
}

func srandmember(c *core.Call) error {
	if len(c.Args) > 3 {
		return core.ErrSyntax
	}
	if len(c.Args) == 3 {
		return srandmemberCount(c)
	}
	set, err := core.Read[*Set](c, c.Args[1])
	if set == nil {
		c.Out.Null()
		return err
	}
	collection.Bulk(c.Out, set.at(c.Random().IntN(set.Len())))
	return nil
}

func srandmemberCount(c *core.Call) error {
	count, err := collection.ParsePickCount(c.Args[2])
	if err != nil {
		return err
	}
	set, err := core.Read[*Set](c, c.Args[1])
	if err != nil {
		return err
	}
	return collection.Pick(c, set.Len(), count, 1, func(index int) { collection.Bulk(c.Out, set.at(index)) })
}

func sscan(c *core.Call) error {
	return collection.Scan(c, func(set *Set, page *collection.Page) {
		if set.table != nil && !set.listpack {
			page.Walk(set.table, func(member, _ []byte) { page.Add(member) })
			return
		}
		var digits [listpack.MaxIntText]byte
		for member := range set.Members() {
			page.Add(member.Text(digits[:]))
		}
	})
}
