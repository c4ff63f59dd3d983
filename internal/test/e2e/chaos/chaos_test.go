package chaos

import (
	"context"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

const (
	secondsVariable = "WARMFRONT_TEST_CHAOS_SECONDS"
	clientCount     = 8
	calmBetween     = 400 * time.Millisecond
	batchInterval   = 5 * time.Millisecond // leaves the servers a share of a small machine
)

func chaosPeriod(t *testing.T) time.Duration {
	seconds := 5
	if testkit.Long() && !testing.Short() {
		seconds = 30
	}
	return time.Duration(testkit.EnvInt(t, secondsVariable, seconds)) * time.Second
}

func TestChaosCrossesLosesDoublesAndLeaksNothing(t *testing.T) {
	seed := testkit.Seed(t)
	f := startFleet(t, seed)
	var clients []*client
	for id := 1; id <= clientCount; id++ {
		clients = append(clients, newClient(seed, id, f))
	}
	auditAll(t, clients)
	processes, before := []*testkit.Process{f.proxy}, map[*testkit.Process]usage{}
	for _, s := range f.shards {
		f.roles(s)
		processes = append(processes, s.nodes[0].Process, s.nodes[1].Process)
	}
	for _, p := range processes {
		before[p] = usageOf(t, p)
	}

	storm(t, f, clients, seed)
	if t.Failed() {
		return
	}

	testkit.Eventually(t, "the last move to end", func() bool { return f.status().Move == nil })
	auditAll(t, clients)
	for _, s := range f.shards {
		f.roles(s)
	}
	for _, p := range processes {
		for _, complaint := range []string{"panic", "bad reply", "more than the handshake", "different values"} { // no fault garbles bytes or forks a key
			if strings.Contains(p.Log(), complaint) {
				t.Errorf("%s has logged %q", p.Addr(), complaint)
			}
		}
		expectNoLeak(t, p, before[p])
	}
	succeeded, failed := 0, 0
	for _, c := range clients {
		succeeded, failed = succeeded+c.succeeded, failed+c.failed
	}
	t.Logf("%d replies checked and %d errors, through %v", succeeded, failed, f.faults)
}

// storm runs the clients, and strikes one fault after another, until the time is up or a check fails.
func storm(t *testing.T, f *fleet, clients []*client, seed uint64) {
	ctx, cancel := context.WithTimeout(t.Context(), chaosPeriod(t))
	var running sync.WaitGroup
	defer running.Wait()
	defer cancel()
	repeat := func(work func() error) {
		running.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(batchInterval) {
				if err := work(); err != nil {
					t.Error(err)
					cancel()
				}
			}
		})
	}
	for _, c := range clients {
		repeat(c.randomBatch)
	}
	random := rand.New(rand.NewPCG(seed, clientCount+1))
	repeat(func() error {
		before := f.restarts.Load()
		return f.excuse(before, vanish(random, f.proxy.Addr()))
	})

	for faults := strings.Fields(faults); ctx.Err() == nil; {
		for i := 0; i < len(faults) && ctx.Err() == nil; i++ {
			time.Sleep(time.Duration(f.Int64N(int64(2 * calmBetween))))
			f.strike(faults[i])
		}
		f.Shuffle(len(faults), func(i, j int) { faults[i], faults[j] = faults[j], faults[i] })
	}
}

func auditAll(t *testing.T, clients []*client) {
	t.Helper()
	for _, c := range clients {
		testkit.Eventually(t, "every key to be served", func() bool {
			complete, err := c.audit()
			if err != nil {
				t.Fatal(err)
			}
			return complete
		})
	}
}

func expectNoLeak(t *testing.T, p *testkit.Process, before usage) {
	t.Helper()
	var after usage
	defer func() { t.Logf("%s %s: %+v before, %+v after", p.Args[0], p.Addr(), before, after) }()
	testkit.Eventually(t, "resources to be given back", func() bool {
		after = usageOf(t, p)
		return after.within(before)
	})
}
