package link

import (
	"context"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"warmfront/internal/config"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a link to a shard that shakes hands properly and answers the rest as told.
type rig struct {
	t        *testing.T
	loop     *reactor.Loop
	endpoint *Endpoint
	link     *Link
}

// misbehave handles the command BAD. It returns false to close the connection.
type misbehave func(conn net.Conn) bool

func newRig(t *testing.T, bad misbehave, options Options, flags ...string) *rig {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	var serving sync.WaitGroup
	serving.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			serving.Go(func() { serve(conn, bad) })
		}
	})
	settings, err := config.FromArgs(config.Proxy, append([]string{"--shard-connect-timeout", "20s"}, flags...)...)
	if err != nil {
		t.Fatal(err)
	}
	loops, err := reactor.New(1, testkit.Logger(t))
	if err != nil {
		t.Fatal(err)
	}
	dial := func(ctx context.Context, addr string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "tcp", addr)
	}
	fleet := NewFleet(config.NewStore(settings), testkit.Logger(t), dial, "test")
	t.Cleanup(func() {
		loops.Stop()
		fleet.Close()
		_ = listener.Close()
		serving.Wait()
	})
	r := &rig{t: t, loop: loops.Loops()[0], endpoint: fleet.Endpoint("alpha", listener.Addr().String())}
	r.link = New(r.loop, r.endpoint, options)
	return r
}

func serve(conn net.Conn, bad misbehave) {
	defer conn.Close()
	for reader := resp.NewReader(conn); ; {
		cmd, err := reader.ReadCommand()
		if err != nil {
			return
		}
		var out resp.Writer
		switch string(cmd.Args[0]) {
		case "PING":
			out.Simple("PONG")
		case "ECHO":
			out.Bulk(cmd.Args[1])
		case "BAD":
			if !bad(conn) {
				return
			}
		case "FORBIDDEN":
			out.Error("NOPERM no")
		default:
			out.OK()
		}
		_, _ = conn.Write(out.Buf)
	}
}

// exchange sends command lines in one turn and returns their replies.
func (r *rig) exchange(lines ...string) []string {
	r.t.Helper()
	replies := make(chan string, len(lines))
	r.loop.Post(func() {
		for _, line := range lines {
			r.link.Send(resp.AppendStrings(nil, strings.Fields(line)...), Func(func(frame []byte) { replies <- testkit.RenderFrame(frame) }))
		}
	})
	got := make([]string, len(lines))
	for i := range got {
		select {
		case got[i] = <-replies:
		case <-time.After(testkit.Patience):
			r.t.Fatalf("no reply to %s", lines[i])
		}
	}
	return got
}

func say(text string, stayOpen bool) misbehave {
	return func(conn net.Conn) bool {
		_, _ = conn.Write([]byte(text))
		return stayOpen
	}
}

func TestRepliesComeInOrderAcrossLargeAndSmallCommands(t *testing.T) {
	r, large := newRig(t, nil, Options{}), strings.Repeat("x", 3*directWriteSize)
	for range 2 { // while connecting, and when connected
		got := r.exchange("ECHO a", "ECHO "+large, "ECHO b")
		if got[0] != `"a"` || got[1] != `"`+large+`"` || got[2] != `"b"` {
			t.Fatalf("got %.20q", got)
		}
	}
}

func TestAMisbehavingShardFailsItsCommandsAndIsUsedAgain(t *testing.T) {
	hang := func(conn net.Conn) bool {
		_, _ = conn.Read(make([]byte, 1))
		return false
	}
	drip := func(conn net.Conn) bool {
		_, err := conn.Write([]byte("$100000\r\n"))
		for i := 0; err == nil && i < 3000; i++ {
			time.Sleep(10 * time.Millisecond)
			_, err = conn.Write([]byte("x"))
		}
		return false
	}
	for name, c := range map[string]struct {
		bad   misbehave
		cause string
	}{
		"closes":           {say("", false), "closed the connection"},
		"closes mid-reply": {say("$5\r\nab", false), "in the middle of a reply"},
		"sends garbage":    {say("?what\r\n", true), "bad reply"},
		"hangs":            {hang, "no reply within shard-timeout"},
		"drips":            {drip, "no reply within shard-timeout"},
	} {
		t.Run(name, func(t *testing.T) {
			timeout := map[bool]string{true: "300ms", false: "20s"}[strings.Contains(c.cause, "timeout")]
			r := newRig(t, c.bad, Options{}, "--shard-timeout", timeout)
			got := r.exchange("BAD")[0]
			for _, want := range []string{"-ERR shard alpha (", c.cause, "may or may not have run"} {
				if !strings.Contains(got, want) {
					t.Errorf("the reply %q lacks %q", got, want)
				}
			}
			testkit.Eventually(t, "service to resume", func() bool { return r.exchange("ECHO again")[0] == `"again"` })
		})
	}
}

func TestAnExtraReplyNeverReachesALaterCommand(t *testing.T) {
	r := newRig(t, say("+one\r\n+two\r\n", true), Options{})
	if got := r.exchange("BAD")[0]; got != "one" {
		t.Fatalf("got %s", got)
	}
	testkit.Eventually(t, "service to resume", func() bool {
		got := r.exchange("ECHO mine")[0]
		if got == "two" {
			t.Fatal("the extra reply was handed on")
		}
		return got == `"mine"`
	})
}

func TestAnOpenBreakerFailsCommandsWithoutSendingThem(t *testing.T) {
	r := newRig(t, nil, Options{})
	r.endpoint.addr = testkit.Addr(t) // where nothing listens
	for range 2 {
		if got := r.exchange("ECHO a")[0]; !strings.Contains(got, "refused; the command was not sent") {
			t.Fatalf("got %s", got)
		}
		if r.endpoint.Err() == nil {
			t.Fatal("the breaker is closed")
		}
	}
}

func TestARefusedSetupLeavesTheBreakerClosed(t *testing.T) {
	r := newRig(t, nil, Options{Setup: [][]string{{"FORBIDDEN"}}})
	if got := r.exchange("ECHO a")[0]; !strings.Contains(got, "it refused FORBIDDEN: NOPERM no") {
		t.Fatalf("got %s", got)
	}
	if err := r.endpoint.Err(); err != nil {
		t.Fatal(err)
	}
}

func TestAPatientLinkOutwaitsTheTimeout(t *testing.T) {
	slow := func(conn net.Conn) bool {
		time.Sleep(300 * time.Millisecond)
		return say("+late\r\n", true)(conn)
	}
	if got := newRig(t, slow, Options{Patient: true}, "--shard-timeout", "20ms").exchange("BAD")[0]; got != "late" {
		t.Fatalf("got %s", got)
	}
}

func TestTheQueueKeepsItsOrderAsItWrapsAndGrows(t *testing.T) {
	random := testkit.Rand(t)
	var q queue
	var pushed, popped int64
	for range 20_000 {
		if q.len() == 0 || random.IntN(100) < 52 {
			q.push(entry{queued: pushed})
			pushed++
		} else if got := q.pop().queued; got != popped {
			t.Fatalf("popped %d, want %d", got, popped)
		} else {
			popped++
		}
	}
}
