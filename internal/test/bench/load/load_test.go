package load

import (
	"context"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func TestPlaceholdersTakeTheLowestDigits(t *testing.T) {
	if got := Expand("a:###,b:############,#", 1234567); got != "a:567,b:000001234567,7" {
		t.Fatal(got)
	}
}

func sampleBatch() *batch {
	b := &batch{}
	get := Command("GET", "k##").Bulk("v##").OrRefill(Command("SET", "k##", "v##"))
	b.add(get, 7)
	b.add(get, 8)
	b.add(Command("INCR", "n").Any(resp.KindInt), 0)
	b.add(Command("XADD", "s").Any(resp.KindBulk), 0)
	b.add(Command("LRANGE", "l#").Array("#", "x"), 3)
	return b
}

const sampleReplies = "$3\r\nv07\r\n$-1\r\n:42\r\n$3\r\n1-0\r\n*2\r\n$1\r\n3\r\n$1\r\nx\r\n"

func TestCheckerAcceptsRightRepliesCutAtAnyByte(t *testing.T) {
	for cut := range len(sampleReplies) {
		b := sampleBatch()
		used, err := b.check([]byte(sampleReplies[:cut]))
		if err != nil || b.done() {
			t.Fatalf("cut at %d: done %v, %v", cut, b.done(), err)
		}
		rest, err := b.check([]byte(sampleReplies[used:]))
		if err != nil || !b.done() || used+rest != len(sampleReplies) || len(b.misses) != 1 || b.misses[0].number != 8 {
			t.Fatalf("cut at %d: done %v, misses %v, %v", cut, b.done(), b.misses, err)
		}
	}
}

func TestCheckerRefusesWrongReplies(t *testing.T) {
	for name, change := range map[string][2]string{
		"another key's value": {"v07", "v08"},
		"an error":            {":42", "-ERR no"},
		"an unexpected null":  {"$3\r\n1-0", "$-1"},
		"a wrong element":     {"\nx", "\ny"},
		"garbage":             {":42", "?42"},
		"a reply too many":    {"x\r\n", "x\r\n+OK\r\n"},
	} {
		if _, err := sampleBatch().check([]byte(strings.Replace(sampleReplies, change[0], change[1], 1))); err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestBuildingAndCheckingABatchAllocatesNothing(t *testing.T) {
	b, get, reply := &batch{}, Command("GET", "k##").Bulk("v##"), []byte("$3\r\nv07\r\n")
	if n := testing.AllocsPerRun(100, func() {
		b.reset()
		b.add(get, 7)
		if _, err := b.check(reply); err != nil {
			t.Fatal(err)
		}
	}); n != 0 {
		t.Fatalf("%v allocations", n)
	}
}

func TestQuantilesAreWithinOnePercentOfASortedList(t *testing.T) {
	random := testkit.Rand(t)
	var h Histogram
	all := make([]time.Duration, 10_000)
	for i := range all {
		all[i] = time.Duration(random.Int64N(1 << random.IntN(63)))
		h.Add(all[i])
	}
	slices.Sort(all)
	for _, rank := range []int{1, 625, 1250, 5000, 7500, 9375, 10_000} {
		got, want := h.Quantile((float64(rank)-0.5)/10_000), all[rank-1]
		if (got - want).Abs() > want/100 {
			t.Errorf("rank %d: got %d, want %d", rank, got, want)
		}
	}
	if h.Max() != all[len(all)-1] {
		t.Errorf("Max is %v", h.Max())
	}
}

func TestZipfFollowsItsLawAndRotates(t *testing.T) {
	const keys, draws, exponent = 5000, 200_000, 1.2
	counts, next := make([]float64, keys), Zipf(keys, exponent).Rotated(10, keys)()
	for range draws {
		counts[next()]++
	}
	for _, rank := range []int{2, 5} {
		got, want := counts[10]/counts[9+rank], math.Pow(float64(rank), exponent)
		if math.Abs(got/want-1) > 0.05 {
			t.Errorf("rank 1 is drawn %.2f times as often as rank %d, want %.2f", got, rank, want)
		}
	}
}

func TestKeysRestartUnlessContinued(t *testing.T) {
	if keys := Uniform(1 << 30); keys()() != rand.New(rand.NewPCG(seed, seed)).IntN(1<<30) {
		t.Error("Uniform is not seeded")
	}
	plain, continued := Ascending(), Ascending().Continued()
	if got := []int{plain()(), plain()(), continued()(), continued()()}; !slices.Equal(got, []int{0, 0, 0, 1}) {
		t.Errorf("first keys: %v", got)
	}
}

// answering serves every command with reply, or hangs up if that is empty.
func answering(t *testing.T, reply string) (addr string, served *atomic.Int64) {
	t.Helper()
	ln, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { ln.Close() })
	served = new(atomic.Int64)
	serve := func(conn net.Conn) {
		defer conn.Close()
		for reader := resp.NewReader(conn); ; {
			if _, err := reader.ReadCommand(); err != nil || reply == "" {
				return
			}
			served.Add(1)
			_, _ = conn.Write([]byte(reply))
		}
	}
	go func() {
		for conn, err := ln.Accept(); err == nil; conn, err = ln.Accept() {
			go serve(conn)
		}
	}()
	return ln.Addr().String(), served
}

func TestRunEndsByCountTimeOrContextWithEveryCommandAnswered(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, test := range []struct {
		ctx      context.Context
		commands int
		duration time.Duration
	}{{t.Context(), 101, 0}, {t.Context(), 0, 20 * time.Millisecond}, {cancelled, 0, 0}} {
		addr, served := answering(t, "+OK\r\n")
		result, err := Run(test.ctx, addr, Workload{
			Mix: []*Op{Command("SET", "#", "v")}, Keys: Uniform(9), Connections: 3, Depth: 4,
			Commands: test.commands, Duration: test.duration,
		})
		if err != nil {
			t.Fatal(err)
		}
		if int64(result.Commands) != served.Load() || result.Commands == 0 || result.Elapsed < test.duration ||
			(test.commands > 0 && result.Commands != test.commands) {
			t.Errorf("%+v: counted %d in %v, served %d", test, result.Commands, result.Elapsed, served.Load())
		}
	}
}

func TestRunKeepsToItsRate(t *testing.T) {
	addr, _ := answering(t, "+OK\r\n")
	result, err := Run(t.Context(), addr, Workload{
		Mix: []*Op{Command("SET")}, Keys: Ascending(), Connections: 1, Depth: 1, Commands: 21, Rate: 1000,
	})
	if err != nil || result.Elapsed < 20*time.Millisecond {
		t.Fatalf("%+v, %v", result, err)
	}
}

func TestRunFailsOnAWrongReplyOrAHangUp(t *testing.T) {
	for _, reply := range []string{"-ERR refused\r\n", ""} {
		addr, _ := answering(t, reply)
		w := Workload{Mix: []*Op{Command("SET")}, Keys: Ascending(), Connections: 2, Depth: 2, Commands: 10}
		if _, err := Run(t.Context(), addr, w); err == nil || !strings.Contains(err.Error(), strings.TrimSpace(reply)) {
			t.Errorf("reply %q: %v", reply, err)
		}
	}
}

func TestMissesAreCountedAndRefilled(t *testing.T) {
	redis := testkit.StartRedis(t)
	get := Command("GET", "k##").Bulk("v##").OrRefill(Command("SET", "k##", "v##"))
	result, err := Run(t.Context(), redis.Addr(), Workload{
		Mix: []*Op{get}, Keys: Ascending(), Connections: 1, Depth: 10, Commands: 300,
	})
	if err != nil || result.Commands != 300 || result.Misses != 100 {
		t.Fatalf("%+v, %v", result, err)
	}
}
