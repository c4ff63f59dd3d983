package hashes

import (
	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/engine/collection"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

func hset(c *core.Call) error {
	if len(c.Args)%2 != 0 {
		return c.ArityError()
	}
	hash, err := create(c, firstOfEach(c.Args[2:]))
	if err != nil {
		return err
	}
	var added int64
	for args := c.Args[2:]; len(args) > 0; args = args[2:] {
		if hash.put(c.Options(), args[0], args[1]) {
			added++
		} else if hash.timed() {
			hash.persist(args[0])
		}
	}
	c.Changed(c.Args[1], core.ClassHash, "hset")
	if c.Spec.ID == command.HMSet {
		c.Out.OK()
	} else {
		c.Out.Int(added)
	}
	return nil
}

func hsetnx(c *core.Call) error {
	hash, err := create(c, each(c.Args[2:3]))
	if err != nil {
		return err
	}
	_, exists := hash.get(c.Args[2])
	if !exists {
		hash.put(c.Options(), c.Args[2], c.Args[3])
		c.Changed(c.Args[1], core.ClassHash, "hset")
	}
	c.ReplyFlag(!exists)
	return nil
}

func hdel(c *core.Call) error {
	hash, err := write(c, each(c.Args[2:]))
	if err == nil {
		collection.RemoveFrom(c, hash, core.ClassHash, "hdel")
	}
	return err
}

func hincrby(c *core.Call) error {
	increment, err := core.Int(c.Args[3])
	if err != nil {
		return err
	}
	hash, err := create(c, each(c.Args[2:3]))
	if err != nil {
		return err
	}
	old, exists := hash.get(c.Args[2])
	if exists && !old.IsInt {
		if old = listpack.Of(old.Str); !old.IsInt {
			return core.Error("ERR hash value is not an integer")
		}
	}
	sum, fits := num.Add(old.Int, increment)
	if !fits {
		return core.ErrOverflow
	}
	hash.put(c.Options(), c.Args[2], c.Decimal(sum))
	c.Changed(c.Args[1], core.ClassHash, "hincrby")
	c.Out.Int(sum)
	return nil
}

// hincrbyfloat is propagated as its result, so that a replica need not round alike.
func hincrbyfloat(c *core.Call) error {
	increment, ok := num.ParseExtended(c.Args[3])
	if !ok {
		return core.ErrNotFloat
	}
	if increment.IsInf() {
		return core.Error("ERR value is NaN or Infinity")
	}
	hash, err := create(c, each(c.Args[2:3]))
	if err != nil {
		return err
	}
	var value num.Extended
	if old, exists := hash.get(c.Args[2]); exists {
		if value, ok = num.ParseExtended(old.Text(nil)); !ok {
			return core.Error("ERR hash value is not a float")
		}
	}
	if value, ok = value.Add(increment); !ok {
		return core.ErrNotFinite
	}
	text := value.Append(nil)
	hash.put(c.Options(), c.Args[2], text)
	c.Changed(c.Args[1], core.ClassHash, "hincrbyfloat")
	propagateKept(c, hash, [][]byte{c.Args[2], text})
	c.Out.Bulk(text)
	return nil
}
