package reactor

import (
	"fmt"
	"runtime/debug"
)

// OnPanic sets a function that runs on this loop after each panic that any loop of
// the reactor recovers from. Work that was cut short may be awaited on another loop.
func (l *Loop) OnPanic(task func()) { l.afterPanic = task }

// Protect runs task, and reports whether it ended without a panic. It may be called
// from any goroutine.
func (l *Loop) Protect(task func()) (finished bool) {
	defer l.survive(nil)
	task()
	return true
}

// survive is deferred around all foreign code. It logs a panic and closes the
// connection that was being served, if there is one.
func (l *Loop) survive(c *Conn) {
	value := recover()
	if value == nil {
		return
	}
	l.reactor.log.Error("recovered from a panic on an event loop",
		"loop", l.index, "panic", fmt.Sprint(value), "stack", string(debug.Stack()))
	if c != nil {
		c.fail(fmt.Errorf("%w: %v", ErrPanic, value))
	}
	for _, each := range l.reactor.loops {
		each.Post(each.notePanic)
	}
}

func (l *Loop) notePanic() {
	if task := l.afterPanic; task != nil {
		l.afterPanic = nil // it stays so if the task panics too, which would never end
		task()
		l.afterPanic = task
	}
}
