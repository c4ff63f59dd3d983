// Package link carries pipelined commands from an event loop to a shard.
//
// A Link is one connection with one queue of receivers, and belongs to its loop.
// It connects on demand and again after a failure. It never sends a command
// twice: when a connection fails, each command on it gets an error reply, which
// says whether the command may have run. An Endpoint is the address that links
// share, with the breaker that makes them fail fast.
//
// A frame given to a receiver is borrowed until the call returns.
package link

import (
	"errors"
	"net"
	"time"

	"warmfront/internal/net/lineage"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/histogram"
)

const (
	// directWriteSize is the size from which a command is written at once
	// instead of being copied into the batch.
	directWriteSize = 64 << 10
	maxKeptBatch    = 256 << 10
	// minOverfull is a backlog that honest clients do not reach, whatever the budget.
	minOverfull = 64 << 20
)

// Receiver is told the reply to one command, on the link's loop and never from
// inside Send. A link that fails gives it an error reply; see Failed.
type Receiver interface {
	Receive(frame []byte)
}

// Func is a function as a Receiver.
type Func func(frame []byte)

// Receive calls f.
func (f Func) Receive(frame []byte) { f(frame) }

// Discard is a Receiver for a reply that does not matter.
var Discard Receiver = Func(func([]byte) {})

// Options is the kind of connection that a link makes.
type Options struct {
	RESP3 bool
	DB    int
	// Setup is further commands of the handshake. An error reply to one fails the
	// link with a *Refusal, and leaves the breaker alone.
	Setup [][]string
	// Patient exempts replies from shard-timeout, for blocking commands.
	Patient bool
	// OnPush, if set, is given pushes and any reply that no command waits for.
	OnPush func(frame []byte)
	// OnConnect, if set, is called when a handshake has succeeded.
	OnConnect func()
	// OnLoss, if set, is called when a connection or an attempt at one has ended,
	// before the receivers hear of it.
	OnLoss func(error)
	// Stats, if set, counts the link's traffic. Links of one loop may share it.
	Stats *Stats
}

// Stats counts commands sent to a shard.
type Stats struct {
	Errors   uint64 // error replies from the shard
	Failures uint64 // commands that got no reply from it
	// Latency holds one duration for each reply from the shard.
	Latency histogram.Durations
}

// Link is a pipelined connection to one endpoint.
type Link struct {
	// Stretch is its user's record of the latest writes on the connection, present or
	// about to be made. It becomes nil when that connection ends.
	Stretch *lineage.Stretch

	loop     *reactor.Loop
	endpoint *Endpoint
	options  Options

	wire    *wire // nil unless connecting or connected
	waiting queue
	written int    // how many of waiting have gone to the wire
	batch   []byte // the commands of the rest

	flushDue bool
	retiring bool
	watchdog watchdog
	memos    map[string]uint64
}

// New returns a link that connects when it is first used.
func New(loop *reactor.Loop, endpoint *Endpoint, options Options) *Link {
	if options.Stats == nil {
		options.Stats = new(Stats)
	}
	return &Link{loop: loop, endpoint: endpoint, options: options}
}

// Send queues one encoded command, which it copies. Everything queued in one turn
// of the loop leaves in one write. A nil receiver means that no reply will come.
func (l *Link) Send(command []byte, to Receiver) {
	if to != nil {
		l.waiting.push(entry{to, l.loop.Time()})
	}
	if len(command) >= hugeCommand {
		l.watchdog.expectHuge(l, len(command))
	}
	if len(command) >= directWriteSize && l.Connected() {
		l.write()
		l.wire.write(command)
	} else {
		l.batch = append(l.batch, command...)
	}
	if !l.flushDue {
		l.flushDue = true
		l.loop.AtTurnEnd((*flusher)(l))
	}
}

// Connected reports whether the handshake is done and the connection stands.
func (l *Link) Connected() bool { return l.wire != nil && l.wire.conn != nil }

// Waiting returns the number of commands without a reply.
func (l *Link) Waiting() int { return l.waiting.len() }

// Close drops the connection and fails the waiting commands. A later Send
// connects again.
func (l *Link) Close() { l.fail(errClosed) }

// Retire makes the link close whenever no command is waiting.
func (l *Link) Retire() {
	l.retiring = true
	l.closeIfRetired()
}

var errClosed = errors.New("the proxy closed the connection")

func (l *Link) closeIfRetired() {
	if l.retiring && l.waiting.len() == 0 && l.wire != nil {
		l.Close()
	}
}

// flusher is a Link as the end of a turn sees it.
type flusher Link

// Flush writes the batch, or starts what must come before that.
func (f *flusher) Flush() {
	l := (*Link)(f)
	l.flushDue = false
	switch err := l.endpoint.Err(); {
	case len(l.batch) == 0 && l.waiting.len() == 0:
	case err != nil:
		l.fail(err)
	case l.wire == nil:
		l.connect()
	case l.overfull():
		l.wire.condemn(errors.New("the commands that it has not read are over buffer-budget"))
	case l.wire.conn != nil:
		l.write()
		l.watchdog.arm(l)
	}
}

// overfull reports whether too much waits for the shard to read it. Clients are held
// back long before; this bounds what is left by those that send and disconnect.
func (l *Link) overfull() bool {
	size := len(l.batch)
	if l.Connected() {
		size += l.wire.conn.Unsent()
	}
	if size < minOverfull {
		return false
	}
	limit := l.endpoint.fleet.config.Current().BufferLimit()
	return limit > 0 && int64(size) > limit
}

func (l *Link) write() {
	l.wire.write(l.batch)
	l.batch, l.written = l.batch[:0], l.waiting.len()
	if cap(l.batch) > maxKeptBatch {
		l.batch = nil
	}
}

// connect dials and shakes hands on a goroutine, since both block.
func (l *Link) connect() {
	w := &wire{link: l}
	l.wire = w
	l.endpoint.fleet.runs.expect(w)
	options := l.options
	l.endpoint.spawn(func() {
		conn, err := l.endpoint.connect(&options, func(runID string) { l.endpoint.fleet.runs.add(w, runID) })
		if err != nil {
			l.loop.Post(func() { w.lose(err) })
			return
		}
		l.loop.Adopt(conn, w.open, w.lose)
	})
}

// deliver hands one frame from the shard to whoever waits for it.
func (l *Link) deliver(frame []byte) error {
	if frame[0] == resp.KindPush || l.written == 0 {
		if l.options.OnPush == nil {
			return errors.New("it sent a reply that nothing asked for")
		}
		l.options.OnPush(frame)
		return nil
	}
	e := l.waiting.pop()
	l.written--
	l.options.Stats.Latency.Add(time.Duration(max(l.loop.Time()-e.queued, 0)))
	if resp.IsError(frame) {
		l.options.Stats.Errors++
	}
	e.to.Receive(frame)
	return nil
}

// fail ends the connection and answers every waiting command with an error. The
// link is clean before any callback runs, so those may use it again.
func (l *Link) fail(cause error) {
	if l.Connected() {
		l.wire.conn.Close()
	}
	l.endpoint.fleet.runs.remove(l.wire)
	waiting, written := l.waiting, l.written
	l.wire, l.waiting, l.written, l.batch, l.memos, l.Stretch = nil, queue{}, 0, nil, nil, nil
	l.watchdog.stop()
	if l.options.OnLoss != nil {
		l.loop.Protect(func() { l.options.OnLoss(cause) })
	}
	if waiting.len() == 0 {
		return
	}
	l.options.Stats.Failures += uint64(waiting.len())
	unknown, unsent := l.endpoint.failureReplies(cause)
	for i := 0; waiting.len() > 0; i++ {
		to, reply := waiting.pop().to, unsent
		if i < written {
			reply = unknown
		}
		l.loop.Protect(func() { to.Receive(reply) }) // one panic must not cost the others their replies
	}
}

// isLocalFault reports whether err is this process's trouble and not the shard's.
func isLocalFault(err error) bool {
	return errors.Is(err, reactor.ErrStopped) || errors.Is(err, reactor.ErrPanic) || errors.Is(err, net.ErrClosed) ||
		isOutOfDescriptors(err)
}
