package fleet

import (
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

// These tests put stale copies and strangers where a shard's nodes were.

// watched is a proxy over one shard, a, whose stored topology a test can wait on.
type watched struct {
	admin
	proxy *testkit.Process
}

func watch(t *testing.T, nodes []*testkit.Process, flags ...string) *watched {
	t.Helper()
	quick := []string{"--shard", describe("a", nodes...), "--failover-after-refused", "200ms", "--failover-max-loss", "1500ms", "--hot-memory", "0"}
	w := &watched{proxy: startProxy(t, append(quick, flags...)...)}
	w.admin = manage(t, w.proxy.Addr())
	w.awaitInStep()
	for _, node := range nodes {
		awaitLog(t, node)
	}
	return w
}

// awaitLog waits while a node writes its first log, as after each full sync. Redis will not stop meanwhile.
func awaitLog(t *testing.T, node *testkit.Process) {
	t.Helper()
	client := testkit.Dial(t, node.Addr())
	defer client.Close()
	testkit.Eventually(t, "a log to be written", func() bool {
		info := client.Do("INFO", "persistence")
		return !strings.Contains(info, "aof_rewrite_in_progress:1") && !strings.Contains(info, "aof_rewrite_scheduled:1")
	})
}

func (w *watched) restart() {
	w.proxy.Restart()
	w.admin = manage(w.t, w.proxy.Addr())
}

func (w *watched) awaitStored(what string, condition func(*storedShard) bool) {
	w.t.Helper()
	testkit.Eventually(w.t, what, func() bool {
		stored := readTopology(w.t, w.proxy.Dir)
		return stored != nil && condition(&stored.Shards[0])
	})
}

func (w *watched) awaitInStep() {
	w.t.Helper()
	w.awaitStored("the replicas to be stored as in step", func(s *storedShard) bool {
		lineage := s.lineage(w.t)
		for _, addr := range s.Replicas {
			if !slices.Contains(lineage.Copies, storedCopy{Addr: addr, History: lineage.History, InStep: true}) {
				return false
			}
		}
		return s.RunID != "" && s.Switch == ""
	})
}

// awaitStopped waits until the shard is down for a reason with these words, and checks that it is not served.
func (w *watched) awaitStopped(words string) {
	w.t.Helper()
	w.await("the shard to stop: "+words, func(s fleetstatus.Status) bool {
		return s.Shards[0].State == fleetstatus.Down && strings.Contains(s.Shards[0].Problem, words)
	})
	w.Expect("GET key:0", "-ERR shard a...")
}

// leaveBehind stops a replica, and writes to key:0 for longer than failover-max-loss.
func (w *watched) leaveBehind(replica *testkit.Process) (last string) {
	w.t.Helper()
	awaitLog(w.t, replica)
	replica.Stop()
	for began := time.Now(); time.Since(began) < 2*time.Second; time.Sleep(10 * time.Millisecond) {
		last = w.Do("INCR", "key:0")
	}
	return strconv.Quote(last)
}

func startsAsReplica(node, of *testkit.Process) {
	if node.Args[0] == "storage" {
		node.Args = append(node.Args, "--replicaof", "127.0.0.1 "+strconv.Itoa(of.Port))
	} else {
		node.Args = append(node.Args, "--replicaof", "127.0.0.1", strconv.Itoa(of.Port))
	}
}

// takeAddress starts a node again on the port of one that is dead.
func takeAddress(node, dead *testkit.Process) {
	node.Stop()
	node.Args, node.Port = append(node.Args, "--port", strconv.Itoa(dead.Port)), dead.Port
	node.Restart()
}

func loseDisk(t *testing.T, node *testkit.Process) {
	node.Kill()
	node.Dir = t.TempDir()
	node.Restart()
}

func role(t *testing.T, node *testkit.Process) string {
	client := testkit.Dial(t, node.Addr())
	defer client.Close()
	return client.Info("replication", "role")
}

func TestAStaleReplicaIsNotPromoted(t *testing.T) {
	rareFault(t)
	t.Parallel()
	for _, marks := range []string{"yes", "no"} {
		t.Run("marks="+marks, func(t *testing.T) {
			eachServer(t, func(t *testing.T, start server) {
				nodes := start.replicaSet(t, 1, "--appendonly", "yes")
				primary, replica := nodes[0], nodes[1]
				startsAsReplica(replica, primary)
				w := watch(t, nodes, "--shard-marks", marks)
				fill(w.Client, 10)
				awaitReplication(t, primary, replica)
				last := w.leaveBehind(replica)
				awaitLog(t, primary)
				primary.Stop()
				replica.Restart()
				w.awaitStopped("no replica is fit")
				w.restart()
				w.awaitStopped("no replica is fit")
				w.refuse("may be lost", "failover", "a")
				primary.Restart()
				w.Await("GET key:0", last)
				awaitReplication(t, primary, replica)
				testkit.Dial(t, replica.Addr()).Expect("GET key:0", last)
			})
		})
	}
}

func TestAStaleReplicaIsPromotedByForce(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1, "--appendonly", "yes")
		startsAsReplica(nodes[1], nodes[0])
		w := watch(t, nodes)
		fill(w.Client, 10)
		awaitReplication(t, nodes[0], nodes[1])
		w.leaveBehind(nodes[1])
		nodes[0].Kill()
		nodes[1].Restart()
		w.awaitStopped("shard failover a --force")
		w.change("force", "failover", "a")
		expectFilled(t, w.Client, 10)
		requireMarks(t, nodes[1])
		nodes[0].Restart()
		awaitReplication(t, nodes[1], nodes[0])
	})
}

func TestAFrozenReplicaIsUnfitForTheNextControllerToo(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		etcd := startEtcd(t)
		flags := []string{"--shard", describe("a", nodes...), "--etcd", etcd.Addr(), "--failover-max-loss", "1s", "--hot-memory", "0"}
		first := startProxy(t, flags...)
		supervised(t, first.Addr())
		w := &watched{admin: manage(t, startProxy(t, flags...).Addr())}
		nodes[1].Pause()
		for began := time.Now(); time.Since(began) < 4*time.Second; time.Sleep(10 * time.Millisecond) {
			w.Expect("SET key:0 "+strings.Repeat("v", 64<<10), "OK") // more than the sockets hold
		}
		first.Stop()
		nodes[0].Kill()
		nodes[1].Resume()
		w.awaitStopped("no replica is fit")
	})
}

func TestAServerOnADeadPrimarysAddressIsLeftAlone(t *testing.T) {
	rareFault(t)
	eachRelease(t, func(t *testing.T, start server) {
		nodes, other, stranger := start.replicaSet(t, 1), start(t, "--appendonly", "yes"), start(t, "--appendonly", "yes")
		testkit.Dial(t, stranger.Addr()).Expect("SET theirs v", "OK")
		w := watch(t, nodes, "--shard", describe("b", other))
		testkit.Eventually(t, "shard b to be marked", func() bool { return testkit.Dial(t, other.Addr()).Do("FUNCTION", "LIST") != "[]" })
		nodes[0].Kill()
		w.awaitPrimary(nodes[1])

		takeAddress(stranger, nodes[0])
		w.awaitProblem("nothing shows that they are this shard's")
		testkit.Dial(t, stranger.Addr()).Expect("GET theirs", `"v"`)
		stranger.Kill()
		if !bearsMarks(t, other) {
			return // nothing tells it from any empty server
		}
		takeAddress(other, nodes[0])
		w.awaitProblem("the mark of shard b")
		if role(t, other) != "master" {
			t.Fatal("the primary of shard b was made a replica")
		}
		loseDisk(t, other)
		awaitReplication(t, nodes[1], other)
	})
}

func TestAPrimaryStartedAsAReplicaDoesNotCopyItsStalePredecessor(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1, "--save", "3600 1")
		a, b := nodes[0], nodes[1]
		requireMarks(t, a)
		startsAsReplica(b, a)
		a.Args = append(a.Args, "--repl-diskless-sync", "yes", "--repl-diskless-sync-delay", "5") // the defaults from Redis 7.0
		w := watch(t, nodes)
		w.Expect("SET first v", "OK")
		awaitReplication(t, a, b)
		a.Stop()
		w.awaitPrimary(b)
		fill(w.Client, 1000)
		b.Stop()
		a.Restart()
		b.Restart()
		w.Await("DBSIZE", "1001")
		w.Await("SET second v", "OK")
		awaitReplication(t, b, a)
		expectFilled(t, testkit.Dial(t, a.Addr()), 1000)
	})
}

func TestNodesThatRestartInTheirOldRolesAfterASwitchAreServed(t *testing.T) {
	rareFault(t)
	t.Parallel()
	for name, disk := range map[string][]string{"snapshots": {"--save", "3600 1"}, "log": {"--appendonly", "yes"}, "cache": nil} {
		t.Run(name, func(t *testing.T) {
			eachServer(t, func(t *testing.T, start server) {
				nodes := start.replicaSet(t, 1, disk...)
				if name == "snapshots" {
					requireMarks(t, nodes[0])
				}
				startsAsReplica(nodes[1], nodes[0])
				w := watch(t, nodes)
				w.change("failover", "a")
				fill(w.Client, 100)
				awaitReplication(t, nodes[1], nodes[0])
				w.awaitInStep()
				w.proxy.Stop()
				nodes[1].Stop()
				nodes[0].Stop()
				nodes[0].Restart()
				nodes[1].Restart()
				awaitReplication(t, nodes[0], nodes[1])
				w.restart()
				if w.Await("SET k v", "OK"); disk != nil {
					expectFilled(t, w.Client, 100)
				}
			})
		})
	}
}

func TestAnAddressThatFollowsItsPrimaryIsFollowed(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		address := testkit.StartRelay(t, nodes[0].Addr())
		w := &watched{proxy: startProxy(t, "--shard", "a="+address.Addr())}
		w.admin = manage(t, w.proxy.Addr())
		w.awaitInStep()
		fill(w.Client, 10)
		awaitReplication(t, nodes[0], nodes[1])
		testkit.Dial(t, nodes[1].Addr()).Expect("REPLICAOF NO ONE", "OK")
		testkit.Dial(t, nodes[0].Addr()).Expect(fmt.Sprint("REPLICAOF 127.0.0.1 ", nodes[1].Port), "OK")
		w.awaitStopped("has become a replica")
		address.Retarget(nodes[1].Addr())
		w.Await("SET k v", "OK")
		expectFilled(t, w.Client, 10)
	})
}

func TestALonePrimaryIsServedAgainUnlessItHasLostItsDisk(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		node := start(t)
		w := watch(t, []*testkit.Process{node})
		fill(w.Client, 10)
		node.Args = append(node.Args, "--appendonly", "yes")
		node.Restart()
		w.Await("GET key:0", "nil") // it was a cache
		fill(w.Client, 10)
		requireMarks(t, node)
		w.awaitStored("the mark to be on disk", func(s *storedShard) bool { return s.lineage(t).Kept > 0 })
		node.Stop()
		node.Restart()
		w.Await("GET key:0", `"0"`)

		loseDisk(t, node)
		w.awaitStopped("without the data that it had on disk")
		w.restart()
		w.awaitStopped("shard set a=" + node.Addr() + " --force")
		w.refuse("without the data", "set", describe("a", node))
		w.change("force", "set", describe("a", node))
		w.Await("SET k v", "OK")
	})
}

func TestAnUnmarkedServerFullOfOtherKeysIsNotServed(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		node, stranger := start(t), start(t, "--appendonly", "yes")
		fill(testkit.Dial(t, stranger.Addr()), 100)
		w := watch(t, []*testkit.Process{node}, "--shard", describe("b", start(t)), "--pin", "key:0 a")
		node.Kill()
		takeAddress(stranger, node)
		w.awaitStopped("belong on other shards")
	})
}

func TestShardSetNeedsProofThatTheDataIsThere(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes, empty := start.replicaSet(t, 1), start(t)
		w := watch(t, nodes[:1])
		fill(w.Client, 10)
		w.refuse("which is well and has 10", "set", describe("a", empty))
		if plan := ask[fleetstatus.Plan](w.admin, "dryrun", "set", describe("a", empty)); len(plan.Findings) != 1 || plan.Findings[0].Check != fleetstatus.Identity {
			t.Fatalf("the dry run found %+v", plan.Findings)
		}
		awaitReplication(t, nodes[0], nodes[1])
		w.change("set", describe("a", nodes[1]))
		testkit.Dial(t, nodes[1].Addr()).Expect("REPLICAOF NO ONE", "OK")
		w.awaitPrimary(nodes[1])
		expectFilled(t, w.Client, 10)

		nodes[1].Kill()
		if plan := ask[fleetstatus.Plan](w.admin, "set", describe("a", empty)); len(plan.Notes) != 1 {
			t.Fatalf("replacing a dead server noted %q", plan.Notes)
		}
		w.Await("GET key:0", "nil")
	})
}

func TestAPlannedSwitchPassesOverAReplicaThatCannotSave(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 2)
		w, faulty := watch(t, nodes), testkit.Dial(t, nodes[1].Addr())
		faulty.Expect("CONFIG SET replica-priority 1", "OK")
		if err := os.RemoveAll(nodes[1].Dir); err != nil {
			t.Fatal(err)
		}
		faulty.Await("BGSAVE", "Background saving started")
		testkit.Eventually(t, "the save to fail", func() bool { return faulty.Info("persistence", "rdb_last_bgsave_status") == "err" })
		w.refuse("cannot write to its disk", "failover", "a", nodes[1].Addr())
		w.change("failover", "a")
		w.awaitPrimary(nodes[2])
	})
}

func TestASecondProxyWithoutEtcdIsAStandingWarning(t *testing.T) {
	rareFault(t)
	t.Parallel()
	nodes := server(storageNode).replicaSet(t, 1)
	w, second := watch(t, nodes), watch(t, nodes)
	warned := func(s fleetstatus.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w fleetstatus.Warning) bool { return w.Kind == "second-proxy" })
	}
	w.await("the warning", warned)
	second.proxy.Kill()
	w.await("the warning to end", func(s fleetstatus.Status) bool { return !warned(s) })
}
