package reactor

import (
	"crypto/tls"
	"errors"
	"net"
	"os"
	"sync/atomic"
	"syscall"
	"time"
)

const (
	acceptRetryDelay   = 10 * time.Millisecond
	refusalLogInterval = 5 * time.Second
)

// acceptor takes connections from one listener.
type acceptor struct {
	reactor  *Reactor
	listener net.Listener
	open     func(*Conn) Handler

	// reserve is given up when descriptors run out, so that a waiting client
	// can be accepted and turned away instead of hanging in the backlog.
	reserve  *os.File
	quietTil atomic.Int64 // no refusal is logged before this time
}

func (a *acceptor) run() {
	defer a.dropReserve()
	refused := a.logRefusal
	for !a.reactor.isStopped() {
		conn, err := a.listener.Accept()
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case outOfDescriptors(err) && a.reserve != nil:
			a.dropReserve()
		case err != nil:
			refused(err)
			time.Sleep(acceptRetryDelay)
		default:
			if err := a.ensureReserve(); err != nil {
				abort(conn)
				refused(err)
				a.takeReserve()
				continue
			}
			a.reactor.pickLoop().Adopt(conn, a.open, refused)
		}
	}
}

// ensureReserve fails only if the process is out of descriptors.
func (a *acceptor) ensureReserve() error {
	if a.reserve != nil {
		return nil
	}
	file, err := os.Open(os.DevNull)
	if outOfDescriptors(err) {
		return err
	}
	a.reserve = file
	return nil
}

// takeReserve is ensureReserve for callers that can do without.
func (a *acceptor) takeReserve() { _ = a.ensureReserve() }

func (a *acceptor) dropReserve() {
	if a.reserve != nil {
		_ = a.reserve.Close()
		a.reserve = nil
	}
}

func (a *acceptor) logRefusal(err error) {
	now, quietTil := Now(), a.quietTil.Load()
	if now < quietTil || errors.Is(err, ErrStopped) ||
		!a.quietTil.CompareAndSwap(quietTil, now+int64(refusalLogInterval)) {
		return
	}
	message := "cannot accept a connection"
	if outOfDescriptors(err) {
		message = "refusing new connections: out of file descriptors; raise the limit with ulimit -n"
	}
	a.reactor.log.Warn(message, "listener", a.listener.Addr().String(), "error", err)
}

func outOfDescriptors(err error) bool {
	return errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)
}

// abort closes conn without TLS's farewell message, which could block.
func abort(conn net.Conn) { _ = underlying(conn).Close() }

// underlying returns the connection that carries conn's bytes.
func underlying(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}
