// Package replies writes a client's replies in the order of its requests, in whatever
// order they become ready, and bounds how many may be outstanding.
//
// The client's loop owns its Queue, its Reply values and the Pool. Frames are copied, and
// a writer is valid until the next call into this package.
package replies

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/socket"
)

// flushSize is the amount of ready output that is written without waiting for more.
const flushSize = 64 << 10

// Owner is the client that a queue belongs to.
type Owner interface {
	// Settle is called when a reply may let output be written or input go on.
	Settle()
	// LogSlow is told of a command that has reached the slow log's threshold.
	LogSlow(spec *command.Spec, raw []byte, elapsed time.Duration)
}

// Queue is one client's replies. Init must be called first.
type Queue struct {
	pool   *Pool
	socket *socket.Socket
	owner  Owner

	out resp.Writer // replies that are ready, in order; Buf is nil while there are none

	head, tail *Reply // the replies from the first that is not ready
	unanswered int
	heldBytes  int // the memory that the unanswered take
	earlyBytes int // the replies that are ready before their turn
	window     window

	corks     int32
	inBatch   bool
	gathering bool // listed in Pool.gathering

	mode  Mode
	muted bool // the current command's reply is dropped
	mark  Mark
}

// Init binds the queue to the socket that it writes to.
func (q *Queue) Init(pool *Pool, to *socket.Socket, owner Owner) {
	q.pool, q.socket, q.owner, q.window.size = pool, to, owner, firstWindow
}

// RESP3 reports whether replies are written in RESP3.
func (q *Queue) RESP3() bool { return q.out.RESP3 }

// SetRESP3 chooses the protocol.
func (q *Queue) SetRESP3(on bool) { q.out.RESP3 = on }

// Answered reports whether every command so far has its reply.
func (q *Queue) Answered() bool { return q.head == nil }

// Unanswered counts the replies that are reserved and not sent.
func (q *Queue) Unanswered() int { return q.unanswered }

// ReadyBytes is the size of the replies that are about to be written.
func (q *Queue) ReadyBytes() int { return len(q.out.Buf) }

// EarlyBytes is the size of the replies that wait for earlier ones.
func (q *Queue) EarlyBytes() int { return q.earlyBytes }

// HeldBytes is the memory that unanswered commands take.
func (q *Queue) HeldBytes() int { return q.heldBytes }

// Reserve keeps the place of the reply to a command, which began at a reactor time.
func (q *Queue) Reserve(spec *command.Spec, raw []byte, started int64) *Reply {
	r := q.pool.takeReply()
	r.queue, r.spec, r.started, r.muted = q, spec, started, q.muted
	r.command = append(r.command, raw...)
	q.add(r)
	q.unanswered++
	r.hold(2*len(r.command) + replyOverhead) // a link has a copy too
	return r
}

// StopClock leaves the wait for the last reserved reply out of its command's time.
func (q *Queue) StopClock() { q.tail.started = 0 }

// Record counts a command whose reply is known, and which took elapsed nanoseconds.
func (q *Queue) Record(spec *command.Spec, raw, reply []byte, elapsed int64) {
	q.pool.stats.CountCall(spec, reply, elapsed)
	if q.pool.slow.Reached(elapsed) {
		q.owner.LogSlow(spec, raw, time.Duration(elapsed))
	}
}

// Push has write add pushes behind the replies that are owed, so that an invalidation
// cannot overtake the value it cancels. Only a blocked command is overtaken.
func (q *Queue) Push(blocked bool, write func(w *resp.Writer)) {
	if blocked && q.unanswered == 1 {
		write(q.readyWriter())
	} else {
		write(q.lastWriter())
	}
	q.countTail()
}

func (q *Queue) add(r *Reply) {
	if q.tail == nil {
		q.head = r
	} else {
		q.countTail()
		q.tail.next = r
	}
	q.tail = r
}

// countTail brings earlyBytes up to date after writes to the last reply.
func (q *Queue) countTail() {
	if q.tail != nil {
		q.count(q.tail)
	}
}

func (q *Queue) count(r *Reply) {
	q.earlyBytes += len(r.early.Buf) - r.counted
	r.counted = len(r.early.Buf)
}

// lastWriter returns the writer at the very end of the client's output.
func (q *Queue) lastWriter() *resp.Writer {
	tail := q.tail
	if tail == nil {
		return q.readyWriter()
	}
	if !tail.ready {
		tail = q.pool.takeReply()
		tail.ready = true
		q.add(tail)
	}
	tail.early.RESP3 = q.RESP3()
	return &tail.early
}

func (q *Queue) readyWriter() *resp.Writer {
	if q.out.Buf == nil {
		q.out.Buf = q.pool.takeBuffer()
	}
	return &q.out
}

// advance moves the replies at the head of the queue that are ready to the output.
func (q *Queue) advance() {
	for r := q.head; r != nil && r.ready; r = q.head {
		q.head, q.earlyBytes = r.next, q.earlyBytes-r.counted
		if q.head == nil {
			q.tail = nil
		}
		if q.mark.writer == &r.early {
			q.mark.writer = nil
		}
		if len(r.early.Buf) > 0 && !q.socket.Closed() {
			q.emit(r.early.Buf)
		}
		q.pool.returnReply(r)
	}
}

// emit adds frames to the ready output. Large ones skip the copy.
func (q *Queue) emit(frames []byte) {
	if len(frames) < flushSize || q.inBatch || q.corks > 0 {
		q.readyWriter().Raw(frames)
		return
	}
	q.Flush()
	q.socket.Write(frames, q.earlyBytes)
}

// Flush writes the ready output, unless a batch or a cork keeps it back.
func (q *Queue) Flush() {
	if q.out.Buf == nil || q.inBatch || q.corks > 0 {
		return
	}
	q.socket.Write(q.out.Buf, q.earlyBytes)
	q.pool.returnBuffer(q.out.Buf)
	q.out.Buf, q.mark.writer = nil, nil
}

// FlushSoon writes the ready output, or lets it wait a moment if more replies are
// expected. blocked says that the next one will be long in coming.
func (q *Queue) FlushSoon(blocked bool) {
	if q.Answered() || blocked || len(q.out.Buf) >= flushSize {
		q.Flush()
	} else if len(q.out.Buf) > 0 {
		q.pool.gather(q)
	}
}

// BeginBatch keeps output back while a run of commands is taken.
func (q *Queue) BeginBatch() { q.inBatch = true }

// EndBatch undoes BeginBatch.
func (q *Queue) EndBatch() { q.inBatch = false }

// InBatch reports whether a run of commands is being taken.
func (q *Queue) InBatch() bool { return q.inBatch }

// BatchFull reports whether the batch should end so that its replies can be written.
func (q *Queue) BatchFull() bool { return len(q.out.Buf) >= flushSize && q.corks == 0 }

// Cork keeps all output back until a matching Uncork.
func (q *Queue) Cork() { q.corks++ }

// Uncork undoes one Cork.
func (q *Queue) Uncork() {
	q.corks--
	q.owner.Settle()
}

// Corked reports whether any Cork is in force.
func (q *Queue) Corked() bool { return q.corks > 0 }

// WindowFull reports whether too much is unanswered to take another command.
func (q *Queue) WindowFull() bool {
	size := q.heldBytes + q.earlyBytes
	if w := &q.window; !w.full && q.unanswered < w.size && size < crowdedUnansweredBytes {
		return false
	}
	allowed := maxUnansweredBytes
	if q.pool.heldBytes >= q.pool.crowdedAt {
		allowed = crowdedUnansweredBytes
	}
	return q.window.update(q.unanswered, size, allowed)
}

// RestartWindow forgets what an idle client's last pipeline has shown, as its next
// may be of another kind.
func (q *Queue) RestartWindow() {
	if q.Answered() && !q.socket.Paused() {
		q.window = window{size: firstWindow}
	}
}

// Suspect marks the replies that are awaited now, after a panic.
func (q *Queue) Suspect() {
	for r := q.head; r != nil; r = r.next {
		r.suspect = true
	}
}

// AwaitsSuspect reports whether the next reply is one that Suspect marked.
func (q *Queue) AwaitsSuspect() bool { return q.head != nil && q.head.suspect }
