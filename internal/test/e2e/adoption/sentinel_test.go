package adoption

import (
	"fmt"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
	"warmfront/proxy"
)

func startSentinel(t *testing.T, release testkit.Stock, primaries map[string]*testkit.Process) *testkit.Client {
	t.Helper()
	path, port := release.Program(t, "server"), testkit.Port(t)
	text := fmt.Sprintf("port %d\nbind 127.0.0.1\nrequirepass watchword\n", port)
	for name, primary := range primaries {
		text += fmt.Sprintf("sentinel monitor %[1]s 127.0.0.1 %[2]d 1\nsentinel down-after-milliseconds %[1]s 1000\n"+
			"sentinel failover-timeout %[1]s 3000\n", name, primary.Port)
	}
	process := testkit.Start(t, testkit.Program{Path: path, Args: []string{testkit.WriteFile(t, "sentinel.conf", text), "--sentinel"}, Port: port})
	c := testkit.Dial(t, process.Addr())
	c.Expect("AUTH watchword", "OK")
	return c
}

func TestAWrongSentinelPasswordIsNotTakenForMissingShards(t *testing.T) {
	t.Parallel()
	sentinel := startSentinel(t, testkit.Redis70, nil)
	settings, err := config.FromArgs(config.Proxy, "--port", strconv.Itoa(testkit.Port(t)), "--dir", t.TempDir(),
		"--sentinel", sentinel.Conn.RemoteAddr().String(), "--sentinel-password", "wrong", "--shard-connect-timeout", "20s")
	if err != nil {
		t.Fatal(err)
	}
	_, err = proxy.Start(config.NewStore(settings), testkit.Logger(t))
	if text := fmt.Sprint(err); !strings.Contains(text, "WRONGPASS") || !strings.Contains(text, "sentinel-password") || strings.Contains(text, "--shard") {
		t.Errorf("got %v", err)
	}
}

func TestASentinelFailoverIsFollowedUnderLoad(t *testing.T) {
	eachRelease(t, func(t *testing.T, release testkit.Stock) {
		primary, other := release.Start(t), release.Start(t)
		replica := release.Start(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
		direct := testkit.Dial(t, replica.Addr())
		testkit.Eventually(t, "the replica to sync", func() bool { return direct.Info("replication", "master_link_status") == "up" })
		sentinel := startSentinel(t, release, map[string]*testkit.Process{"a": primary, "b": other})
		absent := testkit.Addr(t) // a Sentinel that is down
		addr := stack.Proxy(t, nil, "--sentinel", absent+" "+sentinel.Conn.RemoteAddr().String(), "--sentinel-password", "watchword", "--hot-rule", "hot always")
		c := testkit.Dial(t, addr)
		shardA := func() fleetstatus.Shard { return askShard[fleetstatus.Status](t, c, "status").Shards[0] }
		testkit.Eventually(t, "the replica to be listed", func() bool { return len(shardA().Replicas) == 1 })
		c.Expect("WARMFRONT SHARD failover a", "-ERR Sentinel is in charge...")

		keys := stack.KeysByShard(t, addr, []string{primary.Addr(), other.Addr()}, "counter")
		hot := stack.KeysByShard(t, addr, []string{primary.Addr()}, "hot")[0]
		c.Expect("SET "+hot+" old", "OK")
		c.Expect("WAIT 1 0", "...")
		direct.Await("EXISTS "+hot, "1")
		makeHot(t, c, hot)
		var acknowledged atomic.Int64
		traffic := newLoad(t)
		traffic.add(addr, func(c *testkit.Client, _ int64) error {
			reply, err := c.Try("INCR", keys[0])
			if reply.IsError() && !strings.HasPrefix(string(reply.Str), "ERR shard a ") {
				return fmt.Errorf("an error that does not name the lost shard: %s", reply.Str)
			} else if !reply.IsError() {
				acknowledged.Add(1)
			}
			return err
		})
		traffic.add(addr, func(c *testkit.Client, round int64) error {
			reply, err := c.Try("INCR", keys[1])
			if err == nil && reply.Int != round+1 {
				err = fmt.Errorf("the other shard answered INCR number %d with %s", round, testkit.Render(reply))
			}
			return err
		})
		traffic.progress()

		primary.Kill()
		testkit.Eventually(t, "the proxy to follow", func() bool { return shardA().Primary.Addr == replica.Addr() })
		before := acknowledged.Load()
		testkit.Eventually(t, "writes to succeed again", func() bool { return acknowledged.Load() > before+10 })
		direct = testkit.Dial(t, replica.Addr()) // Sentinel has closed its clients
		direct.Expect("SET "+hot+" new", "OK")
		c.Await("GET "+hot, `"new"`)

		primary.Restart() // empty, and a primary until Sentinel corrects it
		traffic.progress()
		traffic.stop()
		c.Expect("GET "+hot, `"new"`)
		if count, _ := strconv.ParseInt(string(c.Value("GET", keys[0]).Str), 10, 64); count > acknowledged.Load()+1 {
			t.Fatalf("%d INCRs were acknowledged, and at most one was in doubt, but the counter is %d", acknowledged.Load(), count)
		}
	})
}

func TestAShardIsMatchedToItsSentinelGroupByAddress(t *testing.T) {
	t.Parallel()
	primary := testkit.StartRedis(t)
	replica := testkit.StartRedis(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	direct := testkit.Dial(t, replica.Addr())
	testkit.Eventually(t, "the replica to sync", func() bool { return direct.Info("replication", "master_link_status") == "up" })
	sentinel := startSentinel(t, testkit.Usual(), map[string]*testkit.Process{"unrelated-name": primary})
	c := testkit.Dial(t, stack.Proxy(t, []string{replica.Addr()}, "--sentinel", sentinel.Conn.RemoteAddr().String(), "--sentinel-password", "watchword"))
	c.Await("SET k v", "OK")
	testkit.Dial(t, primary.Addr()).Expect("GET k", `"v"`)
}
