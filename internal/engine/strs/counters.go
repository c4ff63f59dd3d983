package strs

import (
	"math"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
)

func incr(c *core.Call) error { return add(c, 1) }

func decr(c *core.Call) error { return add(c, -1) }

func incrBy(c *core.Call) error {
	step, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	return add(c, step)
}

func decrBy(c *core.Call) error {
	step, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	if step == math.MinInt64 {
		return core.Error("ERR decrement would overflow")
	}
	return add(c, -step)
}

func add(c *core.Call, step int64) error {
	key := c.Args[1]
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	var current int64
	if text.Exists() {
		if current, err = core.Int(text.Bytes()); err != nil {
			return err
		}
	}
	sum, ok := num.Add(current, step)
	if !ok {
		return core.ErrOverflow
	}
	text.Set(c.Decimal(sum), core.FormPlain, core.KeepDeadline)
	c.Changed(key, core.ClassString, "incrby")
	c.Out.Int(sum)
	return nil
}

func incrByFloat(c *core.Call) error {
	key := c.Args[1]
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	current, currentOK := num.Extended{}, true
	if text.Exists() {
		current, currentOK = num.ParseExtended(text.Bytes())
	}
	step, stepOK := num.ParseExtended(c.Args[2])
	if !currentOK || !stepOK {
		return core.ErrNotFloat
	}
	sum, finite := current.Add(step)
	if !finite {
		return core.ErrNotFinite
	}
	result := sum.Append(nil)
	text.Set(result, core.FormText, core.KeepDeadline)
	c.Changed(key, core.ClassString, "incrbyfloat")
	c.Propagate("SET", key, result, []byte("KEEPTTL"))
	c.Out.Bulk(result)
	return nil
}
