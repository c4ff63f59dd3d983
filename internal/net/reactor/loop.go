package reactor

import (
	"errors"

	gneterrors "github.com/panjf2000/gnet/v2/pkg/errors"
	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	"github.com/panjf2000/gnet/v2/pkg/queue"

	"warmfront/internal/net/sockio"
)

const (
	// readSize is the most that one connection is read in one go.
	readSize = 64 << 10
	// eventsPerTurn is the most events that one wait returns.
	eventsPerTurn = 256
	// idleMillis without an event ends a busy spell.
	idleMillis = 1
	// flushRounds bounds how often a turn returns to flushers that were added
	// by flushers. The rest wait for the next turn.
	flushRounds = 4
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
	events  eventSource
	pace    pacer

	now     int64
	scratch []byte // a socket that is read alone is read into this
	buffers bufferPool

	io        sockio.Batcher
	readAhead readAhead
	outbox    outbox

	sockets []*socket // by descriptor
	streams map[*stream]struct{}

	hasMail  bool
	tasks    workList[func()]
	revisits workList[*Conn] // ready, or with work that no event will announce
	flushers workList[Flusher]
	closed   workList[*Conn]

	afterPanic func()
	turnQueued bool // gnet is due to call afterEvents, or is inside it
	stopping   bool
	pumps      int // calls of Pump under way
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
	l.readAhead.slots, l.outbox.data = new([sockio.MaxBatch][slotSize]byte), make([]byte, 0, outboxSize)
	if err := l.events.attach(poller); err != nil {
		return nil, errors.Join(err, poller.Close())
	}
	if err := l.mail.open(); err != nil {
		return nil, errors.Join(err, poller.Close())
	}
	if err := poller.AddRead(&netpoll.PollAttachment{FD: l.mail.bellRead}, false); err != nil {
		l.mail.close(&l.tasks)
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

// Background runs work on a goroutine, and afterwards then on the loop, even if work panics.
func (l *Loop) Background(work, then func()) {
	go func() {
		l.Protect(work)
		l.Post(then)
	}()
}

// AtTurnEnd calls f.Flush once, after this turn's events. It does not allocate,
// and it does not notice a flusher that is already waiting.
func (l *Loop) AtTurnEnd(f Flusher) { l.flushers.add(f) }

// Pump runs one turn from inside a handler or a task, without waiting, so that a
// long computation need not silence the loop. Connections whose handlers are
// running are left alone, and their borrowed input stays valid. Every other
// handler, task and flusher may run, so the caller's state must be ready for that.
func (l *Loop) Pump() {
	borrowed := l.scratch
	l.scratch = l.buffers.get(readSize)[:readSize]
	l.pumps++
	l.events.collect(l, 0, false)
	l.turn()
	l.pumps--
	l.buffers.put(l.scratch)
	l.scratch = borrowed
}

// run is the loop's goroutine. gnet's poller has no end-of-turn hook, but it
// runs triggered tasks after a batch of events, so the first event triggers one.
func (l *Loop) run() {
	afterEvents := l.afterEvents
	err := l.poller.Polling(func(fd int, event netpoll.IOEvent, flags netpoll.IOFlags) error {
		l.note(fd, readinessOf(event, flags))
		if l.turnQueued {
			return nil
		}
		l.turnQueued = true
		return l.poller.Trigger(queue.HighPriority, afterEvents, nil)
	})
	if !errors.Is(err, gneterrors.ErrEngineShutdown) {
		l.reactor.log.Error("an event loop failed", "loop", l.index, "error", err)
	}
	l.shutDown()
}

// afterEvents is a gnet task. It runs turns for as long as events keep coming
// and returns to gnet after an idle millisecond. Going through gnet for each
// turn would cost an allocation, a pass through the scheduler and three more
// system calls: the trigger, the wait that delivers it, and a wait that finds nothing.
func (l *Loop) afterEvents(any) error {
	for l.turn(); !l.stopping; l.turn() {
		hold := l.pace.beforeWait(len(l.streams) > 0)
		if l.hasWork() {
			l.events.collect(l, 0, hold)
		} else if !l.events.collect(l, idleMillis, hold) {
			l.pace.ranDry()
			l.turnQueued = false
			return nil
		}
	}
	return gneterrors.ErrEngineShutdown
}

// note records an event for the next turn. No handler runs and no descriptor
// closes while a batch is noted, so no event can reach the next owner of its number.
func (l *Loop) note(fd int, ready readiness) {
	if fd == l.mail.bellRead {
		l.hasMail = true
	} else if fd < len(l.sockets) && l.sockets[fd] != nil {
		l.sockets[fd].note(ready)
	}
}

func (l *Loop) turn() {
	l.serveReady()
	if l.hasMail {
		l.sendOutbox() // tasks may be long
		l.hasMail = false
		l.mail.take(&l.tasks)
	}
	l.tasks.drain(l.runTask)
	for round := 0; round < flushRounds && !l.settled(); round++ {
		l.flushers.drain(l.flush)
		l.closed.drain((*Conn).finish)
	}
	l.sendOutbox()
}

// serveReady revisits the connections that wait for it, a batch at a time. Under a Pump
// each is read alone, as a running handler may have its input in the readAhead.
func (l *Loop) serveReady() {
	for left := l.revisits.len(); left > 0; left -= sockio.MaxBatch {
		batch := l.revisits.first(min(left, sockio.MaxBatch))
		if l.pumps == 0 {
			l.readAhead.fill(&l.io, batch)
		}
		l.revisits.drainFirst(len(batch), (*Conn).revisit)
	}
}

func (l *Loop) settled() bool { return l.flushers.empty() && l.closed.empty() }

// hasWork reports whether another turn is due even if no socket is ready.
func (l *Loop) hasWork() bool { return !l.revisits.empty() || !l.settled() }

func (l *Loop) runTask(task func()) {
	defer l.survive(nil)
	l.now = Now()
	task()
}

func (l *Loop) flush(f Flusher) {
	defer l.survive(nil)
	f.Flush()
}

func (l *Loop) shutDown() {
	l.stopping, l.hasMail = true, false
	l.mail.close(&l.tasks)
	l.turn()
	for _, s := range l.sockets {
		if s != nil {
			s.conn.fail(ErrStopped)
		}
	}
	for s := range l.streams {
		s.conn.fail(ErrStopped)
	}
	l.turn()
	l.io.Close()
	_ = l.poller.Close()
}
