// Package inbox carries pushes and tasks to a client from any goroutine, in one order.
//
// The client drains its Inbox before each command. So a push that was put there before a
// command was sent is written before that command's reply, which is what lets a PING act
// as a barrier for invalidations.
//
// Any goroutine may call Deliver and Post. The rest belongs to the client's loop.
package inbox

import (
	"sync"
	"sync/atomic"

	"warmfront/internal/server/session/socket"
)

// Owner is the client that an inbox belongs to. It is called on that client's loop.
type Owner interface {
	// Wake says that the inbox is no longer empty.
	Wake()
	// Push is handed borrowed RESP3 frames to write.
	Push(frames []byte)
	// Overflow says that a push was dropped, with so many bytes waiting, so the client must go.
	Overflow(bytes int64)
	// Close is called if a task panics.
	Close()
}

// Inbox is one client's pushes and tasks. Init must be called first.
type Inbox struct {
	env   *socket.Env
	owner Owner

	filled     atomic.Bool
	held       bool // only the client's loop uses it
	overflowed bool // guarded by mu

	mu      sync.Mutex
	pushes  []byte // RESP3 frames
	tasks   []task
	charged int64 // the share of pushes in the buffer budget
}

// task runs after the first `after` bytes of pushes.
type task struct {
	after int
	run   func()
}

// Init binds the inbox to its client, and to the loop and budget in env.
func (b *Inbox) Init(env *socket.Env, owner Owner) { b.env, b.owner = env, owner }

// Deliver queues a RESP3 push, which it copies. Any goroutine may call it.
func (b *Inbox) Deliver(push []byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if len(b.pushes)+len(push) < socket.BudgetUnit && !b.overflowed || b.charge(int64(len(push))) {
		b.pushes = append(b.pushes, push...)
	}
	b.wake()
}

// charge reports whether the budget has room for a push. One message to many
// subscribers is copied for each before any of their loops can look at its limits.
func (b *Inbox) charge(size int64) bool {
	if b.overflowed = b.overflowed || !b.env.Budget.Reserve(size); b.overflowed {
		return false
	}
	b.charged += size
	return true
}

// Post queues a task. Any goroutine may call it.
func (b *Inbox) Post(run func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tasks = append(b.tasks, task{len(b.pushes), run})
	b.wake()
}

func (b *Inbox) wake() {
	if !b.filled.Swap(true) {
		b.env.Loop.Post(b.owner.Wake)
	}
}

// Hold makes Drain do nothing until Release.
func (b *Inbox) Hold() { b.held = true }

// Release undoes Hold, if there was one, and drains the inbox.
func (b *Inbox) Release() {
	b.held = false
	b.Drain()
}

// Drain writes the pushes and runs the tasks.
func (b *Inbox) Drain() {
	if b.filled.Load() && !b.held {
		b.empty()
	}
}

func (b *Inbox) empty() {
	b.mu.Lock()
	pushes, tasks, charged, overflowed := b.pushes, b.tasks, b.charged, b.overflowed
	b.pushes, b.tasks, b.charged = nil, nil, 0
	b.filled.Store(false)
	b.mu.Unlock()

	if charged > 0 {
		b.env.Budget.Release(charged)
	}
	if overflowed {
		b.owner.Overflow(int64(len(pushes)))
	}
	written := 0
	for _, next := range tasks {
		b.push(pushes[written:next.after])
		written = next.after
		if !b.env.Loop.Protect(next.run) {
			b.owner.Close()
		}
	}
	b.push(pushes[written:])
}

func (b *Inbox) push(frames []byte) {
	if len(frames) > 0 {
		b.owner.Push(frames)
	}
}
