package session

import (
	"bytes"
	"sync"
	"sync/atomic"

	"warmfront/internal/net/resp"
)

// inbox carries pushes and tasks to a client from any goroutine, in one order.
//
// It is emptied before each command. So a push that was put here before a
// command was sent is written before that command's reply, which is what lets a
// PING act as a barrier for invalidations.
type inbox struct {
	filled atomic.Bool
	held   bool // see HoldPushes; only the client's loop uses it

	mu         sync.Mutex
	pushes     []byte // RESP3 frames
	tasks      []inboxTask
	charged    int64 // the share of pushes in the buffer budget
	overflowed bool  // a push was dropped, so the client must go
}

// inboxTask runs after the first `after` bytes of pushes.
type inboxTask struct {
	after int
	run   func()
}

// Deliver queues a RESP3 push, which it copies. A RESP2 client gets it as an
// array. Any goroutine may call it.
func (c *Client) Deliver(push []byte) {
	c.inbox.mu.Lock()
	defer c.inbox.mu.Unlock()
	if len(c.inbox.pushes)+len(push) < budgetUnit && !c.inbox.overflowed || c.chargePush(len(push)) {
		c.inbox.pushes = append(c.inbox.pushes, push...)
	}
	c.ringInbox()
}

// chargePush reports whether the budget has room for a push. One message to many
// subscribers is copied for each before any of their loops can look at its limits.
func (c *Client) chargePush(size int) bool {
	s := c.worker.server
	limit := s.config.Current().BufferBudget
	if c.inbox.overflowed = c.inbox.overflowed || limit > 0 && s.Buffered()+int64(size) > limit; c.inbox.overflowed {
		return false
	}
	c.inbox.charged += int64(size)
	s.budget.bytes.Add(int64(size))
	return true
}

// Post runs task on the client's loop, between commands and in order with
// Deliver. It runs even if the client has closed. Any goroutine may call it.
func (c *Client) Post(task func()) {
	c.inbox.mu.Lock()
	defer c.inbox.mu.Unlock()
	c.inbox.tasks = append(c.inbox.tasks, inboxTask{len(c.inbox.pushes), task})
	c.ringInbox()
}

func (c *Client) ringInbox() {
	if !c.inbox.filled.Swap(true) {
		c.worker.loop.Post(func() {
			if !c.flow.reading { // it can be, under a script that lets other events in
				c.drainInbox()
				c.settle()
			}
		})
	}
}

// CatchUp writes the pushes that have come since the current command was taken, so
// that they precede its reply. An executor calls it once nothing can change the
// data before the command runs, and never inside a transaction's reply.
func (c *Client) CatchUp() { c.drainInbox() }

func (c *Client) drainInbox() {
	if c.inbox.filled.Load() && !c.inbox.held {
		c.emptyInbox()
	}
}

func (c *Client) emptyInbox() {
	c.inbox.mu.Lock()
	pushes, tasks, charged, overflowed := c.inbox.pushes, c.inbox.tasks, c.inbox.charged, c.inbox.overflowed
	c.inbox.pushes, c.inbox.tasks, c.inbox.charged = nil, nil, 0
	c.inbox.filled.Store(false)
	c.inbox.mu.Unlock()

	if charged > 0 {
		c.worker.server.budget.bytes.Add(-charged)
	}
	if overflowed && !c.flow.closed {
		c.evict(int64(len(pushes)))
	}
	written := 0
	for _, task := range tasks {
		c.push(pushes[written:task.after])
		written = task.after
		if !c.worker.loop.Protect(task.run) {
			c.Close()
		}
	}
	c.push(pushes[written:])
}

// push writes pushes behind the replies that are owed, so that an invalidation
// cannot overtake the value it cancels. Only a blocked command is overtaken.
func (c *Client) push(frames []byte) {
	if len(frames) == 0 || c.flow.closed {
		return
	}
	var w *resp.Writer
	if c.flow.unblock != nil && c.queue.unanswered == 1 {
		w = c.readyWriter()
	} else {
		w = c.lastWriter()
	}
	if c.RESP3() {
		w.Raw(frames)
	} else {
		for len(frames) > 0 {
			var frame []byte
			frame, frames = resp.Next(frames)
			c.downgrade(w, frame)
		}
	}
	c.queue.countTail()
}

// downgrade writes a push in RESP2, where anything unasked for would pass for a
// reply unless the client is a subscriber or a monitor.
func (c *Client) downgrade(w *resp.Writer, frame []byte) {
	keys, isInvalidation := bytes.CutPrefix(frame, []byte(invalidatePush))
	switch {
	case frame[0] != resp.KindPush:
		w.Raw(frame)
	case c.subscriptions == 0, bytes.HasPrefix(frame, []byte(brokenRedirectPush)):
	case isInvalidation:
		w.Array(3)
		w.BulkString("message")
		w.BulkString("__redis__:invalidate")
		if keys[0] == resp.KindNull {
			w.Null()
		} else {
			w.Raw(keys)
		}
	default:
		w.Buf = append(append(w.Buf, resp.KindArray), frame[1:]...)
	}
}
