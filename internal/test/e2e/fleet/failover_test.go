package fleet

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// supervised waits until the proxy has stored the run of its first shard's primary.
func supervised(t *testing.T, proxyAddr string) admin {
	a := manage(t, proxyAddr)
	a.await("the proxy to know its nodes", func(s fleetstatus.Status) bool { return s.Epoch > 1 })
	return a
}

func (a admin) awaitPrimary(node *testkit.Process) {
	a.t.Helper()
	a.await("the primary to be "+node.Addr(), func(s fleetstatus.Status) bool {
		return s.Shards[0].Primary.Addr == node.Addr() && s.Shards[0].State == fleetstatus.Up
	})
}

func (a admin) awaitProblem(words string) {
	a.t.Helper()
	a.await("the problem "+words, func(s fleetstatus.Status) bool { return strings.Contains(s.Shards[0].Problem, words) })
}

func TestAKilledPrimaryIsReplacedAndReturnsAsAReplica(t *testing.T) {
	eachRelease(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 2, "--appendonly", "yes")
		old, other, preferred := nodes[0], nodes[1], nodes[2]
		testkit.Dial(t, preferred.Addr()).Expect("CONFIG SET replica-priority 10", "OK")
		proxy := startProxy(t, "--shard", describe("a", nodes...), "--hot-rule", "k always")
		a, listener, blocked := supervised(t, proxy.Addr()), testkit.Dial(t, proxy.Addr()), testkit.Dial(t, proxy.Addr())
		a.Expect("SET k old", "OK")
		a.Expect("GET k", `"old"`)
		listener.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
		blocked.Send("BLPOP", "queue", "0")
		awaitReplication(t, old, other, preferred)

		old.Kill()
		killed := time.Now()
		blocked.ExpectNext("-ERR shard a...")
		a.Await("SET k new", "OK")
		t.Logf("writes succeeded again after %v", time.Since(killed))
		a.awaitPrimary(preferred)
		a.Await("PUBLISH news hello", "1")
		listener.ExpectNext(`["message" "news" "hello"]`)

		old.Restart() // a primary again, with the old value in its log
		a.Expect("GET k", `"new"`)
		if !bearsMarks(t, preferred) {
			a.awaitProblem("is left alone")
			testkit.Dial(t, old.Addr()).Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(preferred.Port), "OK")
		}
		awaitReplication(t, preferred, old, other)
		testkit.Dial(t, old.Addr()).Expect("GET k", `"new"`)
		proxy.Restart()
		testkit.Dial(t, proxy.Addr()).Expect("GET k", `"new"`)
	})
}

func TestASilentPrimaryIsReplaced(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		front := startProxy(t, "--shard", describe("a", nodes...), "--failover-after-silent", "2s").Addr()
		a, blocked := supervised(t, front), testkit.Dial(t, front)
		blocked.Send("BLPOP", "queue", "0")
		a.Expect("SET k old", "OK")
		awaitReplication(t, nodes[0], nodes[1])
		nodes[0].Pause()
		a.awaitPrimary(nodes[1])
		a.Await("SET k new", "OK")
		a.Expect("RPUSH queue job", "1")
		blocked.ExpectNext(`["queue" "job"]`)
		nodes[0].Resume()
		awaitReplication(t, nodes[1], nodes[0])
		a.Expect("GET k", `"new"`)
	})
}

func TestAPrimaryThatOnlyTheProxyHasLostStays(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		relay := testkit.StartRelay(t, nodes[0].Addr())
		a := supervised(t, stack.Proxy(t, []string{relay.Addr() + "," + nodes[1].Addr()}, "--failover-after-refused", "100ms"))
		relay.Refuse()
		a.awaitProblem("still reaches it")
		a.refuse("could lose writes", "failover", "s0")
		relay.Resume()
		a.Await("SET k v", "OK")
		testkit.Dial(t, nodes[0].Addr()).Expect("GET k", `"v"`)
	})
}

func TestAPrimaryThatRestartsEmptyIsNotServed(t *testing.T) {
	eachRelease(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		nodes[0].Args = append(nodes[0].Args, "--repl-diskless-sync", "yes", "--repl-diskless-sync-delay", "5") // the defaults from Redis 7.0
		front := stack.Proxy(t, []string{nodes[0].Addr() + "," + nodes[1].Addr()}, "--failover-after-refused", "1m", "--hot-memory", "0")
		a := supervised(t, front)
		a.Expect("SET k v", "OK")
		awaitReplication(t, nodes[0], nodes[1])
		nodes[0].Restart()
		testkit.Eventually(t, "the key to be served", func() bool {
			reply := a.Do("GET", "k")
			if reply == "nil" {
				t.Fatal("the empty primary was served")
			}
			return reply == `"v"`
		})
		a.awaitPrimary(nodes[1])
		awaitReplication(t, nodes[1], nodes[0])
	})
}

func TestPlannedSwitchesUnderLoadLoseNothingEvenDuringAMove(t *testing.T) {
	eachRelease(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1)
		front := stack.Proxy(t, []string{nodes[0].Addr() + "," + nodes[1].Addr()}, "--hot-rule", "counter: always")
		a := supervised(t, front)
		fill(a.Client, 1000)
		load := startLoad(t, false, front)
		expectCLI(t, front, 0, nodes[1].Addr()+" is the primary of s0", "failover", "s0")
		load.letRun()
		awaitReplication(t, nodes[1], nodes[0])
		a.beginSlowly("force", "add", describe("s1", start(t))) // it has no replica
		expectCLI(t, front, 0, nodes[0].Addr()+" is the primary of s0", "failover", "s0", nodes[0].Addr())
		a.hurry()
		load.finish(front)
		expectFilled(t, a.Client, 1000)
	})
}

func TestAProxyThatSeesAStrangerChangesNothing(t *testing.T) {
	t.Parallel()
	nodes := server(storageNode).replicaSet(t, 1)
	flags := []string{"--shard", describe("a", nodes...), "--failover-after-refused", "100ms"}
	stranger := startProxy(t, append(flags, "--failover", "no")...)
	supervised(t, stranger.Addr())
	a := supervised(t, startProxy(t, flags...).Addr())
	a.refuse("another proxy", "add", "b="+stack.Storage(t))
	a.refuse("another proxy", "failover", "a")
	nodes[0].Kill()
	a.awaitProblem("another proxy")
	manage(t, stranger.Addr()).awaitProblem("`failover` is off")
	stranger.Kill()
	a.awaitPrimary(nodes[1])
}

func TestReadsGoToReplicasOnlyWhenAskedAndNeverFeedTheHotTier(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1, "--replica-read-only", "no")
		a := supervised(t, stack.Proxy(t, []string{nodes[0].Addr() + "," + nodes[1].Addr()}, "--hot-rule", "hot always"))
		a.Expect("MSET k primary hot primary", "OK")
		awaitReplication(t, nodes[0], nodes[1])
		testkit.Dial(t, nodes[1].Addr()).Expect("MSET k replica hot replica", "OK")
		a.Expect("GET k", `"primary"`)
		a.Expect("CONFIG SET read-from-replicas yes", "OK")
		a.Await("GET k", `"replica"`)
		a.Expect("MGET k", `["replica"]`)
		testkit.Dial(t, nodes[1].Addr()).Expect("SET only replica", "OK")
		a.Expect("EXISTS only", "1")
		a.Await("GET hot", `"primary"`)
		a.Expect("WATCH k", "OK")
		a.Expect("GET k", `"primary"`)
		a.Expect("UNWATCH", "OK")

		a.SendRaw("GET k\r\nAPPEND k !\r\nGET k\r\n")
		for _, want := range []string{`"replica"`, "8", `"primary!"`} {
			a.ExpectNext(want)
		}
		nodes[1].Kill()
		a.Await("GET k", `"primary!"`)
	})
}
