package sets

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// maxPropagatedMembers bounds each SREM that stands for an SPOP, to stay within a replica's argument limit.
const maxPropagatedMembers = 1024

func sadd(c *core.Call) error {
	set, err := core.Create[*Set](c, c.Args[1])
	if err != nil {
		return err
	}
	set.expect(c.Options(), c.Args[2:])
	var added int64
	for _, member := range c.Args[2:] {
		if set.add(c.Options(), listpack.Element{Str: member}) {
			added++
		}
	}
	if added > 0 {
		c.Changed(c.Args[1], core.ClassSet, "sadd")
	}
	c.Out.Int(added)
	return nil
}

func srem(c *core.Call) error { return collection.Remove[*Set](c, core.ClassSet, "srem") }

func smove(c *core.Call) error {
	from, to, member := c.Args[1], c.Args[2], listpack.Element{Str: c.Args[3]}
	source, err := core.Write[*Set](c, from)
	if source == nil {
		c.Out.Int(0)
		return err
	}
	target, err := core.Write[*Set](c, to)
	if err != nil {
		return err
	}
	present := source.Has(member)
	if c.ReplyFlag(present); !present || source == target {
		return nil
	}
	source.remove(member)
	c.Changed(from, core.ClassSet, "srem")
	c.Commit() // an emptied source is announced before the target
	if target, err = core.Create[*Set](c, to); err == nil && target.add(c.Options(), member) {
		c.Changed(to, core.ClassSet, "sadd")
	}
	return err
}

func spop(c *core.Call) error {
	switch {
	case len(c.Args) > 3:
		return core.ErrSyntax
	case len(c.Args) == 3:
		return spopCount(c)
	}
	set, err := core.Write[*Set](c, c.Args[1])
	if set == nil {
		c.Out.Null()
		return err
	}
	var digits [listpack.MaxIntText]byte
	index := c.Random().IntN(set.Len())
	member := set.at(index).Text(digits[:])
	c.Out.Bulk(member)
	c.Changed(c.Args[1], core.ClassSet, "spop")
	c.Propagate("SREM", c.Args[1], member)
	set.removeAt(index)
	return nil
}

func spopCount(c *core.Call) error {
	key := c.Args[1]
	count, err := core.Count(c.Args[2])
	if err != nil {
		return err
	}
	set, err := core.Write[*Set](c, key)
	if set == nil || count == 0 {
		c.Out.Set(0)
		return err
	}
	c.Changed(key, core.ClassSet, "spop")
	if count >= int64(set.Len()) {
		writeMembers(c, set)
		c.Delete(key)
		c.Propagate("DEL", key)
		return nil
	}
	c.Out.Set(int(count))
	for ; count > 0; count -= maxPropagatedMembers {
		popBatch(c, set, min(count, maxPropagatedMembers))
	}
	return nil
}

// popBatch moves count random members to the reply, and propagates their removal.
func popBatch(c *core.Call, set *Set, count int64) {
	args := [][]byte{c.Args[1]}
	for range count {
		index := c.Random().IntN(set.Len())
		collection.Bulk(c.Out, set.at(index))
		if c.Propagating() {
			args = append(args, set.at(index).AppendText(nil))
		}
		set.removeAt(index)
	}
	c.Propagate("SREM", args...)
}
