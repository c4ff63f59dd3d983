package bitmaps

import (
	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/engine/core"
)

const errFieldType core.Error = "ERR Invalid bitfield type. Use something like i16 u8. Note that u64 is not supported but i64 is."

type action uint8

const (
	actionGet action = iota
	actionSet
	actionIncrement
)

type overflow uint8

const (
	overflowWrap overflow = iota
	overflowSaturate
	overflowFail
)

// operation is one GET, SET or INCRBY of BITFIELD.
type operation struct {
	field
	action   action
	overflow overflow
	operand  int64
}

func parseOverflow(arg []byte) (overflow, error) {
	switch {
	case core.Is(arg, "wrap"):
		return overflowWrap, nil
	case core.Is(arg, "sat"):
		return overflowSaturate, nil
	case core.Is(arg, "fail"):
		return overflowFail, nil
	}
	return 0, core.Error("ERR Invalid OVERFLOW type specified")
}

func parseField(c *core.Call, fieldType, offset []byte) (f field, err error) {
	if len(fieldType) == 0 || fieldType[0] != 'i' && fieldType[0] != 'u' {
		return f, errFieldType
	}
	f.signed = fieldType[0] == 'i'
	width, ok := num.ParseInt(fieldType[1:])
	if !ok || width < 1 || width > wordBits || width == wordBits && !f.signed {
		return f, errFieldType
	}
	f.width = width
	f.offset, err = parseOffset(c, offset, width)
	return f, err
}

// parse reads one operation and returns how many arguments it took.
func (o *operation) parse(c *core.Call, args [][]byte) (used int, err error) {
	const readWords, writeWords = 3, 4
	switch name := args[0]; {
	case len(args) >= readWords && core.Is(name, "get"):
		o.field, err = parseField(c, args[1], args[2])
		return readWords, err
	case len(args) >= writeWords && core.Is(name, "set"):
		o.action = actionSet
	case len(args) >= writeWords && core.Is(name, "incrby"):
		o.action = actionIncrement
	default:
		return 0, core.ErrSyntax
	}
	if o.field, err = parseField(c, args[1], args[2]); err == nil {
		o.operand, err = core.Int(args[3])
	}
	return writeWords, err
}

// parseOperations also returns how long the value must be for the writes, which is 0 if there are none.
func parseOperations(c *core.Call, operations []operation) (parsed []operation, size int, err error) {
	var mode overflow
	for args := c.Args[2:]; len(args) > 0; {
		o, used := operation{overflow: mode}, 2
		if len(args) >= used && core.Is(args[0], "overflow") {
			mode, err = parseOverflow(args[1])
		} else {
			used, err = o.parse(c, args)
			operations = append(operations, o)
		}
		if err != nil {
			return nil, 0, err
		}
		if o.action != actionGet {
			size = max(size, o.bytesNeeded())
		}
		args = args[used:]
	}
	return operations, size, nil
}

// apply writes the operation's reply and reports whether it wrote to the value, and whether that changed it.
func (o *operation) apply(c *core.Call, value []byte) (wrote, changed bool) {
	old := o.read(value)
	if o.action == actionGet {
		c.Out.Int(old)
		return false, false
	}
	next, fits := o.saturated(o.operand)
	wrapped := o.wrap(o.operand)
	if o.action == actionIncrement {
		next, fits = o.saturatedSum(old, o.operand)
		wrapped = o.wrap(old + o.operand)
	}
	switch {
	case o.overflow == overflowWrap:
		next = wrapped
	case o.overflow == overflowFail && !fits:
		c.Out.Null()
		return false, false
	}
	o.write(value, next)
	if o.action == actionSet {
		c.Out.Int(old)
	} else {
		c.Out.Int(next)
	}
	return true, next != old
}

// bitField serves BITFIELD and BITFIELD_RO.
func bitField(c *core.Call) error {
	const usualOperations = 8
	operations, size, err := parseOperations(c, make([]operation, 0, usualOperations))
	if err != nil {
		return err
	}
	value, grown, err := openFields(c, size)
	if err != nil {
		return err
	}
	event := ""
	c.Out.Array(len(operations))
	for i := range operations {
		if wrote, changed := operations[i].apply(c, value); changed || wrote && grown {
			event = "setbit"
		}
	}
	// Writes that all fail still lengthen the value, though without an event.
	if grown || event != "" {
		c.Changed(c.Args[1], core.ClassString, event)
	}
	return nil
}

func openFields(c *core.Call, size int) (value []byte, grown bool, err error) {
	if size == 0 {
		value, err = c.ReadString(c.Args[1])
		return value, false, err
	}
	if c.Spec.ID == command.BitFieldRO {
		return nil, false, core.Error("ERR BITFIELD_RO only supports the GET subcommand")
	}
	text, err := c.WriteString(c.Args[1])
	if err != nil {
		return nil, false, err
	}
	grown = len(text.Bytes()) < size
	return text.Edit(size), grown, nil
}
