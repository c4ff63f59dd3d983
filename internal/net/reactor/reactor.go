// Package reactor runs network connections on event loops. It is the only
// importer of gnet.
//
// Each [Loop] is one goroutine that owns its connections, its timers and
// whatever their handlers keep. Every method of [Conn], [Loop] and [Timer]
// must be called on the owning loop, except [Loop.Post], [Loop.Adopt] and
// [Loop.Index]. The slice given to [Handler.OnData] is borrowed until the call
// returns; [Conn.Write] keeps nothing of its argument.
//
// A turn of a loop serves the ready sockets, then the posted functions, then
// the flushers, and last reports the connections that closed. The ready sockets
// are read together, and small writes leave together.
//
// The loops stand on gnet's poller (epoll or kqueue) and not on its engine. The
// engine cannot pause reading, report a drained backlog or keep a half-closed
// socket; it allocates for every end-of-turn task, and it stops when the
// process runs out of descriptors. TCP and unix sockets are read and written
// here directly. Any other net.Conn, TLS above all, is served by two goroutines
// that feed the same Handler on the same loop.
package reactor

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

var (
	// ErrStopped is given to OnClose for connections still open at [Reactor.Stop].
	ErrStopped = errors.New("the event loop has stopped")
	// ErrDetached is given to OnClose after [Conn.Detach].
	ErrDetached = errors.New("the connection was handed to a goroutine")
	// ErrPanic is wrapped by the error given to OnClose after a handler panicked.
	ErrPanic = errors.New("panic in a connection handler")
)

// epoch is the origin of Now. It never changes.
var epoch = time.Now()

// Now returns monotonic nanoseconds, above zero and comparable across loops.
func Now() int64 { return int64(time.Since(epoch)) + 1 }

// Reactor is a set of event loops and the listeners that feed them. Its methods
// may be called from any goroutine.
type Reactor struct {
	loops    []*Loop
	log      *slog.Logger
	nextLoop atomic.Uint64
	uncount  func() // gives back the processors of the loops

	mu        sync.Mutex // guards listeners and the closing of stopped
	listeners []net.Listener
	stopped   chan struct{}

	acceptors sync.WaitGroup
	workers   sync.WaitGroup // the loops, and the goroutines of their streams
}

// New starts the given number of event loops.
func New(loops int, log *slog.Logger) (*Reactor, error) {
	if loops < 1 {
		return nil, fmt.Errorf("cannot start %d event loops: at least one is needed", loops)
	}
	countLoops(loops)
	r := &Reactor{log: log, stopped: make(chan struct{}), uncount: sync.OnceFunc(func() { countLoops(-loops) })}
	for index := range loops {
		l, err := newLoop(r, index)
		if err != nil {
			r.Stop()
			return nil, fmt.Errorf("cannot start event loop %d: %w", index, err)
		}
		r.loops = append(r.loops, l)
		r.workers.Go(l.run)
	}
	return r, nil
}

// UseRing makes each loop read, and write, many sockets in one system call. If this
// system cannot, it says why, and the loops go on with a call for each.
func (r *Reactor) UseRing() error {
	results := make(chan error, len(r.loops))
	for _, l := range r.loops {
		if !l.mail.put(func() { results <- l.io.UseRing() }) {
			results <- ErrStopped
		}
	}
	var first error
	for range r.loops {
		first = cmp.Or(first, <-results)
	}
	return first
}

// Loops returns the loops in index order. The caller must not change the slice.
func (r *Reactor) Loops() []*Loop { return r.loops }

// Serve accepts from ln on a goroutine of its own until ln is closed or the
// reactor stops, and deals the connections to the loops in turn. open runs on
// the chosen loop, as described at [Loop.Adopt].
func (r *Reactor) Serve(ln net.Listener, open func(*Conn) Handler) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.isStopped() {
		_ = ln.Close()
		return
	}
	r.listeners = append(r.listeners, ln)
	a := &acceptor{reactor: r, listener: ln, open: open}
	a.takeReserve()
	r.acceptors.Go(func() {
		a.run()
		r.mu.Lock()
		defer r.mu.Unlock()
		r.listeners = slices.DeleteFunc(r.listeners, func(other net.Listener) bool { return other == ln })
	})
}

// Stop closes the listeners, runs the functions already posted, closes every
// connection with [ErrStopped] and waits for the loops to end. It may be called
// more than once, but not from a loop.
func (r *Reactor) Stop() {
	r.mu.Lock()
	if !r.isStopped() {
		close(r.stopped)
	}
	for _, ln := range r.listeners {
		_ = ln.Close() // its owner may have closed it already
	}
	r.mu.Unlock()
	r.acceptors.Wait()
	for _, l := range r.loops {
		l.Post(func() { l.stopping = true })
	}
	r.workers.Wait()
	r.uncount()
}

func (r *Reactor) isStopped() bool {
	select {
	case <-r.stopped:
		return true
	default:
		return false
	}
}

func (r *Reactor) pickLoop() *Loop {
	return r.loops[(r.nextLoop.Add(1)-1)%uint64(len(r.loops))]
}
