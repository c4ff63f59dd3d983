// Package cmsgpack is the MessagePack library that Redis gives scripts. Like Redis's,
// it knows neither the binary nor the extension types. It keeps no state.
package cmsgpack

import (
	"math"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// First bytes of the MessagePack types. Where a type comes in several widths, each
// code after the one named here doubles the width.
const (
	codeShortMap    = 0x80
	codeShortArray  = 0x90
	codeShortString = 0xa0
	codeNil         = 0xc0
	codeFalse       = 0xc2
	codeTrue        = 0xc3
	codeFloat32     = 0xca
	codeFloat64     = 0xcb
	codeUint8       = 0xcc
	codeInt8        = 0xd0
	codeString8     = 0xd9
	codeArray16     = 0xdc
	codeMap16       = 0xde
	codeNegative    = 0xe0

	shortStringLimit    = 32
	shortAggregateLimit = 16
	lowestShortInteger  = -32
)

// maxPackDepth is the nesting at which a table is packed as nil, which ends cycles.
const maxPackDepth = 16

// New returns the library's table.
func New(m *vm.Machine) *vm.Table {
	library := m.Library(map[string]vm.Func{
		"pack":         pack,
		"unpack":       func(c vm.Call) int { return unpack(c, 0, 0) },
		"unpack_one":   func(c vm.Call) int { return unpack(c, 1, c.OptionalInt(2, 0)) },
		"unpack_limit": func(c vm.Call) int { return unpack(c, c.Int(2), c.OptionalInt(3, 0)) },
	})
	library.RawSetString("_NAME", vm.String("cmsgpack"))
	library.RawSetString("_VERSION", vm.String("lua-cmsgpack 0.4.0"))
	return library
}

func pack(c vm.Call) int {
	if c.Count() == 0 {
		panic(c.ArgError(0, "MessagePack pack needs input."))
	}
	p := packer{c, c.Buffer()}
	for _, value := range c.Args(1) {
		p.value(value, 0)
	}
	return c.Return(p.out.Value())
}

type packer struct {
	call vm.Call
	out  *vm.Buffer
}

func (p packer) value(value vm.Value, depth int) {
	switch value := value.(type) {
	case vm.String:
		if len(value) < shortStringLimit {
			p.out.AddBytes(codeShortString | byte(len(value)))
		} else {
			p.unsigned(codeString8, 1, uint64(len(value)))
		}
		p.out.Add(string(value))
	case vm.Number:
		p.number(float64(value))
	case vm.Bool:
		if value {
			p.out.AddBytes(codeTrue)
		} else {
			p.out.AddBytes(codeFalse)
		}
	case *vm.Table:
		p.table(value, depth)
	default:
		p.out.AddBytes(codeNil)
	}
}

// fixed writes a code and then the low bytes of bits, most significant first.
func (p packer) fixed(code byte, width int, bits uint64) {
	p.out.AddBytes(code)
	for shift := 8 * (width - 1); shift >= 0; shift -= 8 {
		p.out.AddBytes(byte(bits >> shift))
	}
}

// unsigned writes a number in the narrowest form, starting from the one given.
func (p packer) unsigned(code byte, width int, number uint64) {
	for number>>(8*width) != 0 {
		code, width = code+1, width*2
	}
	p.fixed(code, width, number)
}

func (p packer) number(number float64) {
	whole := cnum.Int64(number)
	switch isWhole := float64(whole) == number; {
	case !isWhole && float64(float32(number)) == number:
		p.fixed(codeFloat32, 4, uint64(math.Float32bits(float32(number))))
	case !isWhole:
		p.fixed(codeFloat64, 8, math.Float64bits(number))
	case whole >= lowestShortInteger && whole <= math.MaxInt8:
		p.out.AddBytes(byte(whole))
	case whole > 0:
		p.unsigned(codeUint8, 1, uint64(whole))
	default:
		code, width := byte(codeInt8), 1
		for whole>>(8*width-1) != -1 {
			code, width = code+1, width*2
		}
		p.fixed(code, width, uint64(whole))
	}
}

func (p packer) header(shortCode, code byte, count int) {
	if count < shortAggregateLimit {
		p.out.AddBytes(shortCode | byte(count))
	} else {
		p.unsigned(code, 2, uint64(count))
	}
}

// table writes an array if the keys are exactly 1 to n, and otherwise a map.
func (p packer) table(table *vm.Table, depth int) {
	if depth == maxPackDepth {
		p.out.AddBytes(codeNil)
		return
	}
	count, items := 0, 0
	for range p.call.Pairs(table) {
		count++
	}
	for !vm.IsNil(vm.Item(table, items+1)) {
		items++
	}
	if items == count {
		p.header(codeShortArray, codeArray16, count)
		for index := range count {
			p.value(vm.Item(table, index+1), depth+1)
		}
		return
	}
	p.header(codeShortMap, codeMap16, count)
	for key, value := range p.call.Pairs(table) {
		p.value(key, depth+1)
		p.value(value, depth+1)
	}
}
