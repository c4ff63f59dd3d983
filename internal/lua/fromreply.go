package lua

import (
	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
	"warmfront/internal/net/resp"
)

const (
	lineEnd      = "\r\n"
	formatLength = len("txt") // of the tag on a verbatim string
)

func isErrorFrame(frame []byte) bool {
	return resp.IsError(frame) || frame[0] == resp.KindBulkError
}

// readReply converts the first of some well-formed frames and returns the rest.
func readReply(c vm.Call, frames []byte) (vm.Value, []byte) {
	c.Work(1)
	kind, count, rest := resp.Header(frames)
	line := frames[1 : len(frames)-len(rest)-len(lineEnd)]
	switch kind {
	case resp.KindInt:
		return vm.Number(count), rest
	case resp.KindNull:
		return vm.Nil(), rest
	case resp.KindBool:
		return vm.Bool(count == 1), rest
	case resp.KindSimple:
		return c.Record("ok", vm.String(line)), rest
	case resp.KindError:
		return errorTable(c.Machine, string(line)), rest
	case resp.KindBigNumber:
		return c.Record("big_number", vm.String(line)), rest
	case resp.KindDouble:
		number, _ := cnum.Parse(string(line))
		return c.Record("double", vm.Number(number)), rest
	}
	if count < 0 {
		return vm.Bool(false), rest
	}
	if kind == resp.KindBulk || kind == resp.KindBulkError || kind == resp.KindVerbatim {
		return readText(c, kind, vm.String(rest[:count])), rest[int(count)+len(lineEnd):]
	}
	if kind == resp.KindMap || kind == resp.KindSet {
		return readKeyed(c, kind, int(count), rest)
	}
	list := c.NewTable(int(count), 0)
	for index := range int(count) {
		var item vm.Value
		item, rest = readReply(c, rest)
		c.SetItem(list, index+1, item)
	}
	return list, rest
}

func readText(c vm.Call, kind byte, text vm.String) vm.Value {
	switch kind {
	case resp.KindBulkError:
		return errorTable(c.Machine, string(text))
	case resp.KindVerbatim:
		verbatim := c.Record("format", text[:formatLength])
		verbatim.RawSetString("string", text[formatLength+len(":"):])
		return c.Record("verbatim_string", verbatim)
	}
	return text
}

// readKeyed converts a map, or a set, whose members become keys with the value true.
func readKeyed(c vm.Call, kind byte, count int, rest []byte) (vm.Value, []byte) {
	table := c.NewTable(0, count)
	for range count {
		var key vm.Value
		value := vm.Value(vm.Bool(true))
		if key, rest = readReply(c, rest); kind == resp.KindMap {
			value, rest = readReply(c, rest)
		}
		c.Set(table, key, value)
	}
	if kind == resp.KindSet {
		return c.Record("set", table), rest
	}
	return c.Record("map", table), rest
}
