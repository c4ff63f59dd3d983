package reactor

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"net/netip"
	"os"
	"runtime"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

func liveHeap() int {
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc + stats.StackInuse)
}

func allocatedSoFar() int {
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.TotalAlloc)
}

func TestHugeFrameIsCopiedInLinearTimeAndItsBufferReleased(t *testing.T) {
	const frame = 64 << 20
	moved := 0
	var at *byte
	client, p := serve(t, "tcp", func(c *Conn, in []byte) int {
		if &in[0] != at {
			at, moved = &in[0], moved+len(in)
		}
		if len(in) <= frame {
			return 0
		}
		at = nil
		c.Write([]byte("whole"))
		return frame // one byte stays behind
	}).dial()
	piece := make([]byte, 1<<20)
	heap, allocated := liveHeap(), allocatedSoFar()
	for range frame / len(piece) {
		_, err := client.Write(piece)
		must(t, err)
	}
	send(t, client, "+")
	expect(t, client, "whole")
	if n := p.unread(); n != 1 {
		t.Fatalf("%d bytes are left", n)
	}
	if allocated = allocatedSoFar() - allocated; moved > 3*frame || allocated > 5*frame {
		t.Errorf("a frame of %d bytes moved %d and allocated %d", frame, moved, allocated)
	}
	if grown := liveHeap() - heap; grown > 2<<20 {
		t.Errorf("%d bytes are still held", grown)
	}
}

func TestIdleConnectionCostsUnderTwoKilobytes(t *testing.T) {
	const count = 200
	s := serve(t, "tcp", echo)
	s.dial()
	before := liveHeap()
	for range count {
		client, _ := s.dial()
		send(t, client, "used once")
		expect(t, client, "used once")
	}
	if each := (liveHeap() - before) / count; each > 2<<10 {
		t.Fatalf("a connection costs %d bytes, the test's own end included", each)
	}
}

// replier answers whole lines at the end of the turn.
type replier struct {
	unhandled
	conn *Conn
	out  []byte
}

func (r *replier) OnData(in []byte) int {
	used := bytes.LastIndexByte(in, '\n') + 1
	r.out = append(r.out, in[:used]...)
	r.conn.Loop().AtTurnEnd(r)
	return used
}

func (r *replier) Flush() {
	r.conn.Write(r.out)
	r.out = r.out[:0]
}

func TestSteadyTrafficWithPartialFramesAllocatesNothing(t *testing.T) {
	client, p := serve(t, "tcp", echo).dial()
	p.do(func(c *Conn) { c.handler = &replier{conn: c} })
	request, reply := []byte("ing\np"), make([]byte, 16)
	roundTrip := func() {
		_, err := client.Write(request)
		must(t, err)
		_, err = client.Read(reply)
		must(t, err)
	}
	// Waking from idleness allocates once. AllocsPerRun leaves a single
	// processor, so this count is taken by hand.
	const trips = 2000
	eventually(t, "a run of round trips without allocation", func() bool {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		for range trips {
			roundTrip()
		}
		runtime.ReadMemStats(&after)
		return after.Mallocs-before.Mallocs < trips/4
	})
}

func TestDescriptorExhaustionRefusesNewConnectionsAndNothingElse(t *testing.T) {
	s := serve(t, "tcp", echo)
	established, _ := s.dial()
	var clients [3]int // made now, connected later
	for i := range clients {
		fd, err := unix.Socket(unix.AF_INET, unix.SOCK_STREAM, 0)
		must(t, err)
		must(t, unix.SetNonblock(fd, true))
		t.Cleanup(func() { _ = unix.Close(fd) })
		clients[i] = fd
	}
	release := exhaustDescriptors(t)
	port := int(netip.MustParseAddrPort(s.addr.String()).Port())
	for _, fd := range clients {
		if err := unix.Connect(fd, &unix.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}); !errors.Is(err, unix.EINPROGRESS) {
			must(t, err)
		}
		eventually(t, "the client is turned away", func() bool {
			n, err := unix.Read(fd, make([]byte, 1))
			return n == 0 && err == nil
		})
	}
	send(t, established, "still here")
	expect(t, established, "still here")
	release()
	late, _ := s.dial()
	send(t, late, "back")
	expect(t, late, "back")
	if s.reactor.Stop(); !strings.Contains(s.log.String(), "out of file descriptors") {
		t.Fatalf("log: %s", &s.log)
	}
}

// exhaustDescriptors uses up the process's descriptors.
func exhaustDescriptors(t *testing.T) (release func()) {
	t.Helper()
	var original unix.Rlimit
	must(t, unix.Getrlimit(unix.RLIMIT_NOFILE, &original))
	must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &unix.Rlimit{Cur: 128, Max: original.Max}))
	var held []int
	for {
		fd, err := unix.Open(os.DevNull, unix.O_RDONLY, 0)
		if err != nil {
			break
		}
		held = append(held, fd)
	}
	release = func() {
		for _, fd := range held {
			_ = unix.Close(fd)
		}
		held = nil
	}
	t.Cleanup(func() {
		release()
		must(t, unix.Setrlimit(unix.RLIMIT_NOFILE, &original))
	})
	return release
}

func TestBuffersMatchANaiveTwin(t *testing.T) {
	const seed = 7
	random, source := rand.New(rand.NewPCG(seed, seed)), []byte(noise(1<<20))
	var pool bufferPool
	var input inputBuffer
	var output outputQueue
	var wantInput, wantOutput []byte
	for step := range 3000 {
		data := source[step:][:random.IntN(1<<random.IntN(19))]
		input.add(&pool, data)
		output.add(&pool, data)
		wantInput, wantOutput = append(wantInput, data...), append(wantOutput, data...)

		n := min(random.IntN(1<<random.IntN(22)), len(wantInput))
		input.consume(&pool, n)
		if wantInput = wantInput[n:]; !bytes.Equal(input.bytes(), wantInput) {
			t.Fatalf("seed %d, step %d: input differs", seed, step)
		}
		for n > 0 {
			front := output.front()
			sent := min(n, len(front))
			if !bytes.HasPrefix(wantOutput, front) {
				t.Fatalf("seed %d, step %d: output differs", seed, step)
			}
			output.consume(&pool, sent)
			wantOutput, n = wantOutput[sent:], n-sent
		}
		if output.size != len(wantOutput) {
			t.Fatalf("seed %d, step %d: size %d, want %d", seed, step, output.size, len(wantOutput))
		}
	}
}

func TestPoolKeepsABoundedAmount(t *testing.T) {
	var pool bufferPool
	for range 100 {
		pool.put(make([]byte, 0, largestBuffer))
		pool.put(make([]byte, 0, 2*largestBuffer))
	}
	if kept := len(pool.free[largestBufferBits]) * largestBuffer; kept != poolBytesPerSize {
		t.Fatalf("the pool keeps %d bytes", kept)
	}
}
