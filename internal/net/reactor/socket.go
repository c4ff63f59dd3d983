package reactor

import (
	"cmp"
	"errors"
	"net"
	"os"
	"time"

	"github.com/panjf2000/gnet/v2/pkg/netpoll"
	gnetsocket "github.com/panjf2000/gnet/v2/pkg/socket"
	"golang.org/x/sys/unix"

	"warmfront/internal/net/sockio"
)

const (
	// writeBudget is how much of one backlog is sent before others get a turn.
	writeBudget = 1 << 20
	// detachTimeout bounds the sending of each chunk queued before a Detach.
	detachTimeout = time.Minute

	// maxWrite bounds one system call, which cannot be preempted.
	maxWrite = 4 << 20

	keepAliveProbes = 3
	edgeTriggered   = true
)

// readiness is what the poller reports about a descriptor.
type readiness struct {
	readable, writable bool
	hungUp             bool // the peer sends no more
	broken             bool // the socket has an error to report
}

// socket is the transport of TCP and unix connections. It is polled
// edge-triggered: pausing costs no system call, and a hang-up is reported even
// behind input that is not being read. In return it must remember what is ready.
type socket struct {
	conn       *Conn
	attachment netpoll.PollAttachment
	ready      readiness
	backlogged bool // the poller watches for room to write
	inOutbox   bool
}

// newSocket takes conn's descriptor away from the Go runtime's poller.
func newSocket(c *Conn, conn fileConn) (*socket, error) {
	defer abort(conn)
	raw, err := conn.SyscallConn()
	if err != nil {
		return nil, err
	}
	s := &socket{conn: c}
	var dupErr error
	err = raw.Control(func(fd uintptr) {
		s.attachment.FD, dupErr = unix.FcntlInt(fd, unix.F_DUPFD_CLOEXEC, 0)
	})
	return s, cmp.Or(err, os.NewSyscallError("dup", dupErr))
}

func (s *socket) start() error {
	l, fd := s.conn.loop, s.attachment.FD
	if err := l.poller.AddRead(&s.attachment, edgeTriggered); err != nil {
		return err
	}
	for len(l.sockets) <= fd {
		l.sockets = append(l.sockets, nil)
	}
	l.sockets[fd] = s
	return nil
}

func (s *socket) discard() { _ = unix.Close(s.attachment.FD) }

func (s *socket) control(set func(fd int) error) error { return set(s.attachment.FD) }

func (s *socket) note(now readiness) {
	s.ready.hungUp = s.ready.hungUp || now.hungUp || now.broken
	s.ready.readable = s.ready.readable || now.readable || s.ready.hungUp
	s.ready.writable = s.ready.writable || now.writable || now.broken
	s.ready.broken = s.ready.broken || now.broken
	s.conn.revisitSoon()
}

func (s *socket) proceed() {
	c := s.conn
	if s.backlogged && s.ready.writable && c.state != stateClosed {
		s.sendBacklog()
	}
	switch {
	case c.state == stateClosed:
	case c.sawEOF:
		if s.ready.broken {
			c.fail(s.pendingError())
		}
	case s.shouldRead():
		s.read()
	}
}

// shouldRead overrules a pause after a hang-up. What is left to read is then
// bounded by the kernel's buffer, and the end of input lies behind it.
func (s *socket) shouldRead() bool {
	return s.ready.readable && (s.ready.hungUp || s.conn.wantsInput())
}

func (s *socket) read() {
	c := s.conn
	switch n, err := sockio.Read(s.attachment.FD, c.loop.scratch); {
	case !s.noteRead(n, readSize, err):
	case n > 0:
		c.received(c.loop.scratch[:n])
	default:
		c.receivedEOF()
	}
	if s.shouldRead() {
		c.revisitSoon()
	}
}

// noteRead takes the outcome of a read, and reports whether it found input or its end.
// A short read has emptied the socket, so no second call is spent on learning that.
func (s *socket) noteRead(n, room int, err error) bool {
	switch {
	case err == nil:
		s.ready.readable = n == 0 || n == room || s.ready.hungUp
	case errors.Is(err, unix.EAGAIN):
		s.ready.readable = false
	default:
		s.conn.fail(os.NewSyscallError("read", err))
	}
	return err == nil
}

func (s *socket) pendingError() error {
	code, err := unix.GetsockoptInt(s.attachment.FD, unix.SOL_SOCKET, unix.SO_ERROR)
	if err != nil || code == 0 {
		return unix.ECONNRESET
	}
	return unix.Errno(code)
}

func (s *socket) write(data []byte) {
	c, outbox := s.conn, &s.conn.loop.outbox
	if !s.backlogged && !outbox.takes(s, data) {
		c.loop.sendOutbox()
	}
	switch {
	case c.state == stateClosed:
	case s.backlogged:
		s.keep(data)
	case outbox.takes(s, data):
		outbox.add(s, data)
	default:
		s.keep(data[s.send(data):])
	}
}

// keep adds what the kernel has not taken to the backlog.
func (s *socket) keep(data []byte) {
	c := s.conn
	if len(data) == 0 || c.state == stateClosed && c.handOff == nil {
		return
	}
	if !s.backlogged {
		s.watchWrites(true)
	}
	c.output.add(&c.loop.buffers, data)
}

// send writes once and returns how much the kernel took.
func (s *socket) send(data []byte) int {
	n, err := sockio.Write(s.attachment.FD, data[:min(len(data), maxWrite)])
	s.noteWrite(err)
	return n
}

func (s *socket) noteWrite(err error) {
	if err == nil {
		return
	}
	s.ready.writable = false
	if !errors.Is(err, unix.EAGAIN) {
		s.conn.fail(os.NewSyscallError("write", err))
	}
}

func (s *socket) sendBacklog() {
	c := s.conn
	for budget := writeBudget; c.output.size > 0; {
		if budget <= 0 {
			c.revisitSoon()
			return
		}
		n := s.send(c.output.front())
		if n == 0 {
			return
		}
		c.output.consume(&c.loop.buffers, n)
		budget -= n
	}
	s.watchWrites(false)
	c.drained()
}

func (s *socket) watchWrites(on bool) {
	s.backlogged, s.ready.writable = on, false
	modify := s.conn.loop.poller.ModRead
	if on {
		modify = s.conn.loop.poller.ModReadWrite
	}
	if err := modify(&s.attachment, edgeTriggered); err != nil {
		s.conn.fail(err)
	}
}

func (s *socket) unregister() {
	l := s.conn.loop
	if s.inOutbox {
		l.sendOutbox() // while the descriptor is still this socket's
	}
	l.sockets[s.attachment.FD] = nil
	_ = l.poller.Delete(s.attachment.FD) // at worst, events come for a descriptor that is not listed
}

func (s *socket) close() {
	s.unregister()
	s.discard()
}

func (s *socket) detach() func() (net.Conn, []byte, error) {
	s.unregister()
	file := os.NewFile(uintptr(s.attachment.FD), "socket")
	conn, err := net.FileConn(file)
	_ = file.Close() // conn has a duplicate
	unsent := s.conn.output.rest()
	return func() (net.Conn, []byte, error) {
		if err != nil {
			return nil, nil, err
		}
		if err := sendBeforeHandOff(conn, unsent); err != nil {
			return nil, nil, err
		}
		return conn, nil, nil
	}
}

// sendBeforeHandOff leaves conn without deadlines, or closed if it fails.
func sendBeforeHandOff(conn net.Conn, chunks [][]byte) error {
	for _, chunk := range chunks {
		_ = conn.SetWriteDeadline(time.Now().Add(detachTimeout)) // a dead conn fails the write too
		if _, err := conn.Write(chunk); err != nil {
			abort(conn)
			return err
		}
	}
	_ = conn.SetDeadline(time.Time{})
	return nil
}

func setKeepAlive(fd int, idle time.Duration) error {
	// Linux refuses longer times.
	const maxSeconds = 1<<15 - 1
	if idle <= 0 {
		return os.NewSyscallError("setsockopt", unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE, 0))
	}
	seconds := int(min(max(idle/time.Second, 1), maxSeconds))
	return gnetsocket.SetKeepAlive(fd, true, seconds, max(seconds/keepAliveProbes, 1), keepAliveProbes)
}
