package fleet

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func startEtcd(t *testing.T, flags ...string) *testkit.Process {
	t.Helper()
	port, peers := testkit.Port(t), "http://"+testkit.Addr(t)
	clients := "http://" + testkit.Loopback(port)
	return testkit.Start(t, testkit.Program{
		Path: testkit.Require(t, "etcd"), Port: port, Env: []string{"ETCD_UNSUPPORTED_ARCH=" + runtime.GOARCH},
		Args: append([]string{
			"--listen-client-urls", clients, "--advertise-client-urls", clients, "--listen-peer-urls", peers,
			"--initial-advertise-peer-urls", peers, "--initial-cluster", "default=" + peers, "--heartbeat-interval", "20", "--election-timeout", "200",
		}, flags...),
	})
}

func (a admin) awaitProxies(count int) {
	a.t.Helper()
	a.await("the proxies to be registered", func(s fleetstatus.Status) bool { return s.Proxies == count })
}

func TestAMoveCompletesThoughControllersAreKilledAtRandom(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		const keys = 4000
		flags := []string{"--etcd", startEtcd(t).Addr(), "--shard", describe("a", start(t)), "--shard", describe("b", start(t))}
		proxies := []*testkit.Process{startProxy(t, flags...), startProxy(t, flags[:2]...)}
		fill(testkit.Dial(t, proxies[1].Addr()), keys)
		load, random := startLoad(t, true, proxies[0].Addr(), proxies[1].Addr()), testkit.Rand(t)
		for round := range testkit.EnvInt(t, "WARMFRONT_TEST_KILLS", testkit.Size(1, 2)) {
			controller, survivor := proxies[round%2], manage(t, proxies[1-round%2].Addr())
			if survivor.status().Controller {
				controller, survivor = proxies[1-round%2], manage(t, controller.Addr())
			}
			if round%2 == 0 {
				survivor.begin("rate", "4000", "add", describe("c", start(t)))
			} else {
				survivor.begin("rate", "4000", "remove", "c")
			}
			// Squaring favours the short phases at the start.
			time.Sleep(time.Duration(random.Float64() * random.Float64() * float64(300*time.Millisecond)))
			controller.Restart()
			survivor.settle()
			survivor.awaitProxies(2)
			load.letRun()
		}
		load.finish(proxies[0].Addr())
		expectFilled(t, testkit.Dial(t, proxies[1].Addr()), keys)
	})
}

func TestTwoProxiesServeAMoveAndASwitchWithoutAnError(t *testing.T) {
	t.Parallel()
	nodes, etcd := server(storageNode).replicaSet(t, 1), startEtcd(t).Addr()
	shards := []string{nodes[0].Addr() + "," + nodes[1].Addr()}
	first, second := stack.Proxy(t, shards, "--etcd", etcd), stack.Proxy(t, nil, "--etcd", etcd)
	a := supervised(t, second)
	fill(a.Client, 2000)
	load := startLoad(t, false, first, second)
	expectCLI(t, second, 0, "complete", "add", "s1="+stack.Storage(t), "--rate", "4000", "--force")
	expectCLI(t, second, 0, "is the primary", "failover", "s0")
	load.finish(first)
	expectFilled(t, testkit.Dial(t, first), 2000)
}

func TestAProxyThatWasCutOffCannotWriteByItsOldTable(t *testing.T) {
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shards, etcd := kind.Shards(t, 2), startEtcd(t).Addr()
		relay := testkit.StartRelay(t, etcd)
		lonely := manage(t, stack.Proxy(t, shards, "--etcd", relay.Addr(), "--pin", "k s0", "--hot-rule", "k always"))
		a := manage(t, stack.Proxy(t, nil, "--etcd", etcd))
		lonely.Expect("SET k 1", "OK")
		lonely.Expect("GET k", `"1"`)
		relay.Silence()
		a.change("pin", "k", "s1")
		a.Expect("INCR k", "2")
		for _, line := range []string{"INCR k", "GET k", "INCR k"} {
			lonely.Expect(line, "-ERR shard s0...")
		}
		if keys := keysOn(t, shards[0]); len(keys) > 0 {
			t.Fatalf("the old shard has %q", keys)
		}
		relay.Resume()
		lonely.Await("GET k", `"2"`)
	})
}

func TestWhileEtcdIsDownTrafficGoesOnAndChangesWait(t *testing.T) {
	t.Parallel()
	shards, etcd := stack.Kind(stack.Storage).Shards(t, 2), startEtcd(t)
	front := stack.Proxy(t, shards[:1], "--etcd", etcd.Addr())
	a, changer := manage(t, front), testkit.Dial(t, front)
	load := startLoad(t, false, front)
	etcd.Kill()
	a.awaitProxies(0)
	changer.Send("WARMFRONT", "SHARD", "add", "s1="+shards[1])
	load.letRun()
	a.Expect("SELECT 5", "OK")
	a.Expect("SET on a-new-link", "OK")
	if status := a.status(); status.Move != nil || len(status.Shards) != 1 {
		t.Fatalf("without etcd the fleet became %+v", status)
	}
	etcd.Restart()
	if reply := changer.Receive(); !strings.Contains(reply, "8192") {
		t.Fatalf("the change got %s", reply)
	}
	a.settle()
	load.finish(front)
}

func TestALoneProxysTopologySeedsEtcd(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 2)
	proxy := startProxy(t, "--shard", "a="+shards[0])
	a := manage(t, proxy.Addr())
	fill(a.Client, 200)
	a.change("add", "b="+shards[1])
	etcd := startEtcd(t).Addr()
	proxy.Args = append(proxy.Args, "--etcd", etcd)
	proxy.Restart()
	testkit.Dial(t, proxy.Addr()).Expect("PING", "PONG")
	expectFilled(t, testkit.Dial(t, stack.Proxy(t, nil, "--etcd", etcd)), 200)
}
