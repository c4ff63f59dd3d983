package lists

import (
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/format/listpack"
)

// route says between which ends an element moves.
type route struct{ from, to end }

func parseRoute(args [][]byte) (route, error) {
	from, err := endNames().Parse(args[0])
	if err != nil {
		return route{}, err
	}
	to, err := endNames().Parse(args[1])
	return route{end(from), end(to)}, err
}

func lmove(c *core.Call) error {
	r, err := parseRoute(c.Args[3:])
	if err != nil {
		return err
	}
	return r.moveNow(c)
}

func blmove(c *core.Call) error {
	r, err := parseRoute(c.Args[3:])
	if err != nil {
		return err
	}
	return r.moveOrWait(c, "LMOVE")
}

func rpoplpush(c *core.Call) error { return route{right, left}.moveNow(c) }

func brpoplpush(c *core.Call) error { return route{right, left}.moveOrWait(c, "RPOPLPUSH") }

func (r route) moveNow(c *core.Call) error {
	source, err := core.Write[*List](c, c.Args[1])
	if source == nil {
		c.Out.Null()
		return err
	}
	return r.move(c, source)
}

// moveOrWait runs a blocking move, which is propagated as the plain command, without its timeout.
func (r route) moveOrWait(c *core.Call, plain string) error {
	last := len(c.Args) - 1
	deadline, err := c.TimeoutSeconds(c.Args[last])
	if err != nil {
		return err
	}
	source, err := core.Write[*List](c, c.Args[1])
	switch {
	case err != nil:
		return err
	case source == nil && c.CanBlock():
		return c.Block(core.Wait{Keys: c.Args[1:2], Type: keyspace.List, Deadline: deadline})
	case source == nil:
		c.Out.Null()
		return nil
	}
	if err := r.move(c, source); err != nil {
		return err
	}
	c.Propagate(plain, c.Args[1:last]...)
	return nil
}

func (r route) move(c *core.Call, source *List) error {
	target, err := core.Create[*List](c, c.Args[2])
	if err != nil {
		return err
	}
	element := source.items.At(r.from.index(source))
	collection.Bulk(c.Out, element)
	if target == source {
		// The push may overwrite the bytes that the element borrows.
		var short [128]byte
		element.Str = append(short[:0], element.Str...)
	}
	if target != source {
		var digits [listpack.MaxIntText]byte
		target.expect(c.Options(), 1, len(element.Text(digits[:])))
	}
	r.to.add(c, target, element)
	r.from.drop(source, 1)
	source.shrunk(c.Options())
	c.Changed(c.Args[2], core.ClassList, r.to.choose("lpush", "rpush"))
	c.Changed(c.Args[1], core.ClassList, r.from.choose("lpop", "rpop"))
	return nil
}
