package strs

import (
	"bytes"
	"math"
	"slices"

	"warmfront/internal/engine/core"
)

// The commands in this file come from Valkey. Each is propagated as older ones.

func delIfEq(c *core.Call) error {
	key := c.Args[1]
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	equal := text.Exists() && bytes.Equal(text.Bytes(), c.Args[2])
	if c.ReplyFlag(equal); equal {
		c.Delete(key)
		c.Propagate("DEL", key)
	}
	return nil
}

func msetEx(c *core.Call) error {
	count, err := core.IntBetween(c.Args[1], 1, math.MaxInt32, "ERR invalid numkeys value or out of range")
	if err != nil {
		return err
	}
	operands := c.Args[2:]
	if 2*count > int64(len(operands)) {
		return core.ErrSyntax
	}
	options, err := parseOptions(operands[2*count:], optionNX|optionXX|optionKeepTTL)
	if err != nil {
		return err
	}
	deadline, err := options.deadline(c)
	if err != nil {
		return err
	}
	operands = operands[:2*count]
	for i := 0; i < len(operands) && options.has(conditions); i += 2 {
		if c.LookupForWrite(operands[i]).Exists() == options.has(optionNX) {
			c.Out.Int(0)
			return nil
		}
	}
	for pair := range slices.Chunk(operands, 2) {
		text, _ := c.WriteString(pair[0]) // any type is replaced
		store(c, &text, pair[0], pair[1], deadline)
	}
	c.Out.Int(1)
	return nil
}
