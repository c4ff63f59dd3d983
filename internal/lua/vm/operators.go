package vm

import (
	"math"
	"strings"

	glua "github.com/yuin/gopher-lua"
)

// The functions that rewritten code calls in place of an instruction.
const (
	opIndex     = "index"     // (object, key): object[key]
	opAssign    = "assign"    // (object, key, value): object[key] = value
	opConcat    = "concat"    // (a, b, ...): a .. b .. ...
	opModulo    = "modulo"    // (a, b): a % b
	opLoopBound = "loopBound" // (value, its role): a number for a numeric for
	opFieldKey  = "fieldKey"  // (key): where a constructor stores [key] = value
	opSettle    = "settle"    // (table): finishes a constructor that used opFieldKey
	opExtend    = "extend"    // (table, count, ...): adds items after the first count
)

const maxMetatableChain = 100

func (m *Machine) installOperators() {
	m.operators = map[string]*Function{}
	for name, body := range map[string]Func{
		opIndex:  func(c Call) int { return c.Return(c.Index(c.Arg(1), c.Arg(2))) },
		opAssign: assign, opConcat: concat, opLoopBound: loopBound,
		opModulo: arithmetic("__mod", modulo), opFieldKey: fieldKey, opSettle: settle, opExtend: extend,
	} {
		function := m.Function(name, body)
		function.Env = nil
		m.operators[m.placeholder+name] = function
	}
	// Hidden metatables catch the operations that gopher-lua would get wrong or
	// report in its own words. Tables cannot be given one; see reword.
	hidden := m.Library(hiddenMetamethods())
	for _, sample := range []Value{glua.LNil, glua.LTrue, Number(0), m.trampoline, Null{}, &Coroutine{}} {
		m.root.SetMetatable(sample, hidden)
	}
}

// isOperator reports whether a function is one whose frame a script must not notice.
func isOperator(function *Function) bool { return function.Env == nil }

// SetStringMethods makes a table's functions the methods of all strings.
func (m *Machine) SetStringMethods(methods *Table) {
	hidden := m.Library(hiddenMetamethods())
	hidden.RawSetString("__index", methods)
	m.root.SetMetatable(String(""), hidden)
	m.stringMeta = m.Record("__index", methods)
	Freeze(m.stringMeta)
}

func hiddenMetamethods() map[string]Func {
	refuse := func(action string) Func {
		return func(c Call) int { panic(c.operandError(action, c.Arg(1))) }
	}
	return map[string]Func{
		"__call": refuse("call"),
		"__len":  refuse("get length of"),
		"__add":  arithmetic("__add", func(a, b float64) float64 { return a + b }),
		"__sub":  arithmetic("__sub", func(a, b float64) float64 { return a - b }),
		"__mul":  arithmetic("__mul", func(a, b float64) float64 { return a * b }),
		"__div":  arithmetic("__div", func(a, b float64) float64 { return a / b }),
		"__pow":  arithmetic("__pow", math.Pow),
		"__unm": func(c Call) int {
			number, ok := ToNumber(c.Arg(1))
			if !ok {
				panic(c.operandError("perform arithmetic on", c.Arg(1)))
			}
			return c.Return(Number(-number))
		},
	}
}

func (c Call) operandError(action string, operand Value) *Error {
	return c.Errorf("attempt to %s a %s value", action, TypeName(operand))
}

// modulo rounds at each step, as Lua 5.1 does. gopher-lua's exact remainder differs
// for the large products in hash functions.
func modulo(a, b float64) float64 { return a - float64(math.Floor(a/b)*b) }

// arithmetic applies an operator to numbers, numeric strings or objects.
func arithmetic(event string, apply func(a, b float64) float64) Func {
	return func(c Call) int {
		left, right := c.Arg(1), c.Arg(2)
		a, leftOK := ToNumber(left)
		b, rightOK := ToNumber(right)
		if leftOK && rightOK {
			return c.Return(Number(apply(a, b)))
		}
		if method := c.binaryMetamethod(left, right, event); !IsNil(method) {
			return c.Return(c.Invoke(method, left, right))
		}
		if leftOK {
			left = right
		}
		panic(c.operandError("perform arithmetic on", left))
	}
}

func (c Call) binaryMetamethod(left, right Value, event string) Value {
	if method := c.Metamethod(left, event); !IsNil(method) {
		return method
	}
	return c.Metamethod(right, event)
}

// Index reads object[key], with metamethods.
func (c Call) Index(object, key Value) Value {
	for range maxMetatableChain {
		table, isTable := object.(*Table)
		if isTable {
			if value := Get(table, key); !IsNil(value) {
				return value
			}
		}
		method := c.Metamethod(object, "__index")
		switch {
		case method.Type() == glua.LTFunction:
			return c.Invoke(method, object, key)
		case !IsNil(method):
			object = method
		case isTable:
			return glua.LNil
		default:
			panic(c.operandError("index", object))
		}
	}
	panic(c.Errorf("loop in gettable"))
}

func assign(c Call) int {
	object, key, value := c.Arg(1), c.Arg(2), c.Arg(3)
	for range maxMetatableChain {
		table, isTable := object.(*Table)
		if !isTable {
			panic(c.operandError("index", object))
		}
		if isFrozen(table) {
			panic(c.Errorf(readOnlyMessage))
		}
		method := c.Metamethod(table, "__newindex")
		if IsNil(method) || !IsNil(Get(table, key)) {
			c.Set(table, key, value)
			return 0
		}
		if method.Type() == glua.LTFunction {
			c.Invoke(method, object, key, value)
			return 0
		}
		object = method
	}
	panic(c.Errorf("loop in settable"))
}

// concat works from the right, joining each run of strings and numbers at once.
func concat(c Call) int {
	last := c.Count()
	for last > 1 {
		first := last + 1
		for first > 1 && glua.LVCanConvToString(c.Arg(first-1)) {
			first--
		}
		if first < last {
			c.state.Replace(first, c.join(first, last))
			last = first
			continue
		}
		last--
		c.state.Replace(last, c.concatObjects(c.Arg(last), c.Arg(last+1)))
	}
	return c.Return(c.Arg(1))
}

func (c Call) join(first, last int) Value {
	const usualPieces = 8
	pieces, length := make([]string, 0, usualPieces), 0
	for index := first; index <= last; index++ {
		text, _ := ToText(c.Arg(index))
		pieces, length = append(pieces, text), length+len(text)
	}
	if length > MaxString {
		panic(c.Errorf("string length overflow"))
	}
	c.Reserve(length)
	return String(strings.Join(pieces, ""))
}

func (c Call) concatObjects(left, right Value) Value {
	if method := c.binaryMetamethod(left, right, "__concat"); !IsNil(method) {
		return c.Invoke(method, left, right)
	}
	if glua.LVCanConvToString(left) {
		left = right
	}
	panic(c.operandError("concatenate", left))
}

func loopBound(c Call) int {
	number, ok := ToNumber(c.Arg(1))
	if !ok {
		panic(c.Errorf("'for' %s must be a number", c.Text(2)))
	}
	return c.Return(Number(number))
}

func fieldKey(c Call) int {
	if index := listIndex(c.Arg(1)); index > 0 {
		return c.Return(sparseKey(index))
	}
	return c.Return(c.Arg(1))
}

// settle lets positional items win over keyed ones, and closes up the list.
func settle(c Call) int {
	table := c.Table(1)
	length := table.Len()
	for index := 1; index <= length; index++ {
		if value := sparseItem(table, index); !IsNil(value) {
			table.RawSetH(sparseKey(index), glua.LNil)
			if IsNil(table.RawGetInt(index)) {
				table.RawSetInt(index, value)
			}
		}
	}
	absorb(table, length+1)
	return c.Return(table)
}

func extend(c Call) int {
	const firstItem = 3
	table, count := c.Table(1), c.Int(2)
	for offset, value := range c.Args(firstItem) {
		table.RawSetInt(count+offset+1, value)
	}
	return c.Return(table)
}
