package chaos

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"warmfront/internal/fleetstatus"
	"warmfront/internal/testkit"
)

const (
	shardCount   = 3 // the last comes and goes
	shardTimeout = time.Second
)

// shard is a storage node that the proxy reaches through a relay.
type shard struct {
	*testkit.Process
	name  string
	relay *testkit.Relay
}

func (s *shard) member() string { return s.name + "=" + s.relay.Addr() }

// fleet is the processes under test. Only the test's goroutine uses it.
type fleet struct {
	*rand.Rand
	t       *testing.T
	proxy   *testkit.Process
	shards  []*shard
	control *testkit.Client
	faults  map[string]int
}

func startFleet(t *testing.T, seed uint64) *fleet {
	f := &fleet{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, faults: map[string]int{}}
	args := []string{"--threads", "2", "--shard-timeout", shardTimeout.String()}
	for i := range shardCount {
		// No acknowledged write may be lost to a kill.
		process := testkit.StartWarmfront(t, "storage", "--threads", "1", "--save", "", "--appendonly", "yes", "--appendfsync", "always")
		s := &shard{process, fmt.Sprint("s", i), testkit.StartRelay(t, process.Addr())}
		f.shards, args = append(f.shards, s), append(args, "--shard", s.member())
	}
	f.proxy = testkit.StartWarmfront(t, "proxy", args...)
	f.control = testkit.Dial(t, f.proxy.Addr())
	return f
}

// linger lets a fault last for up to twice shard-timeout.
func (f *fleet) linger() { time.Sleep(time.Duration(f.Int64N(int64(2 * shardTimeout)))) }

// strike causes one fault and ends it. A move goes on through the later ones.
func (f *fleet) strike(fault string) {
	s := f.shards[f.IntN(shardCount)]
	switch fault {
	case "kill":
		s.Restart()
	case "pause":
		s.Pause()
		f.linger()
		s.Resume()
	case "cut":
		s.relay.Cut()
	case "silence":
		s.relay.Silence()
		f.linger()
		s.relay.Resume()
	case "move":
		if !f.move() {
			return
		}
	}
	f.faults[fault]++
}

// move starts to add or remove the last shard, and reports whether the proxy agreed.
func (f *fleet) move() bool {
	status, last := f.status(), f.shards[shardCount-1]
	if status.Move != nil {
		return false
	}
	if slices.ContainsFunc(status.Shards, func(s fleetstatus.Shard) bool { return s.Name == last.name }) {
		return !isError(f.control.Value("WARMFRONT", "SHARD", "RATE", "200", "REMOVE", last.name))
	}
	direct := testkit.Dial(f.t, last.Addr())
	defer direct.Close()
	direct.Await("FLUSHALL", "OK") // of doubtful writes that came after it had left
	return !isError(f.control.Value("WARMFRONT", "SHARD", "RATE", "200", "ADD", last.member()))
}

func (f *fleet) status() (status fleetstatus.Status) {
	reply := f.control.Value("WARMFRONT", "SHARD", "STATUS")
	if err := json.Unmarshal(reply.Str, &status); err != nil {
		f.t.Fatalf("the status is %s", reply.Str)
	}
	return status
}

// usage is what a process could leak.
type usage struct{ goroutines, descriptors, clients, buffered, resident int }

func usageOf(t *testing.T, p *testkit.Process) usage {
	conn := testkit.Dial(t, p.Addr())
	defer conn.Close()
	field := func(section, name string) int {
		n, err := strconv.Atoi(conn.Info(section, name))
		if err != nil {
			t.Fatalf("INFO lacks %s", name)
		}
		return n
	}
	descriptors, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", p.PID())) // none where there is no /proc
	return usage{
		goroutines: field("server", "goroutines"), descriptors: len(descriptors), clients: field("clients", "connected_clients"),
		buffered: field("memory", "mem_clients_normal"), resident: field("memory", "used_memory_rss"),
	}
}

// within allows for links that open on demand and stay, and for the collector's headroom.
// A leak for each vanished client, or in a long run for each fault, is far above that.
func (u usage) within(before usage) bool {
	const (
		linksPerShard = 48 // of both loops, the relay of pushes, and the pool of a move
		links         = shardCount * linksPerShard
	)
	const goroutines, buffered, headroom = 8, 64 << 10, 96 << 20
	return u.goroutines <= before.goroutines+goroutines && u.descriptors <= before.descriptors+links &&
		u.clients <= before.clients+linksPerShard && u.buffered <= before.buffered+buffered && u.resident <= before.resident+headroom
}
