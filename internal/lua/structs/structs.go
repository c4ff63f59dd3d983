// Package structs is the library that scripts know as struct: it packs values into
// C-like binary layouts and reads them back. Sizes are those of x86-64. It keeps no state.
package structs

import (
	"math"
	"strings"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// New returns the library's table.
func New(m *vm.Machine) *vm.Table {
	return m.Library(map[string]vm.Func{"pack": pack, "unpack": unpack, "size": size})
}

func pack(c vm.Call) int {
	c.Text(1)
	c.Return(vm.Nil()) // so that a missing value is reported as nil, as in Redis
	out, arg := c.Buffer(), 1
	for field := range fields(c, false) {
		for range field.padding(out.Len()) {
			out.AddBytes(0)
		}
		if field.kind == padByte {
			out.AddBytes(0)
			continue
		}
		if arg++; field.kind == fixedText || field.kind == terminatedText {
			packText(c, out, field, arg)
		} else {
			packNumber(out, field, c.Number(arg))
		}
	}
	return c.Return(out.Value())
}

func packText(c vm.Call, out *vm.Buffer, field field, arg int) {
	text := c.Text(arg)
	if len(text) < field.size {
		panic(c.ArgError(arg+1, "string too short")) // Redis names the next argument
	}
	if field.size > 0 {
		text = text[:field.size]
	}
	if out.Add(text); field.kind == terminatedText {
		out.AddBytes(0)
	}
}

func packNumber(out *vm.Buffer, field field, number float64) {
	bits := cnum.Uint64(number)
	if field.kind == floating {
		if bits = math.Float64bits(number); field.size == floatSize {
			bits = uint64(math.Float32bits(float32(number)))
		}
	}
	var encoded [maxIntegerSize]byte
	for significance := range field.size {
		encoded[field.place(significance)] = byte(bits >> (8 * significance))
	}
	out.AddBytes(encoded[:field.size]...)
}

func unpack(c vm.Call) int {
	c.Text(1)
	data, start := c.Text(2), c.OptionalInt(3, 1)
	if start == 0 {
		panic(c.ArgError(3, "offset must be 1 or greater"))
	}
	at := start - 1
	var results []vm.Value
	take := func(size int) string {
		if at < 0 || size < 0 || at > len(data)-size {
			panic(c.ArgError(2, "data string too short"))
		}
		at += size
		return data[at-size : at]
	}
	for field := range fields(c, false) {
		take(field.padding(at))
		raw := take(field.size)
		switch {
		case len(results) >= vm.MaxResults:
			panic(c.Errorf("stack overflow (too many results)"))
		case field.kind == padByte:
		case field.kind == terminatedText:
			length := strings.IndexByte(data[at:], 0)
			if length < 0 {
				panic(c.Errorf("unfinished string in data"))
			}
			results = append(results, vm.String(take(length + 1)[:length]))
		case field.kind != fixedText:
			results = append(results, vm.Number(unpackNumber(field, raw)))
		case field.size > 0:
			results = append(results, vm.String(raw))
		default:
			length := previousSize(c, results)
			results[len(results)-1] = vm.String(take(length))
		}
	}
	return c.Return(results...) + c.Return(vm.Number(at+1))
}

// previousSize is the length of a c0 field: the value read just before it.
func previousSize(c vm.Call, results []vm.Value) int {
	if len(results) > 0 {
		if number, ok := vm.ToNumber(results[len(results)-1]); ok {
			return int(cnum.Int64(number))
		}
	}
	panic(c.Errorf("format 'c0' needs a previous size"))
}

func unpackNumber(field field, raw string) float64 {
	var bits uint64
	for significance := range field.size {
		bits |= uint64(raw[field.place(significance)]) << (8 * significance)
	}
	switch {
	case field.kind == unsigned:
		return float64(bits)
	case field.kind == signed:
		unused := max(64-8*field.size, 0)
		return float64(int64(bits<<unused) >> unused)
	case field.size == floatSize:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

func size(c vm.Call) int {
	total := 0
	for field := range fields(c, true) {
		if field.kind == terminatedText {
			panic(c.ArgError(1, "option 's' has no fixed size"))
		}
		if field.kind == fixedText && field.size == 0 {
			panic(c.ArgError(1, "option 'c0' has no fixed size"))
		}
		total += field.padding(total) + field.size
	}
	return c.Return(vm.Number(total))
}
