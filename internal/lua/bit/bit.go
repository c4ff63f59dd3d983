// Package bit is the LuaBitOp library: operations on signed 32-bit integers.
// It keeps no state.
package bit

import (
	"fmt"
	"math"
	"math/bits"

	"warmfront/internal/lua/vm"
)

const wordBits = 32

// New returns the library's table.
func New(m *vm.Machine) *vm.Table {
	return m.Library(map[string]vm.Func{
		"tobit":   func(c vm.Call) int { return result(c, word(c, 1)) },
		"bnot":    func(c vm.Call) int { return result(c, ^word(c, 1)) },
		"bswap":   func(c vm.Call) int { return result(c, bits.ReverseBytes32(word(c, 1))) },
		"band":    fold(func(a, b uint32) uint32 { return a & b }),
		"bor":     fold(func(a, b uint32) uint32 { return a | b }),
		"bxor":    fold(func(a, b uint32) uint32 { return a ^ b }),
		"lshift":  shift(func(value uint32, by int) uint32 { return value << by }),
		"rshift":  shift(func(value uint32, by int) uint32 { return value >> by }),
		"arshift": shift(func(value uint32, by int) uint32 { return uint32(int32(value) >> by) }),
		"rol":     shift(bits.RotateLeft32),
		"ror":     shift(func(value uint32, by int) uint32 { return bits.RotateLeft32(value, -by) }),
		"tohex":   toHex,
	})
}

// word rounds an argument to the nearest integer and keeps its low 32 bits. Adding
// the bias leaves exactly those at the bottom of the mantissa.
func word(c vm.Call, index int) uint32 {
	const bias = 1<<52 + 1<<51
	return uint32(math.Float64bits(c.Number(index) + bias))
}

func result(c vm.Call, value uint32) int { return c.Return(vm.Number(int32(value))) }

func fold(combine func(a, b uint32) uint32) vm.Func {
	return func(c vm.Call) int {
		value := word(c, 1)
		for index := c.Count(); index > 1; index-- {
			value = combine(value, word(c, index))
		}
		return result(c, value)
	}
}

func shift(move func(value uint32, by int) uint32) vm.Func {
	return func(c vm.Call) int { return result(c, move(word(c, 1), int(word(c, 2)%wordBits))) }
}

// toHex takes an optional number of digits, negative for upper case.
func toHex(c vm.Call) int {
	const allDigits = wordBits / 4
	value, digits, layout := word(c, 1), allDigits, "%08x"
	if c.Count() > 1 {
		digits = int(int32(word(c, 2)))
	}
	if digits < 0 {
		digits, layout = -digits, "%08X"
	}
	return c.Return(vm.String(fmt.Sprintf(layout, value)[allDigits-min(digits, allDigits):]))
}
