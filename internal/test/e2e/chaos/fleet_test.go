package chaos

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

const (
	shardCount   = 3 // the last comes and goes
	shardTimeout = time.Second
)

// node is a storage node that the proxy and its replica reach through a relay.
type node struct {
	*testkit.Process
	relay *testkit.Relay
}

// shard is a primary and a replica, in either order.
type shard struct {
	name  string
	nodes [2]*node
}

func (s *shard) member() string {
	return s.name + "=" + s.nodes[0].relay.Addr() + "," + s.nodes[1].relay.Addr()
}

// fleet is the processes under test. Only the test's goroutine uses it, but for restarts.
type fleet struct {
	*rand.Rand
	t       *testing.T
	proxy   *testkit.Process
	shards  []*shard
	control *testkit.Client
	faults  map[string]int
	// restarts goes up before and after each restart of the proxy.
	restarts atomic.Int64
}

func startFleet(t *testing.T, seed uint64) *fleet {
	f := &fleet{Rand: rand.New(rand.NewPCG(seed, 0)), t: t, faults: map[string]int{}}
	// A pause is no reason to fail over, which would lose writes that the clients expect.
	args := []string{"--threads", "2", "--shard-timeout", shardTimeout.String(), "--failover-after-silent", "1m", "--failover-max-loss", "5s"}
	for i := range shardCount {
		s := &shard{name: fmt.Sprint("s", i)}
		for j := range s.nodes {
			// No acknowledged write may be lost to a kill.
			process := testkit.StartWarmfront(t, "storage", "--threads", "1", "--save", "", "--appendonly", "yes", "--appendfsync", "always",
				"--repl-diskless-sync-delay", "0")
			s.nodes[j] = &node{process, testkit.StartRelay(t, process.Addr())}
		}
		f.shards, args = append(f.shards, s), append(args, "--shard", s.member())
	}
	f.proxy = testkit.StartWarmfront(t, "proxy", args...)
	f.control = testkit.Dial(t, f.proxy.Addr())
	return f
}

// direct runs work on a connection to a node itself.
func (f *fleet) direct(n *node, work func(*testkit.Client)) {
	client := testkit.Dial(f.t, n.Addr())
	defer client.Close()
	work(client)
}

// shardStatus returns the zero value for a shard that is not in the fleet.
func (f *fleet) shardStatus(s *shard) (status fleetstatus.Shard) {
	all := f.status().Shards
	if i := slices.IndexFunc(all, func(other fleetstatus.Shard) bool { return other.Name == s.name }); i >= 0 {
		status = all[i]
	}
	return status
}

// roles waits until a shard has a primary, and a replica in step. It returns nils for one
// that is not in the fleet.
func (f *fleet) roles(s *shard) (primary, replica *node) {
	var status fleetstatus.Shard
	defer func() {
		if f.t.Failed() {
			f.t.Logf("the shard is %+v", status)
		}
	}()
	testkit.Eventually(f.t, "a replica to be in step", func() bool {
		if status = f.shardStatus(s); status.Name == "" {
			primary, replica = nil, nil
			return true
		}
		if primary, replica = s.nodes[0], s.nodes[1]; status.Primary.Addr != primary.relay.Addr() {
			primary, replica = replica, primary
		}
		return status.State == fleetstatus.Up && f.hasCaughtUp(primary, replica)
	})
	return primary, replica
}

func (f *fleet) hasCaughtUp(primary, replica *node) (caughtUp bool) {
	f.direct(primary, func(p *testkit.Client) {
		history := p.Info("replication", "master_replid")
		goal, _ := strconv.Atoi(p.Info("replication", "master_repl_offset"))
		f.direct(replica, func(r *testkit.Client) {
			offset, _ := strconv.Atoi(r.Info("replication", "master_repl_offset"))
			caughtUp = r.Info("replication", "master_link_status") == "up" && r.Info("replication", "master_replid") == history && offset >= goal
		})
	})
	return caughtUp
}

// move starts to add or remove the last shard, and reports whether the proxy agreed.
func (f *fleet) move() bool {
	last := f.shards[shardCount-1]
	if f.status().Move != nil {
		return f.IntN(8) == 0 && f.change("CANCEL")
	}
	for _, s := range f.shards {
		f.roles(s)
	}
	if f.shardStatus(last).Name != "" {
		return f.change("RATE", "200", "REMOVE", last.name)
	}
	f.direct(last.nodes[0], func(c *testkit.Client) {
		c.Await("REPLICAOF NO ONE", "OK")
		c.Await("FLUSHALL", "OK") // of doubtful writes that came after it had left
	})
	host, port, _ := net.SplitHostPort(last.nodes[0].relay.Addr())
	f.direct(last.nodes[1], func(c *testkit.Client) { c.Await("REPLICAOF "+host+" "+port, "OK...") })
	testkit.Eventually(f.t, "the new replica to be in step", func() bool { return f.hasCaughtUp(last.nodes[0], last.nodes[1]) })
	return f.change("RATE", "200", "ADD", last.member())
}

func (f *fleet) change(words ...string) bool {
	reply := f.control.Value(append([]string{"WARMFRONT", "SHARD"}, words...)...)
	if isError(reply) {
		f.t.Logf("%q was refused: %s", words, reply.Str)
	}
	return !isError(reply)
}

func (f *fleet) status() (status fleetstatus.Status) {
	reply := f.control.Value("WARMFRONT", "SHARD", "STATUS")
	if err := json.Unmarshal(reply.Str, &status); err != nil {
		f.t.Fatalf("the status is %s", reply.Str)
	}
	return status
}

// excuse drops the failure of a connection if the proxy may have been killed since restarts had some value.
func (f *fleet) excuse(restarts int64, err error) error {
	if restarts%2 == 1 || f.restarts.Load() != restarts {
		return nil
	}
	return err
}
