package keys

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
)

const errSameObject core.Error = "ERR source and destination objects are the same"

func countKeys(c *core.Call, counts func(key []byte) bool) error {
	var count int64
	for _, key := range c.Args[1:] {
		if counts(key) {
			count++
		}
	}
	c.Out.Int(count)
	return nil
}

func del(c *core.Call) error { return countKeys(c, c.Delete) }

func exists(c *core.Call) error {
	return countKeys(c, func(key []byte) bool { return c.Peek(key).Exists() })
}

func touch(c *core.Call) error {
	return countKeys(c, func(key []byte) bool { return c.Lookup(key).Exists() })
}

func rename(c *core.Call) error {
	from, to, onlyIfNew := c.Args[1], c.Args[2], c.Spec.ID == command.RenameNX
	entry := c.LookupForWrite(from)
	if !entry.Exists() {
		return core.ErrNoSuchKey
	}
	if onlyIfNew && c.LookupForWrite(to).Exists() {
		return replyDone(c, false)
	}
	if !bytes.Equal(from, to) {
		record := c.Table().Record(entry)
		c.Put(to, &record)
		c.Discard(entry)
		c.Changed(from, core.ClassGeneric, "rename_from")
		c.Changed(to, core.ClassGeneric, "rename_to")
	}
	if onlyIfNew {
		return replyDone(c, true)
	}
	c.Out.OK()
	return nil
}

func move(c *core.Call) error {
	key, source := c.Args[1], c.DB()
	target, err := parseDB(c, c.Args[2])
	if err != nil {
		return err
	}
	if target == source {
		return errSameObject
	}
	entry := c.LookupForWrite(key)
	if !entry.Exists() {
		return replyDone(c, false)
	}
	record := c.Table().Record(entry)
	c.Select(target)
	defer c.Select(source)
	if c.LookupForWrite(key).Exists() {
		return replyDone(c, false)
	}
	c.Put(key, &record)
	c.Select(source)
	c.Discard(entry)
	c.Changed(key, core.ClassGeneric, "move_from")
	c.Select(target)
	c.Changed(key, core.ClassGeneric, "move_to")
	return replyDone(c, true)
}

func copyKey(c *core.Call) error {
	from, to, source := c.Args[1], c.Args[2], c.DB()
	target, replace, err := parseCopyOptions(c)
	if err != nil {
		return err
	}
	if target == source && bytes.Equal(from, to) {
		return errSameObject
	}
	entry := c.Lookup(from)
	if !entry.Exists() {
		return replyDone(c, false)
	}
	defer c.Select(source)
	if c.Select(target); c.LookupForWrite(to).Exists() && !replace {
		return replyDone(c, false)
	}
	c.Select(source)
	record := c.Duplicate(entry)
	c.Select(target)
	c.Put(to, &record)
	c.Changed(to, core.ClassGeneric, "copy_to")
	return replyDone(c, true)
}

func parseCopyOptions(c *core.Call) (target int, replace bool, err error) {
	target = c.DB()
	for args := c.Args[3:]; len(args) > 0 && err == nil; args = args[1:] {
		switch {
		case core.Is(args[0], "replace"):
			replace = true
		case core.Is(args[0], "db") && len(args) > 1:
			args = args[1:]
			target, err = parseDB(c, args[0])
		default:
			err = core.ErrSyntax
		}
	}
	return target, replace, err
}

func replyDone(c *core.Call, done bool) error {
	c.ReplyFlag(done)
	return nil
}
