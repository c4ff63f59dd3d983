package proxy

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

const mayBeLost = "-ERR writes of this connection may have been lost..."

// nodeStarter starts a server that keeps nothing across a restart.
type nodeStarter func(flags ...string) *testkit.Process

func eachKindOfNode(t *testing.T, test func(t *testing.T, start nodeStarter)) {
	t.Helper()
	t.Parallel()
	common := []string{"--save", "", "--repl-diskless-sync-delay", "0"}
	t.Run("storage", func(t *testing.T) {
		t.Parallel()
		test(t, func(flags ...string) *testkit.Process {
			return testkit.StartWarmfront(t, "storage", append(flags, common...)...)
		})
	})
	diskless := slices.Concat(common, []string{"--repl-diskless-sync", "yes"}) // or Redis 6.2 would leave a snapshot
	for _, release := range []testkit.Stock{testkit.Usual(), testkit.Redis62, testkit.Redis8, testkit.Valkey9}[:testkit.Size(1, 4)] {
		t.Run(string(release), func(t *testing.T) {
			t.Parallel()
			test(t, func(flags ...string) *testkit.Process { return release.Start(t, append(flags, diskless...)...) })
		})
	}
}

func follow(t *testing.T, replica *testkit.Process, addr string) {
	t.Helper()
	c := testkit.Dial(t, replica.Addr())
	c.Expect("REPLICAOF "+strings.Replace(addr, ":", " ", 1), "OK")
	testkit.Eventually(t, "the replica to sync", func() bool { return c.Info("replication", "master_link_status") == "up" })
}

// writers returns clients that have each written in another way.
func writers(t *testing.T, addr string) (clients []*testkit.Client) {
	t.Helper()
	testkit.Dial(t, addr).Expect("ACL SETUSER limited on nopass +@all ~k*", "OK")
	testkit.Dial(t, addr).Expect("RPUSH list x", "...")
	const script = `EVAL "return redis.call('incr', KEYS[1])" 1 kn`
	for _, lines := range [][]string{
		{"SET k v"}, {"SELECT 3", "MSET k v l v"}, {script}, {"AUTH limited any", script}, {"BLPOP list 0"}, {"WATCH k", "MULTI", "SET k w", "EXEC"},
	} {
		c := testkit.Dial(t, addr)
		for _, line := range lines {
			words, _ := testkit.Words(line)
			if reply := c.Value(words...); reply.IsError() {
				t.Fatalf("%s: %s", line, reply.Str)
			}
		}
		clients = append(clients, c)
	}
	return clients
}

func TestWaitNeverClaimsWritesThatAFailoverLost(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		primary, heir, second := start(), start(), start()
		relay := testkit.StartRelay(t, primary.Addr())
		follow(t, heir, relay.Addr())
		follow(t, second, heir.Addr())
		door := testkit.StartRelay(t, primary.Addr()) // an address that follows the primary
		addr := stack.Proxy(t, []string{door.Addr()})
		safe := testkit.Dial(t, addr)
		safe.Expect("SET safe v", "OK")
		safe.Expect("WAIT 1 0", "1")
		relay.Silence()
		clients := writers(t, addr)
		clients[0].Expect("WAIT 1 20", "0")
		primary.Kill()
		testkit.Dial(t, heir.Addr()).Expect("REPLICAOF NO ONE", "OK")
		door.Retarget(heir.Addr())
		door.Cut()

		safe.Await("WAIT 1 0", "1")
		clients[2].Expect("SET later v", "OK") // which does not excuse the earlier write
		for _, c := range clients {
			c.Expect("WAIT 1 1000", mayBeLost)
			c.Expect("WAIT 1 1000", mayBeLost)
			c.Expect("MULTI", "OK")
			c.Expect("WAIT 1 0", "QUEUED")
			c.Expect("EXEC", "["+mayBeLost)
			c.Expect("SET k again", "OK")
			c.Expect("WAIT 1 0", "1")
		}
	})
}

func TestWaitNeverClaimsWritesThatARestartLost(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		primary, replica := start(), start()
		addr := stack.Proxy(t, []string{primary.Addr()})
		c, confirmed := testkit.Dial(t, addr), testkit.Dial(t, addr)
		c.Expect("SET k v", "OK") // before there is a stream
		follow(t, replica, primary.Addr())
		testkit.Dial(t, primary.Addr()).Expect("CLIENT KILL TYPE normal", "...")
		c.Await("WAIT 1 0", "1") // a broken connection loses nothing
		confirmed.Await("SET other v", "OK")
		confirmed.Expect("WAIT 1 0", "1")
		c.Expect("SET k w", "OK")

		primary.Kill()
		primary.Restart()
		c.Await("WAIT 1 1000", "-ERR ...")
		testkit.Eventually(t, "the proxy to reach the shard", func() bool {
			testkit.Dial(t, addr).Do("WARMFRONT", "SHARD", "set", "s0="+primary.Addr())
			return c.Do("GET", "k") == "nil"
		})
		for _, client := range []*testkit.Client{c, confirmed} {
			client.Expect("WAIT 1 1000", mayBeLost)
			client.Expect("SET k again", "OK")
			client.Expect("WAIT 1 0", "1")
		}
	})
}

func TestWaitGoesOnWorkingThroughPlannedSwitches(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		nodes := []*testkit.Process{start(), start()}
		follow(t, nodes[1], nodes[0].Addr())
		addr := stack.Proxy(t, []string{nodes[0].Addr() + "," + nodes[1].Addr()})
		admin := testkit.Dial(t, addr)
		admin.Await("SET k v", "OK")
		clients := writers(t, addr)
		for _, next := range []*testkit.Process{nodes[1], nodes[0]} {
			testkit.Eventually(t, "the switch to begin", func() bool { return !admin.Value("WARMFRONT", "SHARD", "failover", "s0").IsError() })
			testkit.Eventually(t, "the switch to end", func() bool {
				c := testkit.Dial(t, next.Addr())
				defer c.Close()
				return c.Info("replication", "role") == "master" && c.Info("replication", "connected_slaves") == "1"
			})
			admin.Expect("WAIT 1 0", "1")
		}
		for _, c := range clients {
			c.Expect("WAIT 1 0", "1")
		}
	})
}

func TestWaitDoesNotCountAFrozenReplicaWhateverTheRights(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		primary, replica := start(), start()
		follow(t, replica, primary.Addr())
		testkit.Dial(t, primary.Addr()).Expect("ACL SETUSER proxy on >word +@all ~* resetchannels", "OK")
		addr := stack.Proxy(t, []string{primary.Addr()}, "--shard-user", "proxy", "--shard-password", "word")
		c := testkit.Dial(t, addr)
		c.Expect("SET k v", "OK")
		c.Expect("WAIT 1 0", "1")
		c.Expect("MULTI", "OK")
		c.Expect("WAIT 1 0", "QUEUED")
		c.Expect("EXEC", "[1]")
		replica.Pause()
		for _, step := range [][2]string{{"MULTI", "OK"}, {"SET k w", "QUEUED"}, {"WAIT 1 0", "QUEUED"}, {"EXEC", "[OK 0]"}} {
			c.Expect(step[0], step[1])
		}
		clients := append(writers(t, addr), c)
		for _, c := range clients {
			c.Expect("WAIT 1 20", "0")
		}
		id := c.Do("CLIENT", "ID")
		c.Send("WAIT", "1", "0")
		clients[0].Await("CLIENT UNBLOCK "+id, "1")
		c.ExpectNext("0")
		replica.Resume()
		for _, c := range clients {
			c.Expect("WAIT 1 0", "1")
		}
	})
}

func TestWaitFollowsKeysThatAMoveHasTaken(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		primary, replica, added := start(), start(), start()
		follow(t, replica, primary.Addr())
		addr := stack.Proxy(t, []string{primary.Addr()})
		c, admin := testkit.Dial(t, addr), testkit.Dial(t, addr)
		for i := range 20 {
			c.Expect("SET k"+strconv.Itoa(i)+" v", "OK")
		}
		admin.Expect("WARMFRONT SHARD add s1="+added.Addr(), `"{...`)
		testkit.Eventually(t, "the move to end", func() bool { return !strings.Contains(admin.Do("WARMFRONT", "SHARD", "status"), `\"move\":{`) })
		c.Expect("WAIT 1 20", "0")
		follow(t, start(), added.Addr())
		c.Expect("WAIT 1 0", "1")
	})
}
