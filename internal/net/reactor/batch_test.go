package reactor

import (
	"errors"
	"io"
	"net"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"warmfront/internal/net/sockio"
)

// eachWayOfBatching runs a test on sockets, with and without io_uring.
func eachWayOfBatching(t *testing.T, test func(t *testing.T, kind string)) {
	t.Helper()
	for _, kind := range []string{"tcp", "ring"} {
		t.Run(kind, func(t *testing.T) { test(t, kind) })
	}
}

// inOneTurn keeps the loop still while the clients send, so that it finds all ready at once.
func (s *server) inOneTurn(sendAll func()) {
	onLoop(s.reactor.Loops()[0], sendAll)
}

func TestSocketsThatAreReadyTogetherKeepTheirOwnBytes(t *testing.T) {
	eachWayOfBatching(t, func(t *testing.T, kind string) {
		s := serve(t, kind, func(c *Conn, in []byte) int {
			if in[0] == '0' {
				c.Loop().Pump() // while the others' input is read but not served
			}
			c.Write(in[:1])
			c.Write(in[1:])
			return len(in)
		})
		sizes := []int{0, 100, slotSize - 2, slotSize, maxOutboxWrite + 100}
		clients, texts := make([]halfCloser, 2*sockio.MaxBatch+1), make([]string, 2*sockio.MaxBatch+1)
		for i := range clients {
			clients[i], _ = s.dial()
			texts[i] = strconv.Itoa(i) + noise(sizes[i%len(sizes)] + i)[i:]
		}
		for round := range 3 {
			s.inOneTurn(func() {
				for i := range clients {
					i = (i + round*20) % len(clients)
					_, _ = io.WriteString(clients[i], texts[i]) // a failure shows below
				}
			})
			for i, client := range clients {
				expect(t, client, texts[i])
			}
		}
	})
}

func TestAConnectionDetachedByAnotherKeepsInputThatWasReadAhead(t *testing.T) {
	eachWayOfBatching(t, func(t *testing.T, kind string) {
		var probes [2]*probe
		unread := make(chan string, 1)
		s := serve(t, kind, func(c *Conn, in []byte) int {
			other := probes[0].conn
			if other == c {
				other = probes[1].conn
			}
			other.Detach(func(conn net.Conn, input []byte, _ error) {
				_ = conn.Close()
				unread <- string(input)
			})
			return len(in)
		})
		first, firstProbe := s.dial()
		second, secondProbe := s.dial()
		s.inOneTurn(func() {
			probes = [2]*probe{firstProbe, secondProbe}
			_, _ = io.WriteString(first, "kept")
			_, _ = io.WriteString(second, "kept")
		})
		if got := await(t, unread); got != "kept" {
			t.Fatalf("the new owner got %q", got)
		}
	})
}

func TestAWriteThatWaitsForTheEndOfTheTurnSurvivesEveryClose(t *testing.T) {
	detach := func(c *Conn) { c.Detach(func(conn net.Conn, _ []byte, _ error) { _ = conn.Close() }) }
	for name, c := range map[string]struct {
		end  func(*Conn)
		full bool // the kernel has no room for the write
	}{
		"close": {(*Conn).Close, false}, "close when sent": {(*Conn).CloseWhenSent, true}, "detach": {detach, true},
	} {
		t.Run(name, func(t *testing.T) {
			client, p := serve(t, "unix", echo).dial()
			filler := 0
			p.do(func(conn *Conn) {
				s, _ := conn.transport.(*socket)
				for n := 1; c.full && n > 0; filler += n {
					n = s.send(make([]byte, 4096))
				}
				conn.Write([]byte("last"))
				c.end(conn)
			})
			p.do(func(*Conn) {})
			expect(t, client, string(make([]byte, filler))+"last")
			expectEnd(t, client)
		})
	}
}

func TestAFailedOrShortWriteInABatchCostsTheOthersNothing(t *testing.T) {
	eachWayOfBatching(t, func(t *testing.T, kind string) {
		s := serve(t, kind, echo)
		_, broken := s.dial()
		slowClient, slow := s.dial()
		wellClient, well := s.dial()
		piece, pieces := noise(maxOutboxWrite-1), 0
		s.inOneTurn(func() {
			_ = broken.conn.transport.control(func(fd int) error { return unix.Shutdown(fd, unix.SHUT_WR) }) // a failure shows below
			broken.conn.Write([]byte("lost"))
			for ; slow.conn.Unsent() < 2*len(piece); pieces++ {
				slow.conn.Write([]byte(piece))
				well.conn.Write([]byte("."))
			}
		})
		if err := await(t, broken.closed); !errors.Is(err, unix.EPIPE) {
			t.Fatalf("the connection ended with %v, want EPIPE", err)
		}
		for range pieces {
			expect(t, slowClient, piece)
			expect(t, wellClient, ".")
		}
	})
}
