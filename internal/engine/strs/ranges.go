package strs

import "warmfront/internal/engine/core"

func strLen(c *core.Call) error {
	value, err := c.ReadString(c.Args[1])
	c.Out.Int(int64(len(value)))
	return err
}

func getRange(c *core.Call) error {
	start, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	end, err := core.Int(c.Args[3])
	if err != nil {
		return err
	}
	value, err := c.ReadString(c.Args[1])
	c.Out.Bulk(substring(value, start, end))
	return err
}

// substring takes inclusive offsets; negative ones count from the end and stop at the first byte.
func substring(value []byte, start, end int64) []byte {
	if end < start && start < 0 {
		return nil
	}
	length := int64(len(value))
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0)
	}
	if end = min(end, length-1); start > end {
		return nil
	}
	return value[start : end+1]
}

func appendTo(c *core.Call) error {
	key, suffix := c.Args[1], c.Args[2]
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	if !text.Exists() {
		text.Set(suffix, core.FormPlain, core.NoDeadline)
	} else if err := writeAt(c, &text, int64(len(text.Bytes())), suffix); err != nil {
		return err
	}
	c.Changed(key, core.ClassString, "append")
	c.Out.Int(int64(len(text.Bytes())))
	return nil
}

func setRange(c *core.Call) error {
	key, patch := c.Args[1], c.Args[3]
	offset, err := core.NonNegative(c.Args[2], "ERR offset is out of range")
	if err != nil {
		return err
	}
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	if len(patch) > 0 {
		if err := writeAt(c, &text, offset, patch); err != nil {
			return err
		}
		c.Changed(key, core.ClassString, "setrange")
	}
	c.Out.Int(int64(len(text.Bytes())))
	return nil
}

func writeAt(c *core.Call, text *core.Text, offset int64, patch []byte) error {
	if offset > c.MaxString()-int64(len(patch)) {
		return core.ErrStringTooLong
	}
	copy(text.Edit(int(offset) + len(patch))[offset:], patch)
	return nil
}
