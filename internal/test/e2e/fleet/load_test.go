package fleet

import (
	"bytes"
	"fmt"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

const (
	writersPerProxy = 2
	keysPerWriter   = 24
	// pause keeps the load from starving the other tests.
	pause = 2 * time.Millisecond
)

// load is clients that each count on their own keys, by INCR, LPUSH and a
// transaction, and read them back at once so that the keys get hot. Every reply is
// checked against what has been acknowledged before.
type load struct {
	t *testing.T
	// lossy allows errors and lost connections, after which a write may or may not have run.
	lossy   bool
	rounds  atomic.Int64
	stopped atomic.Bool
	running sync.WaitGroup
	writers []*writer
}

type writer struct {
	*load
	name   string
	addr   string
	counts [keysPerWriter]count
	conn   net.Conn
	reader *resp.Reader
}

// count is the least and the most that a group of keys can hold.
type count struct{ least, most int64 }

func startLoad(t *testing.T, lossy bool, proxyAddrs ...string) *load {
	l := &load{t: t, lossy: lossy}
	for i := range writersPerProxy * len(proxyAddrs) {
		w := &writer{load: l, name: strconv.Itoa(i), addr: proxyAddrs[i%len(proxyAddrs)]}
		l.writers = append(l.writers, w)
		l.running.Go(w.run)
	}
	t.Cleanup(l.stop)
	l.letRun()
	return l
}

// letRun waits until about every key has been used again.
func (l *load) letRun() {
	l.t.Helper()
	goal := l.rounds.Load() + int64(len(l.writers)*keysPerWriter)
	testkit.Eventually(l.t, "the load to make progress", func() bool { return l.rounds.Load() >= goal || l.t.Failed() })
}

func (l *load) stop() {
	l.stopped.Store(true)
	l.running.Wait()
}

// finish ends the load, and checks every key through one proxy.
func (l *load) finish(proxyAddr string) {
	l.t.Helper()
	l.letRun()
	l.stop()
	client := testkit.Dial(l.t, proxyAddr)
	for _, w := range l.writers {
		for i, want := range w.counts {
			counter, list, tagged := w.keys(i)
			for _, read := range [][]string{{"INCRBY", counter, "0"}, {"LLEN", list}, {"INCRBY", tagged + "a", "0"}} {
				if got := int64(number(l.t, client.Do(read...))); got < want.least || got > want.most {
					l.t.Fatalf("%v = %d, want %d to %d", read, got, want.least, want.most)
				}
			}
			if a, b := client.Do("GET", tagged+"a"), client.Do("GET", tagged+"b"); a != b {
				l.t.Fatalf("the transaction on %s was torn: %s and %s", tagged, a, b)
			}
		}
	}
}

func (w *writer) keys(i int) (counter, list, tagged string) {
	id := w.name + ":" + strconv.Itoa(i)
	return "counter:" + id, "list:" + id, "{pair:" + id + "}"
}

func (w *writer) run() {
	defer w.hangUp()
	for turn := 0; !w.stopped.Load(); turn++ {
		time.Sleep(pause)
		if err := w.round(turn % keysPerWriter); err == nil {
			w.rounds.Add(1)
		} else if w.hangUp(); !w.lossy {
			w.t.Errorf("a client saw: %v", err)
			return
		}
	}
}

func (w *writer) hangUp() {
	if w.conn != nil {
		w.conn.Close()
		w.conn = nil
	}
}

func (w *writer) round(i int) (err error) {
	if w.conn == nil {
		if w.conn, err = net.Dial("tcp", w.addr); err != nil {
			return err
		}
		w.reader = resp.NewReader(w.conn)
	}
	counter, list, tagged := w.keys(i)
	commands := [][]string{
		{"INCR", counter}, {"GET", counter}, {"LPUSH", list, "x"}, {"LLEN", list}, {"GET", counter},
		{"MULTI"}, {"INCR", tagged + "a"}, {"INCR", tagged + "b"}, {"EXEC"},
	}
	var request []byte
	for _, args := range commands {
		request = resp.AppendStrings(request, args...)
	}
	want := &w.counts[i]
	want.most++
	_ = w.conn.SetDeadline(time.Now().Add(testkit.Patience))
	if _, err := w.conn.Write(request); err != nil {
		return err
	}
	for _, args := range commands {
		frame, err := w.reader.ReadFrame()
		if err != nil {
			return err
		} else if bytes.Contains(frame, []byte("-")) {
			return fmt.Errorf("%v: %q", args, frame)
		}
		w.check(args, frame, want)
	}
	want.least++
	return nil
}

func (w *writer) check(args []string, frame []byte, want *count) {
	reply, _ := resp.Decode(frame)
	if args[0] == "EXEC" {
		reply = reply.Elems[0]
	}
	if args[0] == "GET" {
		reply.Int, _ = strconv.ParseInt(string(reply.Str), 10, 64)
	}
	if frame[0] != '+' && (reply.Int <= want.least || reply.Int > want.most) {
		w.t.Errorf("%v = %s, want %d to %d", args, testkit.RenderFrame(frame), want.least+1, want.most)
		w.stopped.Store(true)
	}
}
