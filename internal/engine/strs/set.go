package strs

import (
	"bytes"

	"warmfront/internal/engine/core"
)

func set(c *core.Call) error {
	if len(c.Args) == 3 {
		overwrite(c, c.Args[1], c.Args[2])
		c.Out.OK()
		return nil
	}
	options, err := parseOptions(c.Args[3:], conditions|optionGet|optionKeepTTL)
	if err != nil {
		return err
	}
	return setWith(c, c.Args[1], c.Args[2], options)
}

func setEx(c *core.Call) error {
	return setWith(c, c.Args[1], c.Args[3], options{given: optionEX, timeout: c.Args[2]})
}

func psetEx(c *core.Call) error {
	return setWith(c, c.Args[1], c.Args[3], options{given: optionPX, timeout: c.Args[2]})
}

func getSet(c *core.Call) error {
	return setWith(c, c.Args[1], c.Args[2], options{given: optionGet})
}

func overwrite(c *core.Call, key, value []byte) {
	text, _ := c.WriteString(key) // any type is replaced
	text.Set(value, core.FormPlain, core.NoDeadline)
	c.Changed(key, core.ClassString, "set")
}

func setWith(c *core.Call, key, value []byte, options options) error {
	deadline, err := options.deadline(c)
	if err != nil {
		return err
	}
	if options.has(optionGet) {
		if err := get(c); err != nil {
			return err
		}
	}
	text, err := c.WriteString(key)
	if err != nil && options.has(optionIfEq) { // otherwise any type is replaced
		return err
	}
	refused := options.has(optionNX) && text.Exists() || options.has(optionXX|optionIfEq) && !text.Exists() ||
		options.has(optionIfEq) && !bytes.Equal(text.Bytes(), options.expected)
	if !refused {
		store(c, &text, key, value, deadline)
	}
	switch {
	case options.has(optionGet):
	case refused:
		c.Out.Null()
	default:
		c.Out.OK()
	}
	return nil
}

// store writes a value, and propagates that as a SET without conditions.
func store(c *core.Call, text *core.Text, key, value []byte, deadline int64) {
	text.Set(value, core.FormPlain, deadline)
	c.Changed(key, core.ClassString, "set")
	switch deadline {
	case core.NoDeadline:
		c.Propagate("SET", key, value)
	case core.KeepDeadline:
		c.Propagate("SET", key, value, []byte("KEEPTTL"))
	default:
		c.Notify(key, core.ClassGeneric, "expire")
		c.Propagate("SET", key, value, []byte("PXAT"), c.Decimal(deadline))
	}
}

func mset(c *core.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ArityError()
	}
	overwriteAll(c)
	c.Out.OK()
	return nil
}

func msetNX(c *core.Call) error {
	if len(c.Args)%2 == 0 {
		return c.ArityError()
	}
	for i := 1; i < len(c.Args); i += 2 {
		if c.LookupForWrite(c.Args[i]).Exists() {
			c.Out.Int(0)
			return nil
		}
	}
	overwriteAll(c)
	c.Out.Int(1)
	return nil
}

func overwriteAll(c *core.Call) {
	for i := 1; i < len(c.Args); i += 2 {
		overwrite(c, c.Args[i], c.Args[i+1])
	}
}
