package replies

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/socket"
)

// Reply is a place in a client's output, reserved for an answer that comes later.
type Reply struct {
	queue   *Queue
	next    *Reply
	spec    *command.Spec
	command []byte // a copy of the request
	started int64  // reactor time; 0 if the wait is not to be measured
	held    int    // what it counts in Queue.heldBytes
	muted   bool
	suspect bool // it was awaited during a panic

	// A reply that is ready before its turn waits in early, and so do the
	// immediate replies and pushes that follow it.
	ready   bool
	early   resp.Writer
	counted int // how much of early is in Queue.earlyBytes
}

// Charge counts size more bytes against the client's limits until Send, for memory
// that the making of the reply takes.
func (r *Reply) Charge(size int) {
	r.hold(size)
	if size >= socket.BudgetUnit {
		r.queue.socket.EnforceBudget()
	}
}

func (r *Reply) hold(size int) {
	r.held += size
	r.queue.heldBytes += size
	r.queue.pool.heldBytes += size
}

// Command returns the request that r answers. It is valid until Send.
func (r *Reply) Command() []byte { return r.command }

// Send gives the reply as encoded frames, which it copies. r must not be used again.
func (r *Reply) Send(frames []byte) {
	q := r.queue
	var elapsed int64
	if r.started != 0 {
		elapsed = max(q.pool.loop.Time()-r.started, 0)
	}
	q.Record(r.spec, r.command, frames, elapsed)
	q.unanswered--
	r.hold(-r.held)
	q.window.largestReply = max(q.window.largestReply, len(frames))
	q.socket.NoteReply(len(frames))
	r.ready = true
	switch {
	case r.muted || q.socket.Closed():
	case r == q.head:
		q.emit(frames)
	default:
		q.socket.EnforceOutputLimit(q.earlyBytes)
		r.early.Raw(frames)
		q.count(r)
	}
	if r == q.head {
		q.advance()
	}
	if q.Answered() || q.socket.Paused() || !q.gathering || len(q.out.Buf) >= flushSize {
		q.owner.Settle()
	}
}
