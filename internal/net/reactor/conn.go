package reactor

import (
	"net"
	"time"
)

// pausedInputLimit is the kept input at which a paused connection is no longer
// read, so that TCP pushes back on the sender.
const pausedInputLimit = 64 << 10

// Handler receives the events of one connection, on its loop. A panic in any
// method is logged and closes that connection alone.
type Handler interface {
	// OnData offers input and returns how much of it was used. in is borrowed.
	// The rest is offered again, in front of the next input or after Resume.
	OnData(in []byte) (used int)
	// OnDrain reports that Unsent has fallen back to zero.
	OnDrain()
	// OnEOF reports, once, that the peer sends no more. A paused connection gets
	// it too; all that the peer sent is then counted by Unread and offered after
	// Resume. The connection stays open for writing until it is closed.
	OnEOF()
	// OnClose is the last call, made exactly once and never from inside a method
	// of Conn. err is nil after Close and CloseWhenSent.
	OnClose(err error)
}

// transport moves a Conn's bytes: a socket on the loop, or a stream with goroutines.
type transport interface {
	// start begins delivering input.
	start() error
	// discard closes a transport that has not started.
	discard()
	// write sends data or queues it in Conn.output.
	write(data []byte)
	// proceed does the reading and writing that is possible now.
	proceed()
	// close ends a started transport.
	close()
	// detach ends a started transport but leaves its connection open. The
	// returned function, which may block, yields that connection once queued
	// output is sent, with any input that the Conn has not seen.
	detach() func() (net.Conn, []byte, error)
	// control runs set on the descriptor.
	control(set func(fd int) error) error
}

type connState uint8

const (
	stateOpen     connState = iota
	stateDraining           // sending the last output; input is thrown away
	stateClosed             // OnClose is due or done
)

// Conn is a connection owned by a loop. Its methods stay safe to call after it
// has closed: a late write goes nowhere.
type Conn struct {
	loop          *Loop
	handler       Handler
	transport     transport
	local, remote net.Addr

	ahead  []byte // input that is read but not yet received, borrowed from loop.readAhead
	input  inputBuffer
	output outputQueue
	keep   int // see KeepWhilePaused

	state      connState
	paused     bool
	reoffer    bool // kept input is to be offered without waiting for more
	revisiting bool // listed in loop.revisits
	sawEOF     bool
	finished   bool // OnClose has been called
	inHandler  bool
	passedOver bool // by a Pump inside the handler

	cause   error // for OnClose
	handOff func(net.Conn, []byte, error)
}

// Loop returns the owning loop.
func (c *Conn) Loop() *Loop { return c.loop }

// LocalAddr returns this end's address.
func (c *Conn) LocalAddr() net.Addr { return c.local }

// RemoteAddr returns the peer's address.
func (c *Conn) RemoteAddr() net.Addr { return c.remote }

// Write gives data to the kernel by the end of the turn, even if Close follows, and
// keeps a copy of what that does not take. A failure is reported by OnClose. After any
// kind of close it does nothing.
func (c *Conn) Write(data []byte) {
	if c.state == stateOpen && len(data) > 0 {
		c.transport.write(data)
	}
}

// Unsent is the number of written bytes that the kernel has had no room for. On
// TLS it is above zero after every Write, until OnDrain.
func (c *Conn) Unsent() int { return c.output.size }

// BacklogSent is the number of bytes that the kernel has taken later than their
// Write. While it grows, the peer is reading.
func (c *Conn) BacklogSent() int64 { return c.output.total }

// Unread is the number of bytes kept for a later OnData.
func (c *Conn) Unread() int { return len(c.input.bytes()) }

// Pause stops calls of OnData. A bounded amount of further input is kept; then
// the sender is made to wait.
func (c *Conn) Pause() { c.paused = true }

// KeepWhilePaused raises the input kept during a pause to size, or with 0 undoes that.
func (c *Conn) KeepWhilePaused(size int) {
	c.keep = size
	c.revisitSoon()
}

// Resume undoes Pause. Kept input is offered again soon, never from inside Resume.
func (c *Conn) Resume() {
	c.paused, c.reoffer = false, true
	c.revisitSoon()
}

// Close closes the connection and drops unsent output.
func (c *Conn) Close() { c.fail(nil) }

// CloseWhenSent closes the connection once its output is sent. Only OnClose is
// called from now on. A peer that never reads holds it open until Close.
func (c *Conn) CloseWhenSent() {
	c.loop.sendOutbox()
	switch {
	case c.state != stateOpen:
	case c.output.size == 0:
		c.Close()
	default:
		c.state = stateDraining
		c.revisitSoon()
	}
}

// Detach takes the connection off the loop. The handler gets OnClose with
// [ErrDetached], and take runs on a new goroutine after earlier output is sent.
// It owns either conn, whose input continues after unread, or an error.
func (c *Conn) Detach(take func(conn net.Conn, unread []byte, err error)) {
	if c.state != stateOpen {
		go take(nil, nil, net.ErrClosed)
		return
	}
	c.handOff = take
	c.fail(ErrDetached)
}

// SetKeepAlive probes a peer that has been silent for idle, and gives it up
// after about twice that. Zero turns probing off. It does nothing to a
// connection that is not TCP.
func (c *Conn) SetKeepAlive(idle time.Duration) error {
	if c.state == stateClosed {
		return net.ErrClosed
	}
	if _, ok := c.local.(*net.TCPAddr); !ok {
		return nil
	}
	return c.transport.control(func(fd int) error { return setKeepAlive(fd, idle) })
}
