package vm

import (
	"fmt"
	"iter"

	glua "github.com/yuin/gopher-lua"
)

// The states of a coroutine, by the names that coroutine.status gives.
const (
	statusSuspended = "suspended"
	statusRunning   = "running"
	statusNormal    = "normal"
	statusDead      = "dead"
)

// coroutineBytes is roughly what a started coroutine's state and goroutine take.
const coroutineBytes = 48 << 10

// Coroutine is a Lua thread. Once started it has a goroutine, which runs only
// while its resumer waits and is ended with the script that started it.
type Coroutine struct {
	body    *Function
	status  string
	nesting int     // the Machine's nesting in the body itself, where it may yield
	passed  []Value // arguments on the way in, results on the way out
	failure *Error

	resume func() (struct{}, bool)
	stop   func()
	yield  func(struct{}) bool
}

// NewCoroutine returns a coroutine that will run body.
func NewCoroutine(body *Function) *Coroutine {
	return &Coroutine{body: body, status: statusSuspended}
}

// String returns what tostring shows.
func (co *Coroutine) String() string { return fmt.Sprintf("thread: %p", co) }

// Type returns the kind of value.
func (*Coroutine) Type() glua.LValueType { return glua.LTThread }

// Status returns what coroutine.status shows.
func (co *Coroutine) Status() string { return co.status }

// Running returns the coroutine that is running, or nil in the script's own thread.
func (m *Machine) Running() *Coroutine { return m.running }

// Resume runs a coroutine until it yields, returns or fails.
func (m *Machine) Resume(co *Coroutine, args []Value) ([]Value, *Error) {
	if co.status != statusSuspended {
		return nil, &Error{Value: String("cannot resume " + co.status + " coroutine")}
	}
	if m.nesting >= maxNesting {
		return nil, &Error{Value: String(nestingMessage)}
	}
	resumer, outer := m.running, m.nesting
	if co.resume == nil {
		m.start(co)
	} else {
		m.nesting++
	}
	if resumer != nil {
		resumer.status = statusNormal
	}
	m.running, co.status, co.passed, co.nesting = co, statusRunning, args, outer+1
	if _, yielded := co.resume(); yielded {
		co.status = statusSuspended
	} else {
		co.status = statusDead
		delete(m.suspended, co)
	}
	if m.running, m.nesting = resumer, outer; resumer != nil {
		resumer.status = statusRunning
	}
	if m.fatal != nil {
		panic(m.fatal)
	}
	return co.passed, co.failure
}

func (m *Machine) start(co *Coroutine) {
	m.Reserve(coroutineBytes)
	m.suspended[co] = struct{}{}
	co.resume, co.stop = iter.Pull(func(yield func(struct{}) bool) {
		co.yield = yield
		state := m.takeState()
		defer m.releaseState(state)
		co.failure = m.protect(state, co.body, co.passed)
		co.passed = stackFrom(state, 1)
	})
}

// Yield hands values to the resumer and returns those of the next Resume.
func (m *Machine) Yield(values []Value) []Value {
	co := m.running
	if co == nil || m.nesting != co.nesting {
		panic(&Error{Value: String("attempt to yield across metamethod/C-call boundary")})
	}
	co.passed = values
	if !co.yield(struct{}{}) {
		panic(&Error{Value: String("the script has ended")})
	}
	return co.passed
}

// endCoroutines unwinds the coroutines left suspended. None can catch that, since
// none can yield from inside a protected call.
func (m *Machine) endCoroutines() {
	for co := range m.suspended {
		co.stop()
		co.status = statusDead
	}
	clear(m.suspended)
	m.nesting = 0
}
