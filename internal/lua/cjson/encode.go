package cjson

import (
	"math"
	"strings"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// The bytes that have a two-character escape, and the letter for each.
const (
	escapedBytes  = "\"\\/\b\f\n\r\t"
	escapeLetters = `"\/bfnrt`
)

func (s *settings) encode(c vm.Call) int {
	checkOneArgument(c)
	e := encoder{s, c, c.Buffer()}
	e.value(c.Arg(1), 1)
	return c.Return(e.out.Value())
}

type encoder struct {
	*settings
	call vm.Call
	out  *vm.Buffer
}

func (e encoder) refuse(value vm.Value, reason string) *vm.Error {
	return e.call.Errorf("Cannot serialise %s: %s", vm.TypeName(value), reason)
}

func (e encoder) value(value vm.Value, depth int) {
	switch value := value.(type) {
	case vm.String:
		e.text(string(value))
	case vm.Number:
		e.number(float64(value))
	case vm.Bool:
		e.out.Add(value.String())
	case *vm.Table:
		if depth > min(e.encodeDepth, hardDepth) {
			panic(e.call.Errorf("Cannot serialise, excessive nesting (%d)", depth))
		}
		if length := e.arrayLength(value); length > 0 {
			e.array(value, length, depth)
		} else {
			e.object(value, depth)
		}
	default:
		if !vm.IsNil(value) && value != (vm.Null{}) {
			panic(e.refuse(value, "type not supported"))
		}
		e.out.Add("null")
	}
}

func (e encoder) number(number float64) {
	invalid := math.IsNaN(number) || math.IsInf(number, 0)
	switch {
	case invalid && e.encodeInvalid == off:
		panic(e.refuse(vm.Number(number), "must not be NaN or Inf"))
	case invalid && e.encodeInvalid == asNull:
		e.out.Add("null")
	case math.IsNaN(number):
		e.out.Add("nan")
	default:
		var scratch [32]byte
		e.out.AddBytes(cnum.Append(scratch[:0], number, e.precision)...)
	}
}

func (e encoder) text(text string) {
	const deleteChar, hexDigits = 0x7f, "0123456789abcdef"
	e.out.Add(`"`)
	copied := 0
	for index := range len(text) {
		char := text[index]
		if char >= ' ' && char != '"' && char != '\\' && char != '/' && char != deleteChar {
			continue
		}
		e.out.Add(text[copied:index])
		copied = index + 1
		if short := strings.IndexByte(escapedBytes, char); short >= 0 {
			e.out.AddBytes('\\', escapeLetters[short])
		} else {
			e.out.AddBytes('\\', 'u', '0', '0', hexDigits[char/16], hexDigits[char%16])
		}
	}
	e.out.Add(text[copied:])
	e.out.Add(`"`)
}

// arrayLength is the highest index of a table that is written as an array, or 0.
func (e encoder) arrayLength(table *vm.Table) int {
	highest, count := 0, 0
	for key := range e.call.Pairs(table) {
		index, ok := key.(vm.Number)
		if !ok || index < 1 || float64(index) != math.Floor(float64(index)) {
			return 0
		}
		highest, count = max(highest, int(min(index, math.MaxInt32))), count+1
	}
	if e.sparseRatio == 0 || highest <= count*e.sparseRatio || highest <= e.sparseSafe {
		return highest
	}
	if e.sparseConvert == off {
		panic(e.refuse(table, "excessively sparse array"))
	}
	return 0
}

func (e encoder) array(table *vm.Table, length, depth int) {
	separator := "["
	for index := range length {
		e.out.Add(separator)
		e.value(vm.Item(table, index+1), depth+1)
		separator = ","
	}
	e.out.Add("]")
}

func (e encoder) object(table *vm.Table, depth int) {
	e.out.Add("{")
	separator := ""
	for key, value := range e.call.Pairs(table) {
		e.out.Add(separator)
		switch key := key.(type) {
		case vm.String:
			e.text(string(key))
		case vm.Number:
			e.out.Add(`"`)
			e.number(float64(key))
			e.out.Add(`"`)
		default:
			panic(e.refuse(key, "table key must be a number or string"))
		}
		e.out.Add(":")
		e.value(value, depth+1)
		separator = ","
	}
	e.out.Add("}")
}
