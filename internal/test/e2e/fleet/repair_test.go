package fleet

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

// overStrays starts a proxy over two servers, of which the first has that many keys.
func overStrays(t *testing.T, a, b *testkit.Process, keys int, flags ...string) (proxy *testkit.Process) {
	t.Helper()
	fill(testkit.Dial(t, a.Addr()), keys)
	return startProxy(t, append(append(shardLines(a, b), "--misplaced-keys", "ignore"), flags...)...)
}

func repairReport(t *testing.T, proxyAddr string, flags ...string) (report fleetstatus.Repair) {
	t.Helper()
	output, code := shardCLI(t, proxyAddr, append([]string{"repair", "--json"}, flags...)...)
	if err := json.Unmarshal([]byte(output), &report); err != nil || code != 0 {
		t.Fatalf("repair exited %d with %s", code, output)
	}
	return report
}

func TestARepairBringsStraysHomeAndKeepsBothValuesOfAConflict(t *testing.T) {
	eachRelease(t, func(t *testing.T, start server) {
		a, b := start(t), start(t)
		proxy := overStrays(t, a, b, 500, "--pin", "b: b", "--hot-rule", "b:hot always").Addr()
		direct, client, large := testkit.Dial(t, a.Addr()), manage(t, proxy), strings.Repeat("x", 3<<20)
		direct.Expect("MSET b:hot 1 b:same 1 b:both stray b:twice newer", "OK")
		direct.Expect("SET b:ttl 1 EX 1000", "OK")
		direct.Do("RPUSH", "b:large", large, "tail")
		direct.Expect("SELECT 3", "OK")
		direct.Expect("HSET b:hash f v", "1")
		client.Expect("MSET b:same 1 b:both served b:twice served warmfront:conflict:{1}:b:twice older", "OK")
		for range 3 {
			client.Expect("GET b:hot", "nil")
		}

		before := len(keysOn(t, a.Addr()))
		plan := repairReport(t, proxy, "--dry-run")
		if plan.Conflicting != 2 || plan.Duplicates != 1 || plan.Moved != plan.Strays-3 || len(keysOn(t, a.Addr())) != before {
			t.Fatalf("the dry run gave %+v", plan)
		}
		load := startLoad(t, false, proxy)
		done := repairReport(t, proxy)
		load.finish(proxy)
		if done.Moved != plan.Moved || done.Duplicates != 1 || len(done.Conflicts) != 2 {
			t.Fatalf("the repair gave %+v", done)
		}
		expectFilled(t, client.Client, 500)
		for key, want := range map[string]string{
			"b:hot": "1", "b:same": "1", "b:both": "served", "warmfront:conflict:{1}:b:both": "stray",
			"b:twice": "served", "warmfront:conflict:{1}:b:twice": "older", "warmfront:conflict:{2}:b:twice": "newer",
		} {
			client.Expect("GET "+key, strconv.Quote(want))
		}
		if ttl := number(t, client.Do("TTL", "b:ttl")); ttl < 900 || string(client.Value("LINDEX", "b:large", "0").Str) != large {
			t.Errorf("the TTL is %d, or the large key has changed", ttl)
		}
		client.Expect("SELECT 3", "OK")
		client.Expect("HGET b:hash f", `"v"`)
		client.awaitWarning(fleetstatus.MisplacedKeys, false)
		expectCLI(t, proxy, 0, "warmfront:conflict:{2}:b:twice", "verify")
		expectCLI(t, proxy, 0, "Misplaced: 0 of", "repair")
	})
}

func TestARepairMayBeInterruptedAndNeverRunsBesideAMove(t *testing.T) {
	t.Parallel()
	etcd := startEtcd(t).Addr()
	proxy := overStrays(t, storageNode(t), storageNode(t), 1000, "--etcd", etcd)
	other := manage(t, startProxy(t, "--etcd", etcd).Addr())
	slowly := []string{"repair", "--rate", "20", "--no-wait"}

	expectCLI(t, proxy.Addr(), 0, "is running", slowly...)
	expectCLI(t, proxy.Addr(), 1, "a repair is running", "weight", "a", "2")
	expectCLI(t, proxy.Addr(), 0, "is stopping", "cancel")
	manage(t, proxy.Addr()).awaitWarning("repair", false)

	expectCLI(t, proxy.Addr(), 0, "is running", slowly...)
	other.change("pin", "unused:", "a")
	manage(t, proxy.Addr()).awaitWarning("repair", false)
	if status := testkit.Dial(t, proxy.Addr()).Do("WARMFRONT", "SHARD", "repair-status"); !strings.Contains(status, "stopped early") {
		t.Fatalf("after a move the repair is %s", status)
	}

	expectCLI(t, proxy.Addr(), 0, "is running", slowly...)
	proxy.Restart()
	if report := repairReport(t, proxy.Addr()); report.Conflicting != 0 || report.Moved == 0 {
		t.Fatalf("the last repair gave %+v", report)
	}
	expectFilled(t, other.Client, 1000)
	other.Expect("DBSIZE", "1000")
	other.beginSlowly("weight", "a", "9")
	other.refuse("a move is running", "repair")
}

func TestARepairIsRefusedWhereTheCopiesWouldBeLessSafe(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		a, b := start(t, "--appendonly", "yes"), start(t, "--maxmemory", "3mb", "--maxmemory-policy", "allkeys-lru")
		proxy := overStrays(t, a, b, 10, "--pin", "b: b").Addr()
		direct := testkit.Dial(t, a.Addr())
		for i := range 50 {
			direct.Do("SET", fmt.Sprint("b:", i), strings.Repeat("x", 100<<10))
		}
		expectCLI(t, proxy, 1, "Risk (eviction)", "repair", "--dry-run")
		expectCLI(t, proxy, 1, "would evict", "repair")
		testkit.Dial(t, b.Addr()).Expect("CONFIG SET maxmemory 0", "OK")
		expectCLI(t, proxy, 1, "no append-only log", "repair")
		direct.Expect("DBSIZE", "60")
		expectCLI(t, proxy, 0, "complete", "repair", "--force")
		expectCLI(t, proxy, 0, "finds all 60 keys", "verify")
	})
}

func TestARepairRefusesOneServerInTwoPlacesEvenByForce(t *testing.T) {
	t.Parallel()
	node := storageNode(t)
	proxy := overStrays(t, node, node, 50).Addr()
	expectCLI(t, proxy, 1, "same server", "repair", "--force")
	testkit.Dial(t, node.Addr()).Expect("DBSIZE", "50")
}

func TestAGrownFleetWhoseTopologyIsLostIsRepairedAtItsNextStart(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		a, b, c, dir := start(t), start(t), start(t), t.TempDir()
		first := startProxy(t, append(shardLines(a, b), "--dir", dir)...)
		fill(testkit.Dial(t, first.Addr()), 1000)
		manage(t, first.Addr()).change("add", describe("c", c))
		awaitLayoutMarks(t, dir, a, b, c)
		first.Stop()

		// In another order, as someone might who no longer knows the names.
		lines, newDir := shardLines(c, a, b), t.TempDir()
		expectNoStart(t, "proxy", newDir, lines, "misplaced-keys repair")
		second := startProxy(t, append(lines, "--dir", newDir, "--misplaced-keys", "repair")...)
		expectCLI(t, second.Addr(), 0, "complete", "repair")
		expectFilled(t, testkit.Dial(t, second.Addr()), 1000)
		awaitLayoutMarks(t, newDir, a, b, c)
		second.Stop()
		expectNoStart(t, "proxy", dir, nil, "has since taken over")
		expectFilled(t, testkit.Dial(t, startProxy(t, lines...).Addr()), 1000)
	})
}

func TestUpShardsASingleServersSnapshotAsItsRefusalAdvises(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	own := filepath.Join(dir, "shard-1")
	if err := os.Mkdir(own, 0o700); err != nil {
		t.Fatal(err)
	}
	single := storageNode(t, "--dir", own)
	client := testkit.Dial(t, single.Addr())
	fill(client, 200)
	client.Expect("SAVE", "OK")
	single.Kill()
	up := testkit.StartWarmfront(t, "up", "--http", "off", "--dir", dir, "--misplaced-keys", "repair")
	testkit.Eventually(t, "the repair", func() bool { return strings.Contains(up.Log(), "a repair has ended") })
	expectFilled(t, testkit.Dial(t, up.Addr()), 200)
	testkit.Dial(t, up.Addr()).Expect("DBSIZE", "200")
	if shards := manage(t, up.Addr()).status().Shards; len(shards) != 3 {
		t.Fatalf("there are %d shards", len(shards))
	}

	// The same word goes on without a shard's directory, and is needed only once.
	up.Stop()
	if err := os.RemoveAll(filepath.Join(dir, "shard-3")); err != nil {
		t.Fatal(err)
	}
	up.Restart()
	fill(testkit.Dial(t, up.Addr()), 200)
	up.Stop()
	up.Args = up.Args[:len(up.Args)-2]
	up.Restart()
	expectFilled(t, testkit.Dial(t, up.Addr()), 200)
}
