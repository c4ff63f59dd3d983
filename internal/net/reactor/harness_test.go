package reactor

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log/slog"
	"math/big"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/goleak"
)

const patience = 60 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// probe is a Handler that reports its events on channels.
type probe struct {
	conn    *Conn
	onData  func(c *Conn, in []byte) int
	drained chan struct{}
	eof     chan struct{}
	closed  chan error
}

func (p *probe) OnData(in []byte) int { return p.onData(p.conn, in) }
func (p *probe) OnEOF()               { close(p.eof) }
func (p *probe) OnClose(err error)    { p.closed <- err }
func (p *probe) OnDrain() {
	select {
	case p.drained <- struct{}{}:
	default:
	}
}

// do runs f on the connection's loop and waits for it.
func (p *probe) do(f func(c *Conn)) { onLoop(p.conn.Loop(), func() { f(p.conn) }) }

func (p *probe) unread() (n int) {
	p.do(func(c *Conn) { n = c.Unread() })
	return n
}

func onLoop(l *Loop, f func()) {
	done := make(chan struct{})
	l.Post(func() { defer close(done); f() })
	<-done
}

func echo(c *Conn, in []byte) int {
	c.Write(in)
	return len(in)
}

type flusherFunc func()

func (f flusherFunc) Flush() { f() }

// server is a reactor with one loop and one listener.
type server struct {
	t       *testing.T
	reactor *Reactor
	addr    net.Addr
	trust   *tls.Config
	opened  chan *probe
	log     bytes.Buffer // read it after Stop
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eachTransport(t *testing.T, test func(t *testing.T, kind string)) {
	t.Helper()
	for _, kind := range []string{"tcp", "ring", "unix", "tls"} {
		t.Run(kind, func(t *testing.T) { test(t, kind) })
	}
}

func serve(t *testing.T, kind string, onData func(*Conn, []byte) int) *server {
	t.Helper()
	s := &server{t: t, opened: make(chan *probe, 1)}
	var err error
	s.reactor, err = New(1, slog.New(slog.NewTextHandler(&s.log, nil)))
	must(t, err)
	t.Cleanup(s.reactor.Stop)
	if kind == "ring" {
		if err := s.reactor.UseRing(); err != nil {
			t.Skipf("this system has no io_uring: %v", err)
		}
	}
	s.reactor.Serve(s.listen(kind), func(c *Conn) Handler {
		p := &probe{c, onData, make(chan struct{}, 1), make(chan struct{}), make(chan error, 2)}
		s.opened <- p
		return p
	})
	return s
}

func (s *server) listen(kind string) net.Listener {
	network, address := "tcp", "127.0.0.1:0"
	if kind == "unix" {
		dir, err := os.MkdirTemp("", "sock") // t.TempDir can be too long for a socket's name
		must(s.t, err)
		s.t.Cleanup(func() { _ = os.RemoveAll(dir) })
		network, address = "unix", filepath.Join(dir, "s")
	}
	ln, err := net.Listen(network, address)
	must(s.t, err)
	s.addr = ln.Addr()
	if kind != "tls" {
		return ln
	}
	public, private, err := ed25519.GenerateKey(rand.Reader)
	must(s.t, err)
	template := &x509.Certificate{SerialNumber: big.NewInt(1), DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	must(s.t, err)
	leaf, err := x509.ParseCertificate(der)
	must(s.t, err)
	s.trust = &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "localhost"}
	s.trust.RootCAs.AddCert(leaf)
	return tls.NewListener(ln, &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: private}}})
}

type halfCloser interface {
	net.Conn
	CloseWrite() error
}

// dial returns both ends of a new connection.
func (s *server) dial() (halfCloser, *probe) {
	s.t.Helper()
	conn, err := net.Dial(s.addr.Network(), s.addr.String())
	must(s.t, err)
	s.t.Cleanup(func() { _ = conn.Close() })
	must(s.t, conn.SetDeadline(time.Now().Add(patience)))
	client, _ := conn.(halfCloser)
	if s.trust != nil {
		secure := tls.Client(conn, s.trust)
		must(s.t, secure.Handshake())
		client = secure
	}
	return client, await(s.t, s.opened)
}

func await[T comparable](t *testing.T, from <-chan T) T {
	t.Helper()
	select {
	case value := <-from:
		return value
	case <-time.After(patience):
		t.Fatal("the event did not come")
		panic("unreachable")
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !holds(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("never happened: %s", what)
		}
	}
}

func send(t *testing.T, conn net.Conn, text string) {
	t.Helper()
	_, err := io.WriteString(conn, text)
	must(t, err)
}

func expect(t *testing.T, conn io.Reader, want string) {
	t.Helper()
	got := make([]byte, len(want))
	_, err := io.ReadFull(conn, got)
	must(t, err)
	if string(got) != want {
		t.Fatalf("read %.60q, want %.60q", got, want)
	}
}

func expectEnd(t *testing.T, conn io.Reader) {
	t.Helper()
	if n, err := conn.Read(make([]byte, 1)); n != 0 || err == nil || os.IsTimeout(err) {
		t.Fatalf("read %d bytes and %v, want the end of the connection", n, err)
	}
}

// noise returns bytes in which any loss or reordering shows.
func noise(size int) string {
	data := make([]byte, size)
	for i := range data {
		data[i] = byte(i ^ i>>8 ^ i>>16)
	}
	return string(data)
}
