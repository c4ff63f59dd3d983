package reactor

import (
	"errors"
	"io"
	"log/slog"
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

func startLoops(t *testing.T, loops int) *Reactor {
	t.Helper()
	r, err := New(loops, slog.New(slog.DiscardHandler))
	must(t, err)
	t.Cleanup(r.Stop)
	return r
}

func TestPostsKeepTheirOrderPastGnetsTaskLimit(t *testing.T) {
	const senders, each = 4, 5000
	l := startLoops(t, 1).Loops()[0]
	var next [senders]int
	var group sync.WaitGroup
	for sender := range senders {
		group.Go(func() {
			for i := range each {
				l.Post(func() {
					if next[sender] == i {
						next[sender]++
					}
				})
			}
		})
	}
	group.Wait()
	onLoop(l, func() {})
	if next != [senders]int{each, each, each, each} {
		t.Fatalf("tasks run in order: %v", next)
	}
}

func TestWorkThatRequeuesItselfDoesNotStarveSockets(t *testing.T) {
	client, p := serve(t, "tcp", echo).dial()
	l := p.conn.Loop()
	var task func()
	var flusher flusherFunc
	task = func() { l.Post(task) }
	flusher = func() { l.AtTurnEnd(flusher) }
	l.Post(task)
	l.Post(flusher)
	send(t, client, "through")
	expect(t, client, "through")
}

func TestFlushersRunAfterAllEventsOfTheTurn(t *testing.T) {
	var order []string
	s := serve(t, "unix", func(c *Conn, in []byte) int {
		order = append(order, "data")
		c.Loop().AtTurnEnd(flusherFunc(func() {
			order = append(order, "flush")
			c.Write([]byte("ok"))
		}))
		return len(in)
	})
	first, p := s.dial()
	second, _ := s.dial()
	p.do(func(*Conn) { // both arrive while the loop is not looking
		send(t, first, "a")
		send(t, second, "b")
	})
	expect(t, first, "ok")
	expect(t, second, "ok")
	p.do(func(*Conn) {})
	if !slices.Equal(order, []string{"data", "data", "flush", "flush"}) {
		t.Fatalf("order: %v", order)
	}
}

func TestPanicInATaskOrFlusherSparesTheLoop(t *testing.T) {
	l, after := startLoops(t, 1).Loops()[0], make(chan struct{})
	l.Post(func() {
		l.AtTurnEnd(flusherFunc(func() { panic("flusher") }))
		l.AtTurnEnd(flusherFunc(func() { close(after) }))
		panic("task")
	})
	await(t, after)
}

func TestTimerFiringOnItsWayCannotPassStopOrReset(t *testing.T) {
	l, fired := startLoops(t, 1).Loops()[0], make(chan string, 4)
	var reset *Timer
	onLoop(l, func() {
		stopped := l.AfterFunc(0, func() { fired <- "stopped" })
		reset = l.AfterFunc(0, func() { fired <- "reset" })
		for waiting := 0; waiting < 2; runtime.Gosched() {
			l.mail.mu.Lock()
			waiting = len(l.mail.queue.items)
			l.mail.mu.Unlock()
		}
		stopped.Stop()
		reset.Reset(time.Hour)
		l.AfterFunc(time.Millisecond, func() { fired <- "plain" })
	})
	if got := await(t, fired); got != "plain" {
		t.Fatalf("the %s timer fired", got)
	}
	l.Post(func() { reset.Reset(time.Millisecond) })
	if got := await(t, fired); got != "reset" {
		t.Fatalf("the %s timer fired", got)
	}
}

func TestTimeIsNotBeforeTheInputArrived(t *testing.T) {
	seen := make(chan int64, 1)
	client, _ := serve(t, "tcp", func(c *Conn, in []byte) int {
		seen <- c.Loop().Time()
		return len(in)
	}).dial()
	before := Now()
	send(t, client, "x")
	if at := await(t, seen); at < before || at > Now() {
		t.Fatalf("Time was %d for input sent after %d", at, before)
	}
}

func TestBusyLoopOnOneProcessorLetsTimersAndDiallersRun(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	s := serve(t, "tcp", echo)
	l, adopted := s.reactor.Loops()[0], make(chan error, 1)
	ball := func(c *Conn) Handler { // bounces a byte off the server for ever
		c.Write([]byte("o"))
		adopted <- nil
		return &probe{c, echo, nil, make(chan struct{}), make(chan error, 1)}
	}
	dial := func() {
		conn, err := net.Dial("tcp", s.addr.String())
		if err != nil {
			adopted <- err
			return
		}
		l.Adopt(conn, ball, func(err error) { adopted <- err })
	}
	for range 3 {
		l.Post(func() { l.AfterFunc(5*time.Millisecond, func() { go dial() }) })
		must(t, await(t, adopted))
		await(t, s.opened)
	}
}

func TestPumpServesOthersAndLeavesTheCallerAlone(t *testing.T) {
	eachTransport(t, func(t *testing.T, kind string) {
		var release atomic.Bool
		started := make(chan struct{})
		s := serve(t, kind, func(c *Conn, in []byte) int {
			if string(in) == "slow" {
				for close(started); !release.Load(); runtime.Gosched() {
					c.Loop().Pump()
				}
			}
			return echo(c, in)
		})
		slow, p := s.dial()
		send(t, slow, "slow")
		await(t, started)
		send(t, slow, "next")
		other, _ := s.dial()
		send(t, other, "overwrites")
		expect(t, other, "overwrites")
		p.do((*Conn).Resume)
		release.Store(true)
		expect(t, slow, "slownext")
	})
}

func TestConnectionClosedDuringItsOwnPumpIsReportedAfterwards(t *testing.T) {
	returned := false
	client, p := serve(t, "tcp", func(c *Conn, in []byte) int {
		c.Close()
		c.Loop().Pump()
		returned = !c.finished
		return len(in)
	}).dial()
	send(t, client, "x")
	must(t, await(t, p.closed))
	if p.do(func(*Conn) {}); !returned || len(p.closed) > 0 {
		t.Fatal("OnClose ran inside the handler, or twice")
	}
}

func TestServeDealsConnectionsToLoopsInTurn(t *testing.T) {
	r := startLoops(t, 3)
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	r.Serve(ln, func(c *Conn) Handler {
		c.Write([]byte{'0' + byte(c.Loop().Index())})
		return nil
	})
	var got []byte
	for range 4 {
		conn, err := net.Dial("tcp", ln.Addr().String())
		must(t, err)
		greeting, err := io.ReadAll(conn)
		must(t, errors.Join(err, conn.Close()))
		got = append(got, greeting...)
	}
	if string(got) != "0120" {
		t.Fatalf("loops: %s", got)
	}
}

func TestAdoptReportsAnUnusableConnection(t *testing.T) {
	s := serve(t, "tcp", echo)
	client, _ := s.dial()
	must(t, client.Close())
	failed := make(chan error, 1)
	s.reactor.Loops()[0].Adopt(client, nil, func(err error) { failed <- err })
	if err := await(t, failed); !errors.Is(err, net.ErrClosed) {
		t.Fatalf("failed got %v", err)
	}
}

func TestAdoptOnAStoppedLoopClosesTheConnection(t *testing.T) {
	stopped := startLoops(t, 1)
	stopped.Stop()
	client, p := serve(t, "tcp", echo).dial()
	stopped.Loops()[0].Adopt(client, nil, nil)
	await(t, p.eof)
}

func TestNewRefusesZeroLoops(t *testing.T) {
	if _, err := New(0, slog.New(slog.DiscardHandler)); err == nil {
		t.Fatal("no error")
	}
}

func TestTheProcessKeepsOneProcessorMoreThanItsLoops(t *testing.T) {
	loops := Cores() + 1
	first, second := startLoops(t, loops), startLoops(t, 2)
	for _, step := range []struct {
		stop func()
		want int
	}{{func() {}, loops + 3}, {second.Stop, loops + 1}, {second.Stop, loops + 1}, {first.Stop, Cores()}} {
		if step.stop(); runtime.GOMAXPROCS(0) != step.want {
			t.Fatalf("GOMAXPROCS is %d, want %d", runtime.GOMAXPROCS(0), step.want)
		}
	}
}
