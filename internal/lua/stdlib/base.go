// Package stdlib is the part of Lua 5.1's standard library that Redis offers to
// scripts: the base functions, coroutine, string, table and math. Nothing in it
// reaches a file, a process or the network. Its state belongs to the Machine's goroutine.
package stdlib

import (
	"strings"

	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// Open installs the library in the Machine's globals.
func Open(m *vm.Machine) {
	nextEntry, nextItem := m.Function("next", next), m.Function("(for generator)", followingItem)
	m.Install(m.Globals, map[string]vm.Func{
		"assert": assert, "error": raise, "pcall": pcall, "xpcall": xpcall,
		"getmetatable": getMetatable, "setmetatable": setMetatable,
		"load": load, "loadstring": loadString, "select": selectArgs, "unpack": unpack,
		"tonumber": toNumber, "tostring": toString, "collectgarbage": collectGarbage,
		"gcinfo":   func(c vm.Call) int { return c.Return(vm.Number(c.HeapGrowth() / kilobyte)) },
		"type":     func(c vm.Call) int { return c.Return(vm.String(vm.TypeName(c.Present(1)))) },
		"pairs":    func(c vm.Call) int { return c.Return(nextEntry, c.Table(1), vm.Nil()) },
		"ipairs":   func(c vm.Call) int { return c.Return(nextItem, c.Table(1), vm.Number(0)) },
		"rawequal": func(c vm.Call) int { return c.Return(vm.Bool(c.Present(1) == c.Present(2))) },
		"rawget":   func(c vm.Call) int { return c.Return(vm.Get(c.Table(1), c.Present(2))) },
		"rawset": func(c vm.Call) int {
			c.Set(c.Writable(1), c.Present(2), c.Present(3))
			return c.Return(c.Arg(1))
		},
	})
	methods := stringLibrary(m)
	m.SetStringMethods(methods)
	m.Globals.RawSetString("next", nextEntry)
	m.Globals.RawSetString("_G", m.Globals)
	m.Globals.RawSetString("_VERSION", vm.String("Lua 5.1"))
	m.Globals.RawSetString("coroutine", coroutineLibrary(m))
	m.Globals.RawSetString("math", mathLibrary(m))
	m.Globals.RawSetString("string", methods)
	m.Globals.RawSetString("table", tableLibrary(m))
}

func assert(c vm.Call) int {
	if !vm.Truthy(c.Present(1)) {
		panic(c.Errorf("%s", c.OptionalText(2, "assertion failed!")))
	}
	return c.Count()
}

func raise(c vm.Call) int {
	value, level := c.Arg(1), c.OptionalInt(2, 1)
	if text, ok := vm.ToText(value); ok && level > 0 {
		c.Reserve(len(text))
		value = vm.String(c.Where(level) + text)
	}
	panic(&vm.Error{Value: value})
}

// pcall gives the text of an error reply rather than its table, as Redis 7 does
// for the sake of older scripts.
func pcall(c vm.Call) int {
	results, err := c.Protect(c.Present(1), c.Args(2)...)
	if err != nil {
		if table, ok := err.Value.(*vm.Table); ok {
			if _, isText := vm.ToText(table.RawGetString("err")); isText {
				return c.Return(vm.Bool(false), table.RawGetString("err"))
			}
		}
	}
	return outcome(c, results, err)
}

func xpcall(c vm.Call) int {
	handler := c.Present(2)
	results, err := c.Protect(c.Arg(1))
	if err == nil {
		return outcome(c, results, nil)
	}
	if results, err = c.Protect(handler, err.Value); err != nil {
		return c.Return(vm.Bool(false), vm.String("error in error handling"))
	}
	return c.Return(vm.Bool(false), append(results, vm.Nil())[0])
}

// outcome returns true and the results, or false and the error.
func outcome(c vm.Call, results []vm.Value, err *vm.Error) int {
	if err != nil {
		return c.Return(vm.Bool(false), err.Value)
	}
	return c.Return(vm.Bool(true)) + c.Return(results...)
}

func getMetatable(c vm.Call) int {
	metatable := c.MetatableOf(c.Present(1))
	if metatable == nil {
		return c.Return(vm.Nil())
	}
	if shown := metatable.RawGetString("__metatable"); !vm.IsNil(shown) {
		return c.Return(shown)
	}
	return c.Return(metatable)
}

func setMetatable(c vm.Call) int {
	table := c.Table(1)
	if _, ok := c.Arg(2).(*vm.Table); !ok && (c.Count() < 2 || !vm.IsNil(c.Arg(2))) {
		panic(c.ArgError(2, "nil or table expected"))
	}
	if !vm.IsNil(c.Metamethod(table, "__metatable")) {
		panic(c.Errorf("cannot change a protected metatable"))
	}
	c.Writable(1).Metatable = c.Arg(2)
	return c.Return(table)
}

func next(c vm.Call) int {
	key, value := vm.Next(c.Table(1), c.Arg(2))
	if vm.IsNil(key) {
		return c.Return(key)
	}
	return c.Return(key, value)
}

func followingItem(c vm.Call) int {
	index := c.Int(2) + 1
	value := vm.Item(c.Table(1), index)
	if vm.IsNil(value) {
		return 0
	}
	return c.Return(vm.Number(index), value)
}

func selectArgs(c vm.Call) int {
	count := c.Count() - 1
	if text, ok := c.Arg(1).(vm.String); ok && strings.HasPrefix(string(text), "#") {
		return c.Return(vm.Number(count))
	}
	first := c.Int(1)
	if first < 0 {
		first += count + 1
	}
	if first < 1 {
		panic(c.ArgError(1, "index out of range"))
	}
	return max(count-first+1, 0)
}

func unpack(c vm.Call) int {
	table := c.Table(1)
	first, last := c.OptionalInt(2, 1), c.OptionalInt(3, table.Len())
	if first > last {
		return 0
	}
	if uint(last-first) >= uint(max(vm.MaxResults-c.Count(), 0)) {
		panic(c.Errorf("too many results to unpack"))
	}
	count := last - first + 1
	c.Work(count)
	for offset := range count {
		c.Return(vm.Item(table, first+offset))
	}
	return count
}

func toNumber(c vm.Call) int {
	base := c.OptionalInt(2, 10)
	if base == 10 {
		if number, ok := vm.ToNumber(c.Present(1)); ok {
			return c.Return(vm.Number(number))
		}
		return c.Return(vm.Nil())
	}
	text := c.Text(1)
	if base < 2 || base > cnum.MaxBase {
		panic(c.ArgError(2, "base out of range"))
	}
	if number, ok := cnum.ParseUnsigned(text, base); ok {
		return c.Return(vm.Number(number))
	}
	return c.Return(vm.Nil())
}

func toString(c vm.Call) int {
	value := c.Present(1)
	if method := c.Metamethod(value, "__tostring"); !vm.IsNil(method) {
		return c.Return(c.Invoke(method, value))
	}
	return c.Return(vm.String(vm.Describe(value)))
}

const kilobyte = 1024

// collectGarbage accepts Lua's options but leaves collecting to Go, whose
// collector serves the whole server.
func collectGarbage(c vm.Call) int {
	const defaultTuning = 200
	switch option := c.OptionalText(1, "collect"); option {
	case "count":
		return c.Return(vm.Number(c.HeapGrowth()) / kilobyte)
	case "step":
		return c.Return(vm.Bool(true))
	case "setpause", "setstepmul":
		return c.Return(vm.Number(defaultTuning))
	case "collect", "stop", "restart":
		return c.Return(vm.Number(0))
	default:
		panic(c.ArgError(1, "invalid option '"+option+"'"))
	}
}

func loadString(c vm.Call) int {
	source := c.Text(1)
	return compile(c, source, c.OptionalText(2, source))
}

func load(c vm.Call) int {
	reader, name, source := c.Callback(1), c.OptionalText(2, "=(load)"), c.Buffer()
	for {
		results, err := c.Protect(reader)
		if err != nil {
			return c.Return(vm.Nil(), err.Value)
		}
		if len(results) == 0 || vm.IsNil(results[0]) || results[0] == vm.String("") {
			return compile(c, string(source.Value()), name)
		}
		piece, ok := vm.ToText(results[0])
		if !ok {
			return c.Return(vm.Nil(), c.Errorf("reader function must return a string").Value)
		}
		source.Add(piece)
	}
}

func compile(c vm.Call, source, name string) int {
	function, err := c.Compile(source, chunkName(name))
	if err != nil {
		return c.Return(vm.Nil(), vm.String(err.Error()))
	}
	return c.Return(function)
}

// chunkName is how error messages name loaded code.
func chunkName(name string) string {
	const longest = 43
	if strings.HasPrefix(name, "=") || strings.HasPrefix(name, "@") {
		return name[1:min(len(name), longest)]
	}
	if line, _, _ := strings.Cut(name[:min(len(name), longest)], "\n"); line != name {
		name = line + "..."
	}
	return `[string "` + name + `"]`
}
