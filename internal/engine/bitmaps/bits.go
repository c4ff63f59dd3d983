package bitmaps

import (
	"bytes"

	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
)

const (
	byteBits  = 8
	wordBytes = 8
	wordBits  = 64
	topBit    = 0x80

	errOffset core.Error = "ERR bit offset is not an integer or out of range"
)

// parseOffset reads a bit offset. Given a field's width, it also reads "#n" as that of the nth such field.
func parseOffset(c *core.Call, arg []byte, width int64) (int64, error) {
	scale := int64(1)
	if index, found := bytes.CutPrefix(arg, []byte{'#'}); found && width > 0 {
		arg, scale = index, width
	}
	n, ok := num.ParseInt(arg)
	if !ok || n < 0 || n > (c.MaxString()*byteBits-1)/scale {
		return 0, errOffset
	}
	return n * scale, nil
}

func getBit(c *core.Call) error {
	offset, err := parseOffset(c, c.Args[2], 0)
	if err != nil {
		return err
	}
	value, err := c.ReadString(c.Args[1])
	c.Out.Int(field{offset: offset, width: 1}.read(value))
	return err
}

func setBit(c *core.Call) error {
	key := c.Args[1]
	offset, err := parseOffset(c, c.Args[2], 0)
	if err != nil {
		return err
	}
	bit, err := core.IntBetween(c.Args[3], 0, 1, "ERR bit is not an integer or out of range")
	if err != nil {
		return err
	}
	text, err := c.WriteString(key)
	if err != nil {
		return err
	}
	place, before := field{offset: offset, width: 1}, len(text.Bytes())
	value := text.Edit(place.bytesNeeded())
	old := place.read(value)
	if old != bit || len(value) > before {
		place.write(value, bit)
		c.Changed(key, core.ClassString, "setbit")
	}
	c.Out.Int(old)
	return nil
}
