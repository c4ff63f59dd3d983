package adoption

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// orderedWork pipelines commands of every kind on one slot. Each reply shows whether
// all before it have run exactly once, in order.
func orderedWork(tag string) func(c *testkit.Client, round int64) error {
	counter, a, b := tag+"counter", tag+"a", tag+"b"
	return func(c *testkit.Client, round int64) error {
		n, value := 4*round, strconv.FormatInt(round, 10)
		steps := []struct {
			args []string
			want string
		}{
			{[]string{"INCR", counter}, fmt.Sprint(n + 1)},
			{[]string{"MSET", a, "early", b, value}, "OK"},
			{[]string{"SET", a, value}, "OK"},
			{[]string{"INCR", counter}, fmt.Sprint(n + 2)},
			{[]string{"EVAL", "return redis.call('INCR', KEYS[1])", "1", counter}, fmt.Sprint(n + 3)},
			{[]string{"MULTI"}, "OK"}, {[]string{"INCR", counter}, "QUEUED"}, {[]string{"GET", b}, "QUEUED"},
			{[]string{"EXEC"}, fmt.Sprintf("[%d %q]", n+4, value)},
			{[]string{"GET", a}, strconv.Quote(value)},
			{[]string{"MGET", "absent", counter}, fmt.Sprintf(`[nil "%d"]`, n+4)},
		}
		var commands [][]string
		for _, step := range steps {
			commands = append(commands, step.args)
		}
		replies, err := pipeline(c, commands...)
		for i, reply := range replies {
			if got := testkit.Render(reply); got != steps[i].want {
				return fmt.Errorf("round %d: %v gave %s, want %s", round, steps[i].args, got, steps[i].want)
			}
		}
		return err
	}
}

func TestSlotsMoveUnderLoadWithNothingLostDoubledOrReordered(t *testing.T) {
	t.Parallel()
	cluster := startCluster(t, testkit.Usual(), 3)
	addr, traffic := cluster.proxy("--hot-rule", "{ always"), newLoad(t)
	tags := []string{"{a}", "{b}", "{c}"}
	for _, tag := range tags {
		traffic.add(addr, orderedWork(tag))
	}
	for turn := range 6 {
		for _, tag := range tags {
			traffic.progress()
			m := cluster.begin(tag, (firstOwner(tag)+turn)%3, (firstOwner(tag)+turn+1)%3)
			for m.step() {
				time.Sleep(3 * time.Millisecond) // so that commands meet every partial state
			}
			if turn%2 == 0 {
				traffic.progress() // by ASK alone
			}
			m.finish()
		}
	}
	traffic.progress()
	if log := cluster.nodes[0].Do("INFO", "errorstats"); !strings.Contains(log, "errorstat_ASK") {
		t.Fatalf("the load met no migration: %s", log)
	}
}

func TestTheProxyOverARedisCluster(t *testing.T) {
	eachRelease(t, func(t *testing.T, release testkit.Stock) {
		cluster := startCluster(t, release, 3)
		addr := cluster.proxy("--hot-rule", "hot always", "--hot-max-stale", "200ms")
		for name, test := range map[string]func(*testing.T, *testkit.Client, mover){
			"splits and gathers by slot":            checkMultiKeyCommands,
			"does not follow a script's own error":  checkScriptErrors,
			"drops a cached absence in a migration": checkCachedAbsence,
			"drops a copy whose key has migrated":   checkMigratedCopy,
			"moves a blocked client":                checkBlockedClient,
			"fails a watch whose slot moves":        checkWatch,
			"delivers each message once":            checkMessages,
			"moves a shard channel":                 checkShardChannel,
		} {
			t.Run(name, func(t *testing.T) { test(t, testkit.Dial(t, addr), mover{cluster, addr}) })
		}
	})
}

// mover moves slots to the node that starts with none. No two checks share a slot.
type mover struct {
	*cluster
	addr string // the proxy's
}

func (m mover) start(key string) migration { return m.begin(key, firstOwner(key), 2) }

func checkMultiKeyCommands(t *testing.T, c *testkit.Client, _ mover) {
	c.Expect("MSET k1 1 k2 2 k3 3 k4 4 k5 5", "OK")
	c.Expect("MGET k5 k4 none k2 k1", `["5" "4" nil "2" "1"]`)
	c.Expect("COPY k2 k6", "1")
	c.Expect("RENAME k2 k3", "-CROSSSLOT...")
	c.Expect("SADD s1 a b", "2")
	c.Expect("SADD s2 b c", "2")
	c.Expect("SINTERSTORE s3 s1 s2", "1")
	c.Expect("SORT s3 ALPHA GET k*", "[nil]")
	c.Expect("DEL k1 k2 k3 k4 k5 k6 s1 s2 s3", "9")
	c.Expect("SELECT 1", "-ERR DB index is out of range")
	c.Expect("WARMFRONT SHARD remove x", "-ERR the topology follows the Redis Cluster...")
	c.SendRaw(strings.Repeat("INCR n\r\n", 3) + "FLUSHALL\r\nINCR n\r\nINCR n\r\nINCRBY n x\r\nHELLO 3\r\nHGETALL {n}h\r\n")
	for _, want := range []string{"1", "2", "3", "OK", "1", "2", "-ERR value is not...", "{...", "{}"} {
		c.ExpectNext(want)
	}
	c.Expect("MULTI", "OK")
	c.Expect("INCR n", "QUEUED")
	c.Expect("FLUSHALL", "QUEUED")
	c.Expect("EXEC", "-CROSSSLOT...")

	c.Expect("ACL SETUSER limited on nopass ~mine* +@all", "OK")
	c.Expect("AUTH limited x", "OK")
	if got := c.Do("EVAL", "return redis.call('SET', KEYS[1], 1)", "1", "mine"); got != "OK" {
		t.Fatalf("a limited user's script gave %s", got)
	}
}

func checkScriptErrors(t *testing.T, c *testkit.Client, m mover) {
	const script = "redis.call('INCR', KEYS[1]); return redis.error_reply(ARGV[1])"
	sha := string(c.Value("SCRIPT", "LOAD", script).Str)
	m.nodes[2].Expect("SCRIPT FLUSH", "OK")
	defer m.start("runs").finish()
	for i, forged := range []string{"TRYAGAIN later", "MOVED 1 127.0.0.1:" + m.nodes[0].port} {
		if got := c.Do("EVALSHA", sha, "1", "runs", forged); got != "-"+forged {
			t.Fatalf("got %s, want the script's own error", got)
		}
		c.Expect("GET runs", fmt.Sprintf(`"%d"`, i+1))
	}
}

func checkCachedAbsence(t *testing.T, c *testkit.Client, m mover) {
	makeHot(t, c, "hot-absent")
	defer m.start("hot-absent").finish()
	c.Expect("SET hot-absent mine", "OK")
	c.Expect("GET hot-absent", `"mine"`)

	makeHot(t, c, "hot-elsewhere")
	defer m.start("hot-elsewhere").finish()
	m.nodes[2].Expect("ASKING", "OK")
	m.nodes[2].Expect("SET hot-elsewhere theirs", "OK")
	c.Await("GET hot-elsewhere", `"theirs"`)
}

func checkMigratedCopy(t *testing.T, c *testkit.Client, m mover) {
	c.Expect("SET hot-key old", "OK")
	makeHot(t, c, "hot-key")
	migration := m.start("hot-key")
	migration.step()
	c.Expect("SET hot-key new", "OK")
	c.Expect("GET hot-key", `"new"`)
	migration.finish()
	makeHot(t, c, "hot-key")
	m.nodes[2].Expect("SET hot-key newer", "OK")
	c.Await("GET hot-key", `"newer"`)
}

func checkBlockedClient(t *testing.T, c *testkit.Client, m mover) {
	c.Send("BLPOP", "queue", "0")
	testkit.Eventually(t, "it to block", func() bool { return m.nodes[firstOwner("queue")].Info("clients", "blocked_clients") == "1" })
	migration := m.start("queue")
	other := testkit.Dial(t, m.addr)
	other.Expect("RPUSH queue first second", "2")
	other.Expect("BRPOP queue 0", `["queue" "second"]`)
	migration.finish()
	c.ExpectNext(`["queue" "first"]`)
}

func checkWatch(t *testing.T, c *testkit.Client, m mover) {
	attempt := func(between func()) string {
		c.Expect("WATCH guarded", "OK")
		between()
		c.Expect("MULTI", "OK")
		c.Expect("INCR guarded", "QUEUED")
		return c.Do("EXEC")
	}
	if got := attempt(func() { m.start("guarded").finish() }); !strings.HasPrefix(got, "nil") {
		t.Fatalf("EXEC gave %s, want nil", got)
	}
	testkit.Eventually(t, "a watch to hold again", func() bool { return attempt(func() {}) == "[1]" })
}

func checkMessages(t *testing.T, c *testkit.Client, m mover) {
	c.Expect("SUBSCRIBE news", `["subscribe" "news" 1]`)
	c.Expect("PSUBSCRIBE __keyevent@0__:s?t", `["psubscribe"...`)
	other := testkit.Dial(t, m.addr)
	other.Expect("PUBLISH news proxy", "1")
	c.ExpectNext(`["message" "news" "proxy"]`)
	for _, node := range m.nodes {
		node.Do("PUBLISH", "news", node.port)
		c.ExpectNext(`["message" "news" "` + node.port + `"]`)
	}
	for _, key := range []string{"{a}", "{b}"} { // one on each node
		other.Expect("SET "+key+" 1", "OK")
		c.ExpectNext(`["pmessage" "__keyevent@0__:s?t" "__keyevent@0__:set" "` + key + `"]`)
	}
	c.ExpectSilence(200 * time.Millisecond)
}

func checkShardChannel(t *testing.T, c *testkit.Client, m mover) {
	c.Expect("SSUBSCRIBE room", `["ssubscribe" "room" 1]`)
	other := testkit.Dial(t, m.addr)
	other.Expect("SPUBLISH room before", "1")
	c.ExpectNext(`["smessage" "room" "before"]`)
	m.start("room").finish()
	m.nodes[2].Await("PUBSUB SHARDNUMSUB room", `["room" 1]`)
	other.Expect("SPUBLISH room after", "1")
	c.ExpectNext(`["smessage" "room" "after"]`)
	c.Expect("SUNSUBSCRIBE room", `["sunsubscribe" "room" 0]`)
	m.nodes[2].Await("PUBSUB SHARDNUMSUB room", `["room" 0]`)
}

func TestAClusterFailoverIsFollowedUnderLoad(t *testing.T) {
	eachRelease(t, func(t *testing.T, release testkit.Stock) {
		cluster := startCluster(t, release, 3)
		primary, replica := cluster.nodes[firstOwner("{a}")], cluster.nodes[2]
		replica.Expect("CLUSTER REPLICATE "+primary.id, "OK")
		testkit.Eventually(t, "the replica to be known and in step", func() bool {
			for _, node := range cluster.nodes {
				if !strings.Contains(node.Do("CLUSTER", "NODES"), "slave "+primary.id) {
					return false
				}
			}
			return replica.Info("replication", "master_link_status") == "up"
		})
		addr, traffic := cluster.proxy("--hot-rule", "{ always"), newLoad(t)
		traffic.add(addr, orderedWork("{a}"))
		traffic.progress()
		replica.Expect("CLUSTER FAILOVER", "OK")
		replica.Await("ROLE", `["master"...`)
		primary.Await("ROLE", `["slave"...`)
		traffic.progress()
		makeHot(t, testkit.Dial(t, addr), "{a}other")
		traffic.progress()
	})
}

func TestASlotThatStaysHalfMovedGivesAnErrorThatIsNoRedirection(t *testing.T) {
	t.Parallel()
	cluster := startCluster(t, testkit.Usual(), 2)
	c := testkit.Dial(t, cluster.proxy())
	c.Expect("MSET {a}1 1 {a}2 2", "OK")
	cluster.begin("{a}", firstOwner("{a}"), 1-firstOwner("{a}")).step()
	c.Expect("CONFIG SET shard-timeout 2s", "OK")
	c.Expect("RENAME {a}1 {a}2", "-ERR the cluster is still moving the slot...")
	c.Expect("GET {a}1", `"1"`)
	c.Expect("GET {a}2", `"2"`)
}
