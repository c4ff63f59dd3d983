package reactor

import (
	"errors"
	"fmt"
	"runtime/debug"

	gneterrors "github.com/panjf2000/gnet/v2/pkg/errors"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/queue"
)

const (
	// readSize is the most that one connection is read in one go.
	readSize = 64 << 10
	// flushRounds bounds how often a turn returns to flushers that were added
	// by flushers. The rest wait for the next turn.
	flushRounds = 4
	// maxKeptTasks bounds the storage that a burst of posts leaves behind.
	maxKeptTasks = 4096
)

// Flusher is work put off to the end of a turn, typically one write of
// everything that the turn produced for a connection.
type Flusher interface{ Flush() }

// Loop is one event loop.
type Loop struct {
	reactor *Reactor
	index   int
	poller  *netpoll.Poller
	mail    mailbox
	busy    busyPoller

	now     int64
	scratch []byte // every socket is read into this
	buffers bufferPool

	sockets []*socket // by descriptor
	streams map[*stream]struct{}

	hasMail  bool
	tasks    []func() // storage for the mailbox's next queue
	revisits batch[*Conn]
	flushers batch[Flusher]
	closed   batch[*Conn]

	turnEndQueued bool
	stopping      bool
}

// batch is a list that can be added to while its earlier items are worked off.
type batch[T comparable] struct{ items, spare []T }

func (b *batch[T]) add(item T) { b.items = append(b.items, item) }

func (b *batch[T]) empty() bool { return len(b.items) == 0 }

// drain calls do for the items added so far.
func (b *batch[T]) drain(do func(T)) {
	if b.empty() {
		return
	}
	items := b.items
	b.items = b.spare
	for _, item := range items {
		do(item)
	}
	clear(items)
	b.spare = items[:0]
}

func newLoop(r *Reactor, index int) (*Loop, error) {
	poller, err := netpoll.OpenPoller()
	if err != nil {
		return nil, err
	}
	l := &Loop{
		reactor: r,
		index:   index,
		poller:  poller,
		now:     Now(),
		scratch: make([]byte, readSize),
		streams: make(map[*stream]struct{}),
	}
	l.busy.attach(poller)
	if err := l.mail.open(); err != nil {
		return nil, errors.Join(err, poller.Close())
	}
	if err := poller.AddRead(&netpoll.PollAttachment{FD: l.mail.bellRead}, false); err != nil {
		l.mail.close()
		return nil, errors.Join(err, poller.Close())
	}
	return l, nil
}

// Index is the loop's position in [Reactor.Loops].
func (l *Loop) Index() int { return l.index }

// Time is [Now] as it was when the current event began. For OnData it is read
// after the bytes were, so it is never earlier than their arrival.
func (l *Loop) Time() int64 { return l.now }

// Post runs task on the loop, after the tasks posted before it. It may be called
// from any goroutine and never blocks. A stopped loop drops the task.
func (l *Loop) Post(task func()) { l.mail.put(task) }

// AtTurnEnd calls f.Flush once, after this turn's events. It does not allocate,
// and it does not notice a flusher that is already waiting.
func (l *Loop) AtTurnEnd(f Flusher) { l.flushers.add(f) }

// run is the loop's goroutine. gnet's poller has no end-of-turn hook, but it
// runs triggered tasks after a batch of events, so the first event triggers one.
func (l *Loop) run() {
	afterEvents := l.afterEvents
	err := l.poller.Polling(func(fd int, event netpoll.IOEvent, flags netpoll.IOFlags) error {
		l.dispatch(fd, readinessOf(event, flags))
		if l.turnEndQueued {
			return nil
		}
		l.turnEndQueued = true
		return l.poller.Trigger(queue.HighPriority, afterEvents, nil)
	})
	if !errors.Is(err, gneterrors.ErrEngineShutdown) {
		l.reactor.log.Error("an event loop failed", "loop", l.index, "error", err)
	}
	l.shutDown()
}

// afterEvents has the signature of a gnet task.
func (l *Loop) afterEvents(any) error {
	l.endTurn()
	l.busy.serve(l)
	l.turnEndQueued = false
	if l.stopping {
		return gneterrors.ErrEngineShutdown
	}
	if l.hasWork() {
		l.Post(func() {}) // brings about another turn
	}
	return nil
}

func (l *Loop) dispatch(fd int, ready readiness) {
	if fd == l.mail.bellRead {
		l.hasMail = true
	} else if fd < len(l.sockets) && l.sockets[fd] != nil {
		l.sockets[fd].onReady(ready)
	}
}

// endTurn runs only between batches of events. Descriptors are added and
// closed here alone, so no event can reach the next owner of its number.
func (l *Loop) endTurn() {
	if l.hasMail {
		l.hasMail = false
		l.runTasks(l.mail.take(l.tasks))
	}
	l.revisits.drain((*Conn).revisit)
	for round := 0; round < flushRounds && !l.settled(); round++ {
		l.flushers.drain(l.flush)
		l.closed.drain((*Conn).finish)
	}
}

func (l *Loop) settled() bool { return l.flushers.empty() && l.closed.empty() }

// hasWork reports whether another turn is due even if no socket is ready.
func (l *Loop) hasWork() bool { return !l.revisits.empty() || !l.settled() }

func (l *Loop) runTasks(tasks []func()) {
	for _, task := range tasks {
		l.runTask(task)
	}
	clear(tasks)
	l.tasks = nil
	if cap(tasks) <= maxKeptTasks {
		l.tasks = tasks[:0]
	}
}

func (l *Loop) runTask(task func()) {
	defer l.survive(nil)
	l.now = Now()
	task()
}

func (l *Loop) flush(f Flusher) {
	defer l.survive(nil)
	f.Flush()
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
}

func (l *Loop) shutDown() {
	l.stopping, l.hasMail = true, false
	l.runTasks(l.mail.close())
	l.endTurn()
	for _, s := range l.sockets {
		if s != nil {
			s.conn.fail(ErrStopped)
		}
	}
	for s := range l.streams {
		s.conn.fail(ErrStopped)
	}
	l.endTurn()
	_ = l.poller.Close()
}
