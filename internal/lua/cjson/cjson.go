// Package cjson is the JSON library that Redis gives scripts, Lua CJSON 2.1.0.
// Each library table has settings of its own, which last from script to script and
// belong to the Machine's goroutine.
package cjson

import (
	"fmt"
	"math"

	"warmfront/internal/lua/vm"
)

const (
	defaultDepth = 1000
	// hardDepth bounds recursion whatever depth a script allows.
	hardDepth          = 8000
	maxPrecision       = 14
	defaultSparseRatio = 2
	defaultSparseSafe  = 10
)

// choice is the value of an on-or-off setting.
type choice string

const (
	off    choice = "off"
	on     choice = "on"
	asNull choice = "null" // only for encodeInvalid
)

type settings struct {
	encodeDepth, decodeDepth int
	precision                int
	// An array is too sparse if its highest index is over sparseSafe and over
	// sparseRatio times its count. It is then refused, or converted to an object.
	sparseRatio, sparseSafe int
	sparseConvert           choice
	// NaN and infinities, and on input hexadecimal numbers too.
	encodeInvalid, decodeInvalid choice
	keepBuffer                   choice // remembered, but without effect
}

// New returns a library table with the default settings.
func New(m *vm.Machine) *vm.Table {
	s := &settings{
		encodeDepth: defaultDepth, decodeDepth: defaultDepth, precision: maxPrecision,
		sparseRatio: defaultSparseRatio, sparseSafe: defaultSparseSafe, sparseConvert: off,
		encodeInvalid: off, decodeInvalid: on, keepBuffer: on,
	}
	library := m.Library(map[string]vm.Func{
		"encode": s.encode, "decode": s.decode,
		"new":                     func(c vm.Call) int { return c.Return(New(c.Machine)) },
		"encode_max_depth":        accessor(number(&s.encodeDepth, 1, math.MaxInt32)),
		"decode_max_depth":        accessor(number(&s.decodeDepth, 1, math.MaxInt32)),
		"encode_number_precision": accessor(number(&s.precision, 1, maxPrecision)),
		"encode_keep_buffer":      accessor(toggle(&s.keepBuffer, on)),
		"encode_invalid_numbers":  accessor(toggle(&s.encodeInvalid, asNull)),
		"decode_invalid_numbers":  accessor(toggle(&s.decodeInvalid, on)),
		"encode_sparse_array": accessor(toggle(&s.sparseConvert, on),
			number(&s.sparseRatio, 0, math.MaxInt32), number(&s.sparseSafe, 0, math.MaxInt32)),
	})
	library.RawSetString("null", vm.Null{})
	library.RawSetString("_NAME", vm.String("cjson"))
	library.RawSetString("_VERSION", vm.String("2.1.0"))
	return library
}

// option changes one setting from an argument, unless that is nil, and returns its value.
type option func(c vm.Call, arg int) vm.Value

func accessor(options ...option) vm.Func {
	return func(c vm.Call) int {
		if c.Count() > len(options) {
			panic(c.ArgError(len(options)+1, "found too many arguments"))
		}
		values := make([]vm.Value, len(options))
		for index, apply := range options {
			values[index] = apply(c, index+1)
		}
		return c.Return(values...)
	}
}

func number(setting *int, lowest, highest int) option {
	return func(c vm.Call, arg int) vm.Value {
		value := c.OptionalInt(arg, *setting)
		if value < lowest || value > highest {
			panic(c.ArgError(1, fmt.Sprintf("expected integer between %d and %d", lowest, highest)))
		}
		*setting = value
		return vm.Number(value)
	}
}

// toggle accepts a boolean, "on", "off" and one further choice.
func toggle(setting *choice, further choice) option {
	return func(c vm.Call, arg int) vm.Value {
		var value choice
		switch c.Arg(arg) {
		case vm.Bool(true):
			value = on
		case vm.Bool(false):
			value = off
		default:
			value = choice(c.OptionalText(arg, string(*setting)))
		}
		if value != on && value != off && value != further {
			panic(c.ArgError(arg, "invalid option '"+string(value)+"'"))
		}
		if *setting = value; value == asNull {
			return vm.String(value)
		}
		return vm.Bool(value == on)
	}
}

func checkOneArgument(c vm.Call) {
	if c.Count() != 1 {
		panic(c.ArgError(1, "expected 1 argument"))
	}
}
