package bitmaps

import (
	"encoding/binary"
	"math"
	"math/bits"

	"warmfront/internal/engine/core"
)

// span is a stretch of bits that includes both ends. It is empty if last is before first.
type span struct{ first, last int64 }

// parseUnit returns the bits in each step of a range, given its optional BYTE or BIT.
func parseUnit(args [][]byte) (int64, error) {
	switch {
	case len(args) == 0, core.Is(args[0], "byte"):
		return byteBits, nil
	case core.Is(args[0], "bit"):
		return 1, nil
	}
	return 0, core.ErrSyntax
}

// spanOf fits a range to a value. Negative positions count from the end and stop at the start.
func spanOf(value []byte, start, end, unit int64) span {
	length := int64(len(value)) * byteBits / unit
	if start < 0 {
		start = max(start+length, 0)
	}
	if end < 0 {
		end = max(end+length, 0)
	}
	return span{first: min(start, length) * unit, last: (min(end, length-1)+1)*unit - 1}
}

// edges returns which bits of the span's first and last byte lie outside it.
func (s span) edges() (before, after byte) {
	return ^(byte(math.MaxUint8) >> (s.first % byteBits)), byte(topBit)>>(s.last%byteBits) - 1
}

func (s span) count(value []byte) int {
	if s.last < s.first {
		return 0
	}
	value = value[s.first/byteBits : s.last/byteBits+1]
	before, after := s.edges()
	total := -bits.OnesCount8(value[0]&before) - bits.OnesCount8(value[len(value)-1]&after)
	for ; len(value) >= wordBytes; value = value[wordBytes:] {
		total += bits.OnesCount64(binary.LittleEndian.Uint64(value))
	}
	for _, b := range value {
		total += bits.OnesCount8(b)
	}
	return total
}

// find returns the position of the first bit in the span that equals bit, or -1.
func (s span) find(value []byte, bit int64) int64 {
	unwanted := uint64(bit - 1) // a word without the bit
	before, _ := s.edges()
	for at, end := s.first/byteBits, s.last/byteBits; at <= end; at++ {
		if wanted := (value[at] ^ byte(unwanted)) &^ before; wanted != 0 {
			if position := at*byteBits + int64(bits.LeadingZeros8(wanted)); position <= s.last {
				return position
			}
		}
		before = 0
		for at+wordBytes <= end && binary.LittleEndian.Uint64(value[at+1:]) == unwanted {
			at += wordBytes
		}
	}
	return -1
}

func bitCount(c *core.Call) error {
	if c.Level().ChecksBitRangeFirst() {
		if _, err := parseCountRange(c, nil); err != nil {
			return err
		}
	}
	value, err := c.ReadString(c.Args[1])
	if value == nil {
		c.Out.Int(0)
		return err
	}
	within, err := parseCountRange(c, value)
	if err == nil {
		c.Out.Int(int64(within.count(value)))
	}
	return err
}

// parseCountRange reads "[start [end [unit]]]". A start alone is Valkey's addition.
func parseCountRange(c *core.Call, value []byte) (span, error) {
	args := c.Args[2:]
	if len(args) == 0 {
		return spanOf(value, 0, -1, byteBits), nil
	}
	start, err := core.Int(args[0])
	switch {
	case len(args) > 3, len(args) == 1 && err != nil:
		return span{}, core.ErrSyntax
	case err != nil:
		return span{}, err
	case len(args) == 1:
		return spanOf(value, start, -1, byteBits), nil
	}
	end, err := core.Int(args[1])
	backwards := end < start && start < 0
	if err != nil || backwards && !c.Level().ChecksBitRangeFirst() {
		return span{last: -1}, err
	}
	unit, err := parseUnit(args[2:])
	if err != nil || backwards {
		return span{last: -1}, err
	}
	return spanOf(value, start, end, unit), nil
}

func bitPos(c *core.Call) error {
	bit, err := core.Int(c.Args[2])
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return core.Error("ERR The bit argument must be 1 or 0.")
	}
	args := c.Args[3:]
	if c.Level().ChecksBitRangeFirst() {
		if _, err := parseFindRange(nil, args); err != nil {
			return err
		}
	}
	value, err := c.ReadString(c.Args[1])
	if value == nil {
		c.Out.Int(-bit) // a missing key is all zeros
		return err
	}
	within, err := parseFindRange(value, args)
	switch {
	case err != nil:
		return err
	case within.last < within.first:
		c.Out.Int(-1)
		return nil
	}
	position := within.find(value, bit)
	if position < 0 && bit == 0 && len(args) < 2 {
		position = within.last + 1 // with no end given, zeros follow the value
	}
	c.Out.Int(position)
	return nil
}

func parseFindRange(value []byte, args [][]byte) (within span, err error) {
	start, end := int64(0), int64(-1)
	if len(args) > 3 {
		return within, core.ErrSyntax
	}
	if len(args) > 0 {
		if start, err = core.Int(args[0]); err != nil {
			return within, err
		}
	}
	unit, err := parseUnit(args[min(2, len(args)):])
	if err != nil {
		return within, err
	}
	if len(args) > 1 {
		end, err = core.Int(args[1])
	}
	return spanOf(value, start, end, unit), err
}
