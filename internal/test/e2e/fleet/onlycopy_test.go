package fleet

import (
	"slices"
	"strconv"
	"testing"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

// In these tests one node has the only copy of some writes, and a wrong step would erase it.

func TestAReplicaFrozenWhileNoProxyRanIsNotPromoted(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1, "--appendonly", "yes")
		primary, replica := nodes[0], nodes[1]
		w, direct := watch(t, nodes), testkit.Dial(t, primary.Addr())
		replica.Pause()
		direct.Expect("CLIENT KILL TYPE replica", "1")
		w.proxy.Kill()
		var last string
		for began := time.Now(); time.Since(began) < 2*time.Second; time.Sleep(10 * time.Millisecond) {
			last = direct.Do("INCR", "key:0")
		}
		primary.Stop()
		replica.Resume()
		w.restart()
		w.awaitStopped("failover-max-loss")
		primary.Restart()
		w.Await("GET key:0", strconv.Quote(last))
	})
}

func TestAReplicaIsParkedWhileEtcdIsDown(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes, etcd := start.replicaSet(t, 1), startEtcd(t)
		nodes[0].Args = append(nodes[0].Args, "--repl-diskless-sync", "yes", "--repl-diskless-sync-delay", "5") // the defaults from Redis 7.0
		proxy := startProxy(t, "--shard", describe("a", nodes...), "--etcd", etcd.Addr(), "--hot-memory", "0")
		supervised(t, proxy.Addr())
		a, replica := manage(t, proxy.Addr()), testkit.Dial(t, nodes[1].Addr())
		fill(a.Client, 10)
		awaitReplication(t, nodes[0], nodes[1])
		etcd.Kill()
		a.await("the proxy to lose its term", func(s fleetstatus.Status) bool { return !s.Controller })
		loseDisk(t, nodes[0])
		testkit.Eventually(t, "the replica to be parked", func() bool { return replica.Info("replication", "master_port") == "0" })
		a.Expect("GET key:0", "-ERR shard a...")
		expectFilled(t, replica, 10)
	})
}

func TestShardSetDoesNotOverwriteTheOnlyCopyUnforced(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes, empty := start.replicaSet(t, 1, "--appendonly", "yes"), start(t)
		primary, replica := nodes[0], nodes[1]
		w := watch(t, nodes)
		last := w.leaveBehind(replica)
		primary.Pause()
		w.refuse("is silent", "set", describe("a", empty, primary))
		primary.Kill()
		replica.Restart()
		w.refuse("would be overwritten", "set", describe("a", replica, primary))
		primary.Restart()
		w.Await("GET key:0", last)
	})
}

func TestAPrimaryThatCopiedItsPredecessorWhileNoProxyRanStaysDown(t *testing.T) {
	rareFault(t)
	t.Parallel()
	nodes := server(testkit.StartRedis).replicaSet(t, 1, "--save", "3600 1")
	a, b := nodes[0], nodes[1]
	startsAsReplica(b, a)
	w := watch(t, nodes)
	requireMarks(t, nodes[0])
	w.awaitStored("the mark", func(s *storedShard) bool { return s.lineage(t).Borne > 0 })
	w.Expect("SET first v", "OK")
	awaitReplication(t, a, b)
	a.Stop()
	w.awaitPrimary(b)
	fill(w.Client, 10)
	w.proxy.Stop()
	b.Stop()
	a.Restart()
	b.Restart()
	awaitReplication(t, a, b)
	w.restart()
	parked := testkit.Dial(t, b.Addr())
	testkit.Eventually(t, "the primary to be parked", func() bool { return parked.Info("replication", "master_port") == "0" })
	w.restart()
	w.awaitStopped("has copied an earlier primary's older data")
}

func TestTheAdviceToClientsKeepsAReplicasLog(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		nodes := start.replicaSet(t, 1, "--appendonly", "yes")
		primary, replica := nodes[0], nodes[1]
		startsAsReplica(replica, primary)
		w := watch(t, nodes)
		fill(w.Client, 10)
		awaitReplication(t, primary, replica)
		w.leaveBehind(replica)
		primary.Kill()
		replica.Restart()
		w.awaitStopped("no replica is fit")
		loseDisk(t, primary)
		w.awaitStopped("keep the data of " + replica.Addr() + " with `warmfront shard failover a --force`; otherwise")
		w.change("force", "failover", "a")
		expectFilled(t, w.Client, 10)
	})
}

func TestAUserWhoCannotPromoteIsWarnedAndThePromotionCalledOff(t *testing.T) {
	rareFault(t)
	t.Parallel()
	nodes := server(testkit.StartRedis).replicaSet(t, 1, "--appendonly", "yes", "--user", "px", "on", ">pw", "~*", "&*", "+@all", "-@admin")
	w := watch(t, nodes, "--shard-user", "px", "--shard-password", "pw")
	w.await("the warning", func(s fleetstatus.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w fleetstatus.Warning) bool { return w.Kind == "failover-rights" })
	})
	fill(w.Client, 10)
	awaitReplication(t, nodes[0], nodes[1])
	nodes[0].Stop()
	w.awaitProblem("did not take REPLICAOF")
	nodes[0].Restart()
	w.awaitPrimary(nodes[0])
	expectFilled(t, w.Client, 10)
}

func TestAShardThatMayNotBeAskedIsNotCalledDown(t *testing.T) {
	rareFault(t)
	t.Parallel()
	node := testkit.StartRedis(t, "--user", "px", "on", ">pw", "~*", "&*", "+@all", "-info")
	a := manage(t, startProxy(t, "--shard", describe("a", node), "--shard-user", "px", "--shard-password", "pw").Addr())
	a.Expect("SET k v", "OK")
	a.awaitProblem("may not run INFO")
	a.await("an unknown state", func(s fleetstatus.Status) bool { return s.Shards[0].State == fleetstatus.Unknown })
}
