package reactor

import (
	"bytes"
	"errors"
	"io"
	"net"
	"os"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// backlogSize is more than the kernel buffers for one connection.
const backlogSize = 24 << 20

func TestUnusedInputIsOfferedAgainInFrontOfNewInput(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		client, p := serve(t, kind, func(c *Conn, in []byte) int {
			return echo(c, in[:bytes.LastIndexByte(in, '\n')+1])
		}).dial()
		send(t, client, "one\ntw")
		expect(t, client, "one\n")
		if n := p.unread(); n != 2 {
			t.Fatalf("Unread is %d, want 2", n)
		}
		send(t, client, "o\n")
		expect(t, client, "two\n")
	})
}

func TestBacklogIsSentInOrderAndThenReported(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		client, p := serve(t, kind, echo).dial()
		data, unsent := noise(backlogSize), 0
		p.do(func(c *Conn) {
			c.Write([]byte(data))
			c.Write([]byte("end"))
			unsent = c.Unsent()
		})
		if unsent == 0 {
			t.Fatal("no backlog formed")
		}
		expect(t, client, data+"end")
		await(t, p.drained)
		if p.do(func(c *Conn) { unsent = c.Unsent() }); unsent != 0 {
			t.Fatalf("Unsent is %d after OnDrain", unsent)
		}
	})
}

func TestHalfClosedPeerStillGetsAllOutput(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		client, p := serve(t, kind, echo).dial()
		send(t, client, "last")
		must(t, client.CloseWrite())
		await(t, p.eof)
		data := noise(backlogSize)
		p.do(func(c *Conn) {
			c.Write([]byte(data))
			c.CloseWhenSent()
			c.Write([]byte("too late"))
		})
		expect(t, client, "last"+data)
		expectEnd(t, client)
		must(t, await(t, p.closed))
	})
}

func TestFloodWhilePausedIsBoundedAndLosesNothing(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		var got []byte
		client, p := serve(t, kind, func(_ *Conn, in []byte) int {
			got = append(got, in...)
			return len(in)
		}).dial()
		p.do((*Conn).Pause)
		data, sent := noise(backlogSize), make(chan error, 1)
		go func() {
			_, err := io.WriteString(client, data)
			sent <- errors.Join(err, client.CloseWrite())
		}()
		eventually(t, "input reaches the limit", func() bool { return p.unread() >= pausedInputLimit })
		for range 100 {
			if n := p.unread(); n > pausedInputLimit+readSize || len(got) > 0 || len(sent) > 0 {
				t.Fatalf("while paused: %d bytes kept, %d offered", n, len(got))
			}
		}
		p.do((*Conn).Resume)
		must(t, await(t, sent))
		await(t, p.eof)
		if string(got) != data {
			t.Fatalf("got %d bytes that differ from the %d sent", len(got), len(data))
		}
	})
}

func TestPausedConnectionNoticesItsPeerLeave(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		offered := make(chan string, 1)
		client, p := serve(t, kind, func(_ *Conn, in []byte) int {
			offered <- string(in)
			return len(in)
		}).dial()
		p.do((*Conn).Pause)
		send(t, client, "queued")
		must(t, client.CloseWrite())
		await(t, p.eof)
		p.do(func(c *Conn) {
			if c.Resume(); len(offered) > 0 {
				t.Error("input was offered while paused, or from inside Resume")
			}
		})
		if got := await(t, offered); got != "queued" {
			t.Fatalf("offered %q after Resume", got)
		}
	})
}

func TestHangUpIsNoticedBehindMoreInputThanAPauseKeeps(t *testing.T) {
	client, p := serve(t, "tcp", echo).dial()
	p.do((*Conn).Pause)
	send(t, client, noise(pausedInputLimit))
	eventually(t, "reading stops", func() bool { return p.unread() == pausedInputLimit })
	send(t, client, "more")
	must(t, client.Close())
	await(t, p.eof)
	if n := p.unread(); n != pausedInputLimit+len("more") {
		t.Fatalf("Unread is %d at OnEOF", n)
	}
}

func TestResetClosesAPausedConnectionWithTheError(t *testing.T) {
	client, p := serve(t, "tcp", echo).dial()
	p.do((*Conn).Pause)
	if tcp, ok := client.(*net.TCPConn); ok {
		must(t, tcp.SetLinger(0))
	}
	must(t, client.Close())
	if err := await(t, p.closed); !errors.Is(err, unix.ECONNRESET) {
		t.Fatalf("OnClose got %v", err)
	}
}

func TestLateWriteDoesNotReachTheDescriptorsNextOwner(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		s := serve(t, kind, echo)
		first, old := s.dial()
		old.do((*Conn).Close)
		must(t, await(t, old.closed))
		expectEnd(t, first)
		abort(first)
		second, _ := s.dial()
		old.do(func(c *Conn) {
			c.Write([]byte("stale"))
			c.Resume()
			c.CloseWhenSent()
			c.Close()
		})
		send(t, second, "fresh")
		expect(t, second, "fresh")
		if len(old.closed) > 0 {
			t.Fatal("OnClose came twice")
		}
	})
}

func TestFailedWriteIsReportedOutsideWrite(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		client, p := serve(t, kind, echo).dial()
		abort(client)
		eventually(t, "a write fails", func() bool {
			p.do(func(c *Conn) {
				before := len(p.closed)
				if c.Write([]byte("x")); len(p.closed) != before {
					t.Error("OnClose ran inside Write")
				}
			})
			return len(p.closed) > 0
		})
		if await(t, p.closed) == nil {
			t.Fatal("OnClose got no error")
		}
	})
}

func TestPanicClosesOnlyItsConnectionAndIsLogged(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		s := serve(t, kind, func(c *Conn, in []byte) int {
			switch in[0] {
			case '!':
				panic("boom")
			case '+':
				return len(in) + 1
			}
			return echo(c, in)
		})
		bystander, _ := s.dial()
		for _, poison := range []string{"!", "+"} {
			client, p := s.dial()
			send(t, client, poison)
			if err := await(t, p.closed); !errors.Is(err, ErrPanic) {
				t.Fatalf("OnClose got %v", err)
			}
			expectEnd(t, client)
		}
		send(t, bystander, "alive")
		expect(t, bystander, "alive")
		if s.reactor.Stop(); !strings.Contains(s.log.String(), "boom") {
			t.Fatalf("the log lacks the panic: %s", &s.log)
		}
	})
}

func TestDetachKeepsBothDirectionsWholeAndInOrder(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		data, done := noise(backlogSize), make(chan error, 1)
		relay := func(conn net.Conn, unread []byte, err error) {
			if err == nil {
				_, err = io.Copy(conn, io.MultiReader(bytes.NewReader(unread), conn))
				abort(conn)
			}
			done <- err
		}
		client, p := serve(t, kind, func(c *Conn, _ []byte) int {
			c.Write([]byte(data))
			c.Detach(relay)
			return 1
		}).dial()
		send(t, client, "Dkept,")
		send(t, client, "racing,")
		if err := await(t, p.closed); !errors.Is(err, ErrDetached) {
			t.Fatalf("OnClose got %v", err)
		}
		send(t, client, "later")
		expect(t, client, data+"kept,racing,later")
		must(t, client.CloseWrite())
		must(t, await(t, done))
		p.do(func(c *Conn) { c.Detach(relay) })
		if err := await(t, done); !errors.Is(err, net.ErrClosed) {
			t.Fatalf("a second Detach got %v", err)
		}
	})
}

func TestStopClosesConnectionsEvenIfTheirPeersDoNotRead(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		s := serve(t, kind, echo)
		client, p := s.dial()
		p.do(func(c *Conn) { c.Write(make([]byte, backlogSize)) })
		s.reactor.Stop()
		if err := await(t, p.closed); !errors.Is(err, ErrStopped) {
			t.Fatalf("OnClose got %v", err)
		}
		if _, err := io.Copy(io.Discard, client); os.IsTimeout(err) {
			t.Fatal("the connection stayed open")
		}
	})
}

func TestFailedHandshakeClosesWithAnError(t *testing.T) {
	s := serve(t, "tls", echo)
	s.trust = nil
	client, p := s.dial()
	send(t, client, "PING in the clear\r\n")
	if await(t, p.closed) == nil {
		t.Fatal("OnClose got no error")
	}
}

func TestTCPOptionsReachTheSocket(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		_, p := serve(t, kind, echo).dial()
		for on, idle := range map[bool]time.Duration{true: 24 * time.Hour, false: 0} {
			var noDelay, keepAlive int
			var err error
			p.do(func(c *Conn) {
				err = errors.Join(c.SetKeepAlive(idle), c.transport.control(func(fd int) error {
					noDelay, _ = unix.GetsockoptInt(fd, unix.IPPROTO_TCP, unix.TCP_NODELAY)
					keepAlive, _ = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_KEEPALIVE)
					return nil
				}))
			})
			must(t, err)
			if kind != "unix" && (noDelay == 0 || (keepAlive != 0) != on) {
				t.Fatalf("with keep-alive %v: TCP_NODELAY %d, SO_KEEPALIVE %d", on, noDelay, keepAlive)
			}
		}
	})
}
