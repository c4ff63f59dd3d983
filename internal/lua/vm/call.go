package vm

import (
	"maps"
	"slices"

	glua "github.com/yuin/gopher-lua"

	"warmfront/internal/lua/cnum"
)

// Call is one call from Lua to a Go function. Arguments count from 1. Methods
// that want an argument of some kind raise Lua's usual error for any other.
type Call struct {
	*Machine
	state *glua.LState
	name  string
}

// Func is a Go function for Lua. It returns how many results it pushed.
type Func func(Call) int

// Function wraps a Go function. The name appears in argument errors.
func (m *Machine) Function(name string, body Func) *Function {
	return m.root.NewFunction(func(state *glua.LState) int { return body(Call{m, state, name}) })
}

// Install adds functions to a table, and returns it.
func (m *Machine) Install(table *Table, functions map[string]Func) *Table {
	for _, name := range slices.Sorted(maps.Keys(functions)) {
		table.RawSetString(name, m.Function(name, functions[name]))
	}
	return table
}

// Library returns a new table of functions.
func (m *Machine) Library(functions map[string]Func) *Table {
	return m.Install(m.NewTable(0, len(functions)), functions)
}

// Count is the number of arguments, plus the results pushed so far.
func (c Call) Count() int { return c.state.GetTop() }

// Arg returns an argument, or nil if it is absent.
func (c Call) Arg(index int) Value { return c.state.Get(index) }

// Args returns a copy of the arguments from first on.
func (c Call) Args(first int) []Value { return stackFrom(c.state, first) }

// Present returns an argument that must be there, if only as nil.
func (c Call) Present(index int) Value {
	if index > c.Count() {
		panic(c.ArgError(index, "value expected"))
	}
	return c.Arg(index)
}

// Text returns a string or number argument as a string.
func (c Call) Text(index int) string {
	text, ok := ToText(c.Arg(index))
	if !ok {
		panic(c.typeError(index, "string"))
	}
	c.Touch(len(text))
	return text
}

// OptionalText is Text with a value for an absent argument.
func (c Call) OptionalText(index int, absent string) string {
	if IsNil(c.Arg(index)) {
		return absent
	}
	return c.Text(index)
}

// Number returns an argument that is a number or reads as one.
func (c Call) Number(index int) float64 {
	number, ok := ToNumber(c.Arg(index))
	if !ok {
		panic(c.typeError(index, "number"))
	}
	return number
}

// Int returns a number argument without its fraction.
func (c Call) Int(index int) int { return int(cnum.Int64(c.Number(index))) }

// OptionalInt is Int with a value for an absent argument.
func (c Call) OptionalInt(index, absent int) int {
	if IsNil(c.Arg(index)) {
		return absent
	}
	return c.Int(index)
}

// Table returns a table argument.
func (c Call) Table(index int) *Table {
	table, ok := c.Arg(index).(*Table)
	if !ok {
		panic(c.typeError(index, "table"))
	}
	return table
}

// Callback returns a function argument.
func (c Call) Callback(index int) *Function {
	function, ok := c.Arg(index).(*Function)
	if !ok {
		panic(c.typeError(index, "function"))
	}
	return function
}

// Return pushes results and returns their number.
func (c Call) Return(values ...Value) int {
	for _, value := range values {
		c.state.Push(value)
	}
	return len(values)
}

// Invoke calls a function and returns its first result.
func (c Call) Invoke(function Value, args ...Value) Value {
	if c.nesting >= maxNesting {
		panic(&Error{Value: String(nestingMessage)})
	}
	c.Work(1)
	c.nesting++ // after an error, protect puts the count back
	c.state.Push(function)
	c.state.Call(c.Return(args...), 1)
	c.nesting--
	result := c.state.Get(-1)
	c.state.Pop(1)
	return result
}

// Less applies Lua's < operator.
func (c Call) Less(left, right Value) bool {
	c.Work(1)
	return c.state.LessThan(left, right)
}

// ToText converts a string or a number to a string.
func ToText(value Value) (string, bool) {
	switch value := value.(type) {
	case String:
		return string(value), true
	case Number:
		return cnum.String(float64(value)), true
	}
	return "", false
}

// ToNumber converts a number, or a string that reads as one.
func ToNumber(value Value) (float64, bool) {
	switch value := value.(type) {
	case Number:
		return float64(value), true
	case String:
		return cnum.Parse(string(value))
	}
	return 0, false
}

// Describe prints any value as tostring does when there is no metamethod.
func Describe(value Value) string {
	if text, ok := ToText(value); ok {
		return text
	}
	return value.String()
}

// Null is the null pointer as a Lua value, known to scripts as cjson.null.
type Null struct{}

// String returns what tostring shows.
func (Null) String() string { return "userdata: (nil)" }

// Type returns the kind of value.
func (Null) Type() glua.LValueType { return glua.LTUserData }
