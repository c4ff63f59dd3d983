package session

import (
	"cmp"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

// flushSize is the amount of ready output that is written without waiting for more.
const flushSize = 64 << 10

// Reply is a place in a client's output, reserved for an answer that comes later.
type Reply struct {
	client  *Client
	next    *Reply
	spec    *command.Spec
	command []byte // a copy of the request
	started int64  // reactor time; 0 if the wait is not to be measured
	held    int    // what it counts in replyQueue.heldBytes
	muted   bool
	suspect bool // it was awaited during a panic

	// A reply that is ready before its turn waits in early, and so do the
	// immediate replies and pushes that follow it.
	ready   bool
	early   resp.Writer
	counted int // how much of early is in replyQueue.earlyBytes
}

// replyQueue is a client's replies from the first that is not ready.
type replyQueue struct {
	head, tail *Reply
	unanswered int
	heldBytes  int // the memory that the unanswered take
	earlyBytes int
}

func (q *replyQueue) add(r *Reply) {
	if q.tail == nil {
		q.head = r
	} else {
		q.countTail()
		q.tail.next = r
	}
	q.tail = r
}

// countTail brings earlyBytes up to date after writes to the last reply.
func (q *replyQueue) countTail() {
	if q.tail != nil {
		q.count(q.tail)
	}
}

func (q *replyQueue) count(r *Reply) {
	q.earlyBytes += len(r.early.Buf) - r.counted
	r.counted = len(r.early.Buf)
}

// Out returns the writer for a reply that is ready now, which will follow all
// earlier ones. It is valid until the next call into this package.
func (c *Client) Out() *resp.Writer {
	var w *resp.Writer
	if c.muted {
		w = cmp.Or(c.call.diverted, &resp.Writer{RESP3: c.RESP3()})
	} else {
		w = c.lastWriter()
	}
	if c.call.writer == nil {
		c.call.writer, c.call.offset = w, len(w.Buf)
	}
	return w
}

// lastWriter returns the writer at the very end of the client's output.
func (c *Client) lastWriter() *resp.Writer {
	tail := c.queue.tail
	if tail == nil {
		return c.readyWriter()
	}
	if !tail.ready {
		tail = c.worker.takeReply()
		tail.ready = true
		c.queue.add(tail)
	}
	tail.early.RESP3 = c.RESP3()
	return &tail.early
}

func (c *Client) readyWriter() *resp.Writer {
	if c.out.Buf == nil {
		c.out.Buf = c.worker.takeBuffer()
	}
	return &c.out
}

// Reserve keeps the place of the current command's reply. The caller must call
// Send exactly once, even if the client has gone.
func (c *Client) Reserve() *Reply {
	r := c.worker.takeReply()
	r.client, r.spec, r.started, r.muted = c, c.call.spec, c.call.started, c.muted
	r.command = append(r.command, c.call.raw...)
	c.call.reserved = true
	c.queue.add(r)
	c.queue.unanswered++
	r.hold(2*len(r.command) + replyOverhead) // a link has a copy too
	return r
}

// Charge counts size more bytes against the client's limits until Send, for memory
// that the making of the reply takes.
func (r *Reply) Charge(size int) {
	r.hold(size)
	if size >= budgetUnit {
		r.client.enforceBudget()
	}
}

func (r *Reply) hold(size int) {
	r.held += size
	r.client.queue.heldBytes += size
	r.client.worker.heldBytes += size
}

// Command returns the request that r answers. It is valid until Send.
func (r *Reply) Command() []byte { return r.command }

// Send gives the reply as encoded frames, which it copies. r must not be used again.
func (r *Reply) Send(frames []byte) {
	c := r.client
	var elapsed int64
	if r.started != 0 {
		elapsed = max(c.worker.loop.Time()-r.started, 0)
	}
	c.finished(r.spec, r.command, frames, elapsed)
	c.queue.unanswered--
	r.hold(-r.held)
	c.window.largestReply = max(c.window.largestReply, len(frames))
	if c.conn.Unsent() > 0 && !c.backlog.released {
		c.pile(len(frames))
	}
	r.ready = true
	switch {
	case r.muted || c.flow.closed:
	case r == c.queue.head:
		c.emit(frames)
	default:
		c.enforceOutputLimit()
		r.early.Raw(frames)
		c.queue.count(r)
	}
	if r == c.queue.head {
		c.advance()
	}
	if c.Answered() || c.flow.paused || !c.gathering || len(c.out.Buf) >= flushSize {
		c.settle()
	}
}

// advance moves the replies at the head of the queue that are ready to the output.
func (c *Client) advance() {
	q := &c.queue
	for r := q.head; r != nil && r.ready; r = q.head {
		q.head, q.earlyBytes = r.next, q.earlyBytes-r.counted
		if q.head == nil {
			q.tail = nil
		}
		if c.call.writer == &r.early {
			c.call.writer = nil
		}
		if len(r.early.Buf) > 0 && !c.flow.closed {
			c.emit(r.early.Buf)
		}
		c.worker.returnReply(r)
	}
}

// emit adds frames to the ready output. Large ones skip the copy.
func (c *Client) emit(frames []byte) {
	if len(frames) < flushSize || c.flow.reading || c.flow.corks > 0 {
		c.readyWriter().Raw(frames)
		return
	}
	c.flush()
	c.write(frames)
}

// flush writes the ready output.
func (c *Client) flush() {
	if c.out.Buf == nil || c.flow.reading || c.flow.corks > 0 {
		return
	}
	c.write(c.out.Buf)
	c.worker.returnBuffer(c.out.Buf)
	c.out.Buf, c.call.writer = nil, nil
}

func (c *Client) write(data []byte) {
	if c.backlog.released {
		c.pile(len(data))
	}
	c.enforceOutputLimit()
	c.worker.stats.BytesOut += uint64(len(data))
	c.conn.Write(data)
}
