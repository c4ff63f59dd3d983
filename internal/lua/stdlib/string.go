package stdlib

import (
	"math"
	"slices"
	"strings"

	"warmfront/internal/lua/vm"
)

func stringLibrary(m *vm.Machine) *vm.Table {
	return m.Library(map[string]vm.Func{
		"byte": byteValues, "char": fromBytes, "rep": repeat, "reverse": reverse, "sub": substring,
		"find": find, "match": match, "gmatch": matchAll, "gfind": matchAll, "gsub": substitute,
		"format": format, "lower": changeCase('A', 'a'), "upper": changeCase('a', 'A'),
		"len":  func(c vm.Call) int { return c.Return(vm.Number(len(c.Text(1)))) },
		"dump": func(c vm.Call) int { panic(c.Errorf("string.dump is not supported")) },
	})
}

// fromStart turns a position that may count from the end into one from the start.
func fromStart(position, length int) int {
	if position < 0 {
		return max(position+length+1, 0)
	}
	return position
}

// span returns the bytes from first to last, which count from 1 and are clamped.
func span(text string, first, last int) string {
	first, last = max(fromStart(first, len(text)), 1), min(fromStart(last, len(text)), len(text))
	if first > last {
		return ""
	}
	return text[first-1 : last]
}

func substring(c vm.Call) int {
	return c.Return(vm.String(span(c.Text(1), c.Int(2), c.OptionalInt(3, -1))))
}

func byteValues(c vm.Call) int {
	text, first := c.Text(1), c.OptionalInt(2, 1)
	text = span(text, first, c.OptionalInt(3, first))
	if len(text) > vm.MaxResults-c.Count() {
		panic(c.Errorf("stack overflow (string slice too long)"))
	}
	for index := range len(text) {
		c.Return(vm.Number(text[index]))
	}
	return len(text)
}

func fromBytes(c vm.Call) int {
	text := make([]byte, c.Count())
	for index := range text {
		code := c.Int(index + 1)
		if code < 0 || code > math.MaxUint8 {
			panic(c.ArgError(index+1, "invalid value"))
		}
		text[index] = byte(code)
	}
	return c.Return(vm.String(text))
}

func repeat(c vm.Call) int {
	text, count := c.Text(1), max(c.Int(2), 0)
	if text != "" && count > vm.MaxString/len(text) {
		panic(c.Errorf("resulting string too large"))
	}
	c.Reserve(len(text) * count)
	return c.Return(vm.String(strings.Repeat(text, count)))
}

// editableCopy returns the bytes of the first argument, with room to make a string of them.
func editableCopy(c vm.Call) []byte {
	text := c.Text(1)
	c.Reserve(2 * len(text))
	return []byte(text)
}

func reverse(c vm.Call) int {
	text := editableCopy(c)
	slices.Reverse(text)
	return c.Return(vm.String(text))
}

// changeCase maps one ASCII alphabet to the other and leaves all other bytes.
func changeCase(from, to byte) vm.Func {
	return func(c vm.Call) int {
		text := editableCopy(c)
		for index, char := range text {
			if char-from <= 'z'-'a' {
				text[index] = char - from + to
			}
		}
		return c.Return(vm.String(text))
	}
}
