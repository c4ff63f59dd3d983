package reactor

import (
	"net"
	"syscall"
)

// Adopt moves an established connection onto the loop. It may be called from
// any goroutine, and the caller must not use conn afterwards.
//
// Either open or failed then runs on the loop; on a stopped loop neither does,
// and conn is closed. open may already write to the Conn or close it. If it
// returns nil, the connection is closed once its output is sent. failed may be nil.
func (l *Loop) Adopt(conn net.Conn, open func(*Conn) Handler, failed func(error)) {
	c := &Conn{loop: l, handler: unhandled{}, local: conn.LocalAddr(), remote: conn.RemoteAddr()}
	var err error
	switch conn := conn.(type) {
	case *net.TCPConn:
		c.transport, err = newSocket(c, conn)
	case *net.UnixConn:
		c.transport, err = newSocket(c, conn)
	default:
		c.transport = newStream(c, conn)
	}
	created := err == nil
	posted := l.mail.put(func() {
		if created {
			err = c.start(open)
		}
		if err != nil && failed != nil {
			failed(err)
		}
	})
	if created && !posted {
		c.transport.discard()
	}
}

// fileConn is a connection with a descriptor of its own.
type fileConn interface {
	net.Conn
	syscall.Conn
}

func (c *Conn) start(open func(*Conn) Handler) error {
	err := ErrStopped
	if !c.loop.stopping {
		err = c.transport.start()
	}
	if err != nil {
		c.transport.discard()
		return err
	}
	c.enterHandler()
	defer c.leaveHandler()
	defer c.loop.survive(c)
	if handler := open(c); handler != nil {
		c.handler = handler
	} else {
		c.CloseWhenSent()
	}
	return nil
}

// unhandled is the Handler of a connection whose open function gave none.
type unhandled struct{}

func (unhandled) OnData(in []byte) int { return len(in) }
func (unhandled) OnDrain()             {}
func (unhandled) OnEOF()               {}
func (unhandled) OnClose(error)        {}
