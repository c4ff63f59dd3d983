package control

import (
	"errors"
	"fmt"
	"runtime/debug"
)

var errPanicked = errors.New("internal error while moving keys; see the proxy's log")

// contain runs part of a move, and turns a panic into an error. Otherwise each proxy
// in turn would become the controller, go on with the move, and die of the same fault.
//
// That is safe because a transfer may stop at any point, and a pool drops a
// connection that a panic leaves between a command and its reply.
func (p *Plane) contain(work func() error) (err error) {
	defer func() {
		value := recover()
		if value == nil {
			return
		}
		err = errPanicked
		text := fmt.Sprint(value)
		if last := p.lastPanic.Swap(&text); last == nil || *last != text { // the work is tried again and again
			p.log.Error("recovered from a panic while moving keys", "panic", text, "stack", string(debug.Stack()))
		}
	}()
	return work()
}
