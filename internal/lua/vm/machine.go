// Package vm makes gopher-lua safe to run strangers' scripts on, and makes it
// behave like Lua 5.1 where it does not. It has no library of its own.
//
// Three things do that work:
//
//   - Compile rewrites the syntax tree, so that concatenation, table writes and
//     computed indexes go through this package (see rewrite.go and table.go).
//   - The interpreter asks a context before each instruction whether to stop. The
//     Machine uses that to count work, watch memory and be interrupted (limits.go).
//   - Each protected call and each coroutine runs on a gopher-lua state of its own.
//     An error there closes every open upvalue of the state, which is right only if
//     all of its frames are being abandoned.
//
// A Machine and its values belong to one goroutine at a time. Errors travel as
// panics, which Run and Protect turn back into values.
package vm

import (
	"crypto/rand"

	glua "github.com/yuin/gopher-lua"
)

// The kinds of Lua value.
type (
	// Value is a Lua value of any kind.
	Value = glua.LValue
	// String is a Lua string.
	String = glua.LString
	// Number is a Lua number.
	Number = glua.LNumber
	// Bool is a Lua boolean.
	Bool = glua.LBool
	// Table is a Lua table. Use Get, Set and Next for keys that may be numbers.
	Table = glua.LTable
	// Function is a Lua or Go function.
	Function = glua.LFunction
)

// Nil returns Lua's nil.
func Nil() Value { return glua.LNil }

// IsNil reports whether a value is nil.
func IsNil(value Value) bool { return value == glua.LNil }

// Truthy reports whether a value counts as true.
func Truthy(value Value) bool { return glua.LVAsBool(value) }

// TypeName is what Lua's type function says of a value.
func TypeName(value Value) string { return value.Type().String() }

const (
	maxFrames      = 20000   // Lua calls in progress on one state
	maxSlots       = 1 << 19 // values on the stack of one state
	firstSlots     = 256
	slotsPerGrowth = 1 << 13
	maxNesting     = 200 // calls from Go back into Lua
	maxIdleStates  = 8
)

// Machine is one Lua universe: its globals, its stacks and its limits.
type Machine struct {
	// Globals is what scripts see as _G.
	Globals *Table

	root *glua.LState // never runs code; the other states share its metatables
	idle []*glua.LState
	// scope is the environment of all code. It stays empty, so that each write
	// reaches its metatable and fails, and each read is passed to the globals.
	scope       *Table
	stringMeta  *Table // what getmetatable shows for a string
	trampoline  *Function
	operators   map[string]*Function // by the placeholder that stands for each in compiled code
	placeholder string               // prefix that no script can guess

	nesting   int
	failure   *Error // on its way from the trampoline to Protect
	running   *Coroutine
	suspended map[*Coroutine]struct{}
	limits
}

// New returns a Machine with empty globals.
func New() *Machine {
	root := glua.NewState(glua.Options{
		SkipOpenLibs: true, MinimizeStackMemory: true, CallStackSize: maxFrames,
		RegistrySize: firstSlots, RegistryMaxSize: maxSlots, RegistryGrowStep: slotsPerGrowth,
	})
	m := &Machine{root: root, placeholder: rand.Text(), suspended: map[*Coroutine]struct{}{}}
	m.reset(Budget{})
	m.trampoline = root.NewFunction(m.callCatching)
	m.installOperators()
	m.Globals = m.NewTable(0, 0)
	m.scope = m.NewTable(0, 0)
	guard := m.NewTable(0, 2)
	guard.RawSetString("__newindex", m.Function("?", func(c Call) int { panic(c.Errorf(readOnlyMessage)) }))
	m.scope.Metatable = guard
	m.UseGlobals(m.Globals)
	return m
}

// UseGlobals makes all code, even if compiled earlier, read its globals from a table.
func (m *Machine) UseGlobals(globals *Table) {
	tableMetatable(m.scope).RawSetString("__index", globals)
}

// Run calls a function as one script and returns its first result.
// If finish is not nil it gets the result, still under the script's limits.
func (m *Machine) Run(budget Budget, finish func(Value), function *Function, args ...Value) (err *Error) {
	m.reset(budget)
	defer m.endRun()
	state := m.takeState()
	defer m.releaseState(state)
	if err = m.protect(state, function, args); err != nil || finish == nil {
		return err
	}
	return catch(func() { finish(state.Get(1)) })
}

func (m *Machine) endRun() {
	m.endCoroutines()
	if m.measured {
		m.idle = nil // their stacks may have grown large
	}
	m.reset(Budget{})
}

// Protect calls a function and returns its results, or the error that it raised.
// An error that ends the whole script is not caught.
func (m *Machine) Protect(function Value, args ...Value) ([]Value, *Error) {
	state := m.takeState()
	defer m.releaseState(state)
	err := m.protect(state, function, args)
	if m.fatal != nil {
		panic(m.fatal)
	}
	return stackFrom(state, 1), err
}

// protect leaves the results of the call on the state, which starts empty.
func (m *Machine) protect(state *glua.LState, function Value, args []Value) *Error {
	if m.nesting >= maxNesting {
		return &Error{Value: String(nestingMessage)}
	}
	outer := m.nesting
	m.nesting++
	state.Push(m.trampoline)
	state.Push(function)
	for _, arg := range args {
		state.Push(arg)
	}
	err := state.PCall(len(args)+1, glua.MultRet, nil)
	m.nesting = outer
	if err == nil {
		return nil
	}
	failure := m.failure
	m.failure = nil
	if failure == nil {
		failure = &Error{Value: String(overflowMessage)}
	}
	return failure
}

// callCatching calls its first argument with the rest. It sees an error while
// the frames that raised it are still in place.
func (m *Machine) callCatching(state *glua.LState) int {
	state.Panic = panicWithoutTrace
	defer func() {
		if thrown := recover(); thrown != nil {
			m.failure = describe(state, thrown)
			state.Error(glua.LNil, 0) // closes the upvalues of the abandoned frames
		}
	}()
	state.Call(state.GetTop()-1, glua.MultRet)
	return state.GetTop()
}

// panicWithoutTrace fills in the trace so that gopher-lua does not build one,
// which takes memory for each tail call ever made.
func panicWithoutTrace(state *glua.LState) {
	panic(&glua.ApiError{Type: glua.ApiErrorRun, Object: state.Get(-1), StackTrace: "none"})
}

func (m *Machine) takeState() *glua.LState {
	if last := len(m.idle) - 1; last >= 0 {
		state := m.idle[last]
		m.idle = m.idle[:last]
		return state
	}
	state, _ := m.root.NewThread() // the root has no context, so there is none to cancel
	state.SetContext(meter{m})
	return state
}

func (m *Machine) releaseState(state *glua.LState) {
	state.SetTop(0)
	if len(m.idle) < maxIdleStates {
		m.idle = append(m.idle, state)
	}
}

func stackFrom(state *glua.LState, first int) []Value {
	values := make([]Value, max(state.GetTop()-first+1, 0))
	for i := range values {
		values[i] = state.Get(first + i)
	}
	return values
}
