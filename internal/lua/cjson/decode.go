package cjson

import "warmfront/internal/lua/vm"

func (s *settings) decode(c vm.Call) int {
	checkOneArgument(c)
	text := c.Text(1)
	if len(text) >= 2 && (text[0] == 0 || text[1] == 0) {
		panic(c.Errorf("JSON parser does not support UTF-16 or UTF-32"))
	}
	d := decoder{scanner{call: c, text: text, lenient: s.decodeInvalid == on}, min(s.decodeDepth, hardDepth)}
	value := d.value(d.next(), 1)
	d.expect(d.next(), tokenEnd, "the end")
	return c.Return(value)
}

type decoder struct {
	scanner
	maxDepth int
}

func (d *decoder) unexpected(found token, wanted string) *vm.Error {
	return d.call.Errorf("Expected %s but found %s at character %d", wanted, found.kind, found.start+1)
}

func (d *decoder) expect(found token, kind tokenKind, wanted string) {
	if found.kind != kind {
		panic(d.unexpected(found, wanted))
	}
}

func (d *decoder) value(first token, depth int) vm.Value {
	switch {
	case first.value != nil:
		return first.value
	case first.kind != tokenArrayBegin && first.kind != tokenObjectBegin:
		panic(d.unexpected(first, "value"))
	case depth > d.maxDepth:
		panic(d.call.Errorf("Found too many nested data structures (%d) at character %d", depth, d.at))
	case first.kind == tokenArrayBegin:
		return d.array(depth)
	}
	return d.object(depth)
}

// members calls read with the first token of each member, up to the closing token.
func (d *decoder) members(closing tokenKind, wanted string, read func(first token)) {
	first := d.next()
	if first.kind == closing {
		return
	}
	for ; ; first = d.next() {
		read(first)
		after := d.next()
		if after.kind == closing {
			return
		}
		d.expect(after, tokenComma, wanted)
	}
}

// usualMembers is the room that a new table starts with.
const usualMembers = 4

func (d *decoder) array(depth int) vm.Value {
	table := d.call.NewTable(usualMembers, 0)
	d.members(tokenArrayEnd, "comma or array end", func(first token) { table.Append(d.value(first, depth+1)) })
	return table
}

func (d *decoder) object(depth int) vm.Value {
	table := d.call.NewTable(0, usualMembers)
	d.members(tokenObjectEnd, "comma or object end", func(key token) {
		d.expect(key, tokenString, "object key string")
		d.expect(d.next(), tokenColon, "colon")
		table.RawSetH(key.value, d.value(d.next(), depth+1))
	})
	return table
}
