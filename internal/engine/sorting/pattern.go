package sorting

import (
	"bytes"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/hashes"
	"warmfront/internal/format/listpack"
)

// pattern is the argument of BY or GET: "#" for the element itself, or a key
// whose first "*" stands for the element, perhaps followed by "->" and a hash field.
type pattern struct {
	isElement, hasStar    bool
	prefix, suffix, field []byte

	key []byte // scratch
}

func itself() pattern { return pattern{isElement: true} }

// parsePattern looks for the marks only before any NUL, as Redis does.
func parsePattern(arg []byte) pattern {
	visible, _, _ := bytes.Cut(arg, []byte{0})
	star := bytes.IndexByte(visible, '*')
	if star < 0 {
		return pattern{isElement: string(visible) == "#"}
	}
	p := pattern{hasStar: true, prefix: arg[:star], suffix: arg[star+1:]}
	if suffix, field, _ := bytes.Cut(visible[star+1:], []byte("->")); len(field) > 0 {
		p.suffix, p.field = suffix, arg[len(visible)-len(field):]
	}
	return p
}

// lookup returns what the pattern names for an element, or nil if that is missing or of another type.
func (p *pattern) lookup(c *core.Call, element []byte) []byte {
	if p.isElement {
		return element
	}
	if !p.hasStar {
		return nil
	}
	p.key = append(append(append(p.key[:0], p.prefix...), element...), p.suffix...)
	if p.field == nil {
		value, _ := c.ReadString(p.key)
		return value
	}
	if value, found := hashes.Field(c, p.key, p.field); found {
		return textOf(value)
	}
	return nil
}

// textOf returns an element's text, which is never nil.
func textOf(element listpack.Element) []byte {
	if text := element.Text(nil); text != nil {
		return text
	}
	return []byte{}
}
