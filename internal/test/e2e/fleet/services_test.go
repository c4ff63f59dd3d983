package fleet

import (
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
	"warmfront/proxy"
)

// This file has shards and stores as managed services offer them.

func (a admin) awaitAllUp() {
	a.t.Helper()
	a.await("every node to be up", func(s fleetstatus.Status) bool {
		for _, shard := range s.Shards {
			for _, node := range append(shard.Replicas, shard.Primary) {
				if node.State != fleetstatus.Up {
					return false
				}
			}
		}
		return true
	})
}

func TestShardsThatWithholdClientAndConfigAreServed(t *testing.T) {
	t.Parallel()
	for name, withholding := range map[string][]string{
		"renamed":   {"--rename-command", "CLIENT", "", "--rename-command", "CONFIG", ""},
		"forbidden": {"--user", "default", "on", "nopass", "~*", "&*", "+@all", "-client", "-config"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			nodes, web := server(stockRedis).replicaSet(t, 1, withholding...), testkit.Addr(t)
			process := startProxy(t, "--shard", describe("a", nodes...), "--http", web, "--hot-rule", "hot always")
			a := manage(t, process.Addr())
			a.awaitAllUp()
			if page := testkit.Fetch(t, "http://"+web+"/readyz"); page != "ready\n" {
				t.Errorf("/readyz says %q", page)
			}
			fill(a.Client, 50)
			a.Expect("SET hot 1", "OK")
			a.Expect("GET hot", `"1"`)
			testkit.Dial(t, nodes[0].Addr()).Expect("SET hot 2", "OK")
			a.Expect("GET hot", `"2"`)
			a.Expect("BLPOP list 0.01", "nil")
			a.Expect("WAIT 1 0", "1")
			a.Expect("CONFIG GET hot-mem*", `["hot-memory" ...`)
			a.Expect("CONFIG GET maxmemory", "-ERR shard a does not let the proxy run CONFIG...")
			a.Expect("CONFIG SET maxmemory 0", "-ERR shard a does not let the proxy run CONFIG...")
			a.refuse("refuses CLIENT LIST", "failover", "a")
			a.refuse("refuses CLIENT LIST", "add", describe("b", stockRedis(t)))

			tracker := testkit.Dial3(t, process.Addr())
			tracker.Expect("CLIENT TRACKING ON", "...")
			for flushes := 0; flushes < 2; { // no change is announced, so all copies go again and again
				if strings.Contains(tracker.Receive(), "invalidate") {
					flushes++
				}
			}
			if testkit.Long() {
				a.change("force", "add", describe("b", stockRedis(t)))
				awaitReplication(t, nodes[0], nodes[1])
				nodes[0].Kill()
				a.await("a failover", func(s fleetstatus.Status) bool {
					return s.Shards[0].Primary.Addr == nodes[1].Addr() && s.Shards[0].State == fleetstatus.Up
				})
			}
			expectFilled(t, a.Client, 50)
			for _, remark := range []string{"withholds CLIENT", "withholds CONFIG", "does not announce its changes"}[:testkit.Size(3, 2)] {
				testkit.Eventually(t, "one line with "+remark, func() bool { return strings.Count(process.Log(), remark) == 1 })
			}
		})
	}
}

func TestEachShardGetsItsOwnLogin(t *testing.T) {
	t.Parallel()
	own := []string{"--requirepass", "secret-a", "--primaryauth", "secret-a", "--repl-diskless-sync-delay", "0"}
	first := stack.Storage(t, own...)
	replica := stack.Storage(t, append(own, "--replicaof", strings.Replace(first, ":", " ", 1))...)
	common := stack.Storage(t, "--requirepass", "secret-all")
	added := stack.Storage(t, "--user", "default off", "--user", "own on >secret-c ~* &* +@all")
	dir, web := t.TempDir(), testkit.Addr(t)
	process := startProxy(t, "--dir", dir, "--http", web, "--loglevel", "debug", "--shard", "a="+first+","+replica, "--shard", "b="+common,
		"--shard-password", "secret-all", "--shard-password-for", "a secret-a", "--shard-user-for", "c own", "--hot-rule", "key: always")
	a := manage(t, process.Addr())
	a.awaitAllUp()
	fill(a.Client, 100)

	a.refuse("WRONGPASS", "add", "c="+added)
	a.Expect(`CONFIG SET shard-password-for "a secret-a c secret-c"`, "OK")
	a.change("force", "add", "c="+added) // it has no replica
	a.change("failover", "a")
	a.awaitAllUp()
	expectFilled(t, a.Client, 100)
	a.Expect("ACL SETUSER limited on nopass +@all ~key:*", "OK")
	limited := testkit.Dial(t, process.Addr())
	limited.Expect("AUTH limited any", "OK")
	for i := range 20 {
		limited.Expect(`EVAL "return redis.call('get', KEYS[1])" 1 key:`+strconv.Itoa(i), strconv.Quote(strconv.Itoa(i)))
	}
	shown := testkit.ReadFile(t, filepath.Join(dir, "topology.json")) + process.Log() + a.Do("INFO", "all") + a.Do("SLOWLOG", "GET", "-1") +
		a.Do("WARMFRONT", "SHARD", "list") + testkit.Fetch(t, "http://"+web+"/metrics")
	if at := strings.Index(shown, "secret-"); at >= 0 {
		t.Errorf("a password is shown: %.100s", shown[max(at-50, 0):])
	}
}

// protect turns etcd's access control on, with a user that has only the fleet's keys.
func protect(t *testing.T, etcd *testkit.Process) {
	t.Helper()
	client, err := clientv3.New(clientv3.Config{Endpoints: []string{etcd.Addr()}, Logger: zap.NewNop()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = client.Close() }()
	ctx := t.Context()
	for _, name := range []string{"root", "fleet"} {
		succeeds(client.UserAdd(ctx, name, "secret-"+name))(t)
		succeeds(client.RoleAdd(ctx, name))(t)
		succeeds(client.UserGrantRole(ctx, name, name))(t)
	}
	const prefix = "/warmfront/"
	succeeds(client.RoleGrantPermission(ctx, "fleet", prefix, clientv3.GetPrefixRangeEnd(prefix), clientv3.PermissionType(clientv3.PermReadWrite)))(t)
	succeeds(client.AuthEnable(ctx))(t)
}

func succeeds[Response any](_ Response, err error) func(*testing.T) {
	return func(t *testing.T) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
}

func TestAProxyLogsInToEtcd(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t, "--bcrypt-cost", "4")
	protect(t, etcd)
	flags := []string{"--etcd", etcd.Addr(), "--shard", "a=" + stack.Storage(t)}
	for want, login := range map[string][]string{
		"user name is empty; check etcd-user": nil,
		"or password; check etcd-user":        {"--etcd-user", "fleet", "--etcd-password", "secret-wrong"},
		"etcd-user must read and write":       {"--etcd-user", "fleet", "--etcd-password", "secret-fleet", "--etcd-prefix", "/other"},
	} {
		settings, err := config.FromArgs(config.Proxy, append(append(login, "--port", "0", "--dir", t.TempDir()), flags...)...)
		if err == nil {
			_, err = proxy.Start(config.NewStore(settings), testkit.Logger(t))
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret-") {
			t.Fatalf("with %q: got %v, want %q", login, err, want)
		}
	}
	a := manage(t, stack.Proxy(t, nil, append(flags, "--etcd-user", "fleet", "--etcd-password", "secret-fleet")...))
	a.awaitProxies(1)
	a.change("pin", "x:", "a")
	if testkit.Long() { // a restart voids the token
		etcd.Kill()
		a.awaitProxies(0)
		etcd.Restart()
		a.awaitProxies(1)
		a.change("pin", "y:", "a")
	}
}
