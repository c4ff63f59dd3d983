package reactor

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"sync"
	"syscall"
	"time"
)

const (
	// streamReadSize is the payload of the largest TLS record.
	streamReadSize   = 16 << 10
	handshakeTimeout = 10 * time.Second
	// farewellTimeout bounds the write under way, and TLS's closing message,
	// once a stream is closed.
	farewellTimeout = time.Second
)

// stream is the transport of connections that only offer blocking calls. A
// reader and a writer goroutine each pass one buffer back and forth with the loop.
type stream struct {
	conn *Conn
	peer net.Conn

	mayRead chan struct{} // returns arrived and readErr to the reader
	toWrite chan []byte   // lends the front of the output queue to the writer
	pumps   sync.WaitGroup

	// Set by a goroutine before it posts to the loop.
	arrived  []byte
	readErr  error
	writeErr error

	// Owned by the loop.
	hasRead     bool // the reader has posted
	hasWritten  bool // the writer has posted
	readerWaits bool
	inFlight    int // bytes lent to the writer
}

func newStream(c *Conn, peer net.Conn) *stream {
	return &stream{conn: c, peer: peer, mayRead: make(chan struct{}, 1), toWrite: make(chan []byte, 1)}
}

func (s *stream) start() error {
	s.conn.loop.streams[s] = struct{}{}
	s.pumps.Go(s.readPump)
	s.pumps.Go(s.writePump)
	return nil
}

func (s *stream) discard() { abort(s.peer) }

func (s *stream) control(set func(fd int) error) error {
	conn, ok := underlying(s.peer).(syscall.Conn)
	if !ok {
		return errors.ErrUnsupported
	}
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	var setErr error
	err = raw.Control(func(fd uintptr) { setErr = set(int(fd)) })
	return errors.Join(err, setErr)
}

func (s *stream) readPump() {
	l := s.conn.loop
	afterRead := func() {
		s.hasRead = true
		s.conn.revisit()
	}
	if s.readErr = s.handshake(); s.readErr != nil {
		l.Post(afterRead)
		return
	}
	buffer := make([]byte, streamReadSize)
	for more := true; more; _, more = <-s.mayRead {
		n, err := s.peer.Read(buffer)
		s.arrived, s.readErr = buffer[:n], err
		l.Post(afterRead)
		if err != nil {
			return
		}
	}
}

func (s *stream) handshake() error {
	secure, ok := s.peer.(*tls.Conn)
	if !ok {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), handshakeTimeout)
	defer cancel()
	return secure.HandshakeContext(ctx)
}

func (s *stream) deliver() {
	c := s.conn
	s.hasRead = false
	if len(s.arrived) > 0 {
		c.received(s.arrived)
		s.arrived = nil
	}
	switch {
	case s.readErr == nil:
		s.readerWaits = true
	case errors.Is(s.readErr, io.EOF):
		c.receivedEOF()
	default:
		c.fail(s.readErr)
	}
}

func (s *stream) proceed() {
	if s.hasWritten {
		s.continueWriting()
	}
	if s.hasRead && s.conn.state != stateClosed {
		s.deliver()
	}
	if s.readerWaits && s.conn.state != stateClosed && s.conn.wantsInput() {
		s.readerWaits = false
		s.mayRead <- struct{}{}
	}
}

func (s *stream) write(data []byte) {
	s.conn.output.add(&s.conn.loop.buffers, data)
	if s.inFlight == 0 {
		s.lendFront()
	}
}

func (s *stream) lendFront() {
	front := s.conn.output.front()
	s.inFlight = len(front)
	s.toWrite <- front
}

func (s *stream) writePump() {
	afterWrite := func() {
		s.hasWritten = true
		s.conn.revisit()
	}
	for data := range s.toWrite {
		_, s.writeErr = s.peer.Write(data)
		s.conn.loop.Post(afterWrite)
	}
}

func (s *stream) continueWriting() {
	c := s.conn
	s.hasWritten = false
	if s.writeErr != nil {
		c.fail(s.writeErr)
		return
	}
	c.output.consume(&c.loop.buffers, s.inFlight)
	s.inFlight = 0
	if c.output.size > 0 {
		s.lendFront()
	} else {
		c.drained()
	}
}

// stopPumps makes both goroutines end: the reader at once, the writer when its
// write is done or has taken longer than grace.
func (s *stream) stopPumps(grace time.Duration) {
	delete(s.conn.loop.streams, s)
	close(s.mayRead)
	close(s.toWrite)
	// Setting a deadline fails only if the connection is dead, which ends them too.
	_ = s.peer.SetReadDeadline(epoch)
	_ = s.peer.SetWriteDeadline(time.Now().Add(grace))
}

func (s *stream) close() {
	s.stopPumps(farewellTimeout)
	s.conn.loop.reactor.workers.Go(func() {
		cutOff := time.AfterFunc(farewellTimeout, s.discard)
		defer cutOff.Stop()
		s.pumps.Wait()
		_ = s.peer.Close()
	})
}

func (s *stream) detach() func() (net.Conn, []byte, error) {
	s.stopPumps(detachTimeout)
	unsent := s.conn.output.rest()
	if s.inFlight > 0 {
		unsent[0] = unsent[0][s.inFlight:]
	}
	return func() (net.Conn, []byte, error) {
		s.pumps.Wait()
		if s.writeErr != nil {
			s.discard()
			return nil, nil, s.writeErr
		}
		if err := sendBeforeHandOff(s.peer, unsent); err != nil {
			return nil, nil, err
		}
		return s.peer, s.arrived, nil
	}
}
