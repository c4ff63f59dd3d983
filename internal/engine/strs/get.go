package strs

import "warmfront/internal/engine/core"

func reply(c *core.Call, value []byte) {
	if value == nil {
		c.Out.Null()
	} else {
		c.Out.Bulk(value)
	}
}

func get(c *core.Call) error {
	value, err := c.ReadString(c.Args[1])
	reply(c, value)
	return err
}

func mget(c *core.Call) error {
	keys := c.Args[1:]
	c.Table().Prefetch(keys)
	c.Out.Array(len(keys))
	for i, key := range keys {
		value, _ := c.ReadString(key) // another type reads as missing
		if err := c.CheckReply(int64(len(value))); err != nil && i > 0 {
			return err
		}
		reply(c, value)
	}
	return nil
}

func getDel(c *core.Call) error {
	if err := get(c); err != nil {
		return err
	}
	if c.Delete(c.Args[1]) {
		c.Propagate("DEL", c.Args[1])
	}
	return nil
}

func getEx(c *core.Call) error {
	key := c.Args[1]
	options, err := parseOptions(c.Args[2:], optionPersist)
	if err != nil {
		return err
	}
	value, err := c.ReadString(key)
	if value == nil {
		c.Out.Null()
		return err
	}
	deadline, err := options.deadline(c)
	if err != nil {
		return err
	}
	c.Out.Bulk(value)
	if entry := c.Table().Find(key); options.has(optionPersist) {
		c.Persist(key, entry)
	} else if deadline != core.NoDeadline {
		c.Expire(key, entry, deadline)
	}
	return nil
}
