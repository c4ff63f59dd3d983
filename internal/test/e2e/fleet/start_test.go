package fleet

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
)

// expectNoStart runs a server that must exit with all these words in its output.
func expectNoStart(t *testing.T, mode, dir string, flags []string, words ...string) {
	t.Helper()
	args := append([]string{mode, "--port", strconv.Itoa(testkit.Port(t)), "--dir", dir, "--http", "off"}, flags...)
	process := testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: args})
	code := process.Wait()
	for _, word := range words {
		if code != 1 || !strings.Contains(process.Log(), word) {
			t.Fatalf("%q exited %d with\n%s\nwant 1 and %q", args, code, process.Log(), word)
		}
	}
}

// shardLines names servers a, b, c and so on.
func shardLines(nodes ...*testkit.Process) (flags []string) {
	for i, node := range nodes {
		flags = append(flags, "--shard", describe(string(rune('a'+i)), node))
	}
	return slices.Clip(flags)
}

func (a admin) awaitWarning(kind string, stands bool) {
	a.t.Helper()
	a.await("the warning "+kind+" to begin or end", func(s fleetstatus.Status) bool {
		return slices.ContainsFunc(s.Warnings, func(w fleetstatus.Warning) bool { return w.Kind == kind }) == stands
	})
}

func TestAFirstStartStopsAtKeysThatItWouldNotFind(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		a, b, dir := start(t), start(t), t.TempDir()
		direct := testkit.Dial(t, a.Addr())
		direct.Expect("SELECT 9", "OK")
		fill(direct, 100)
		expectNoStart(t, "proxy", dir, shardLines(a, b), "database 9", "--placement", "topology.json", "misplaced-keys repair", "misplaced-keys ignore")
		if _, err := os.Stat(filepath.Join(dir, topologyFile)); err == nil {
			t.Fatal("a refused start stored its topology")
		}
		web := testkit.Addr(t)
		proxy := startProxy(t, append(shardLines(a, b), "--dir", dir, "--http", web, "--misplaced-keys", "ignore")...)
		manage(t, proxy.Addr()).awaitWarning(fleetstatus.MisplacedKeys, true)

		// A stored topology serves, and says so everywhere.
		proxy.Args = proxy.Args[:len(proxy.Args)-2]
		proxy.Restart()
		client := manage(t, proxy.Addr())
		client.awaitWarning(fleetstatus.MisplacedKeys, true)
		expectCLI(t, proxy.Addr(), 0, "Warning: there are misplaced keys on a", "list")
		for text, want := range map[string]string{
			client.Info("shards", "warning_misplaced_keys"):    "shard repair",
			testkit.Fetch(t, "http://"+web+"/metrics"):         `warmfront_proxy_warning{kind="misplaced-keys"} 1`,
			testkit.Fetch(t, "http://"+web+"/page/state.json"): "there are misplaced keys on a",
			proxy.Log(): "there are misplaced keys on a",
		} {
			if !strings.Contains(text, want) {
				t.Errorf("%q is not in %s", want, text)
			}
		}
		direct.Expect("FLUSHALL", "OK")
		expectCLI(t, proxy.Addr(), 0, "finds all", "verify")
		client.awaitWarning(fleetstatus.MisplacedKeys, false)
	})
}

func TestAShardThatIsDownAtTheFirstStartIsSampledWhenItAnswers(t *testing.T) {
	t.Parallel()
	a, b := storageNode(t), storageNode(t)
	fill(testkit.Dial(t, a.Addr()), 100)
	relay := testkit.StartRelay(t, a.Addr())
	relay.Refuse()
	client := manage(t, startProxy(t, "--shard", "a="+relay.Addr(), "--shard", describe("b", b)).Addr())
	relay.Resume()
	client.awaitWarning(fleetstatus.MisplacedKeys, true)
}

func TestAFirstStartRefusesOneServerInTwoPlaces(t *testing.T) {
	t.Parallel()
	node := storageNode(t)
	x, alias := node.Addr(), "localhost:"+strconv.Itoa(node.Port)
	for want, flags := range map[string][]string{
		"both name the same server": {"--shard", "a=" + x, "--shard", "b=" + x},
		"are the same server":       {"--shard", "a=" + x, "--shard", "b=" + alias},
		"twice":                     {"--shard", "a=" + x + "," + x},
		"(shard a) are the same":    {"--shard", "a=" + x + "," + alias},
		"needs its own `shard`":     {"--shard", "a=" + x + ",b=" + alias},
	} {
		expectNoStart(t, "proxy", t.TempDir(), flags, want)
	}
}

func TestAnAdoptedFleetMayHaveAFewStraysButNotMany(t *testing.T) {
	t.Parallel()
	a, b := storageNode(t), storageNode(t)
	ring := append(shardLines(a, b), "--shard-marks", "no", "--placement", "go-redis-ring")
	old := startProxy(t, ring...)
	fill(testkit.Dial(t, old.Addr()), 1000)
	old.Kill()
	testkit.Dial(t, a.Addr()).Expect("SET "+keysOn(t, b.Addr())[0]+" left-over", "OK")
	expectNoStart(t, "proxy", t.TempDir(), append(shardLines(a, b), "--placement", "ketama"), "placement ketama would not find")

	// A wrong attempt that was forced does not stand in the way of the right one.
	dir := t.TempDir()
	wrong := startProxy(t, append(shardLines(a, b), "--dir", dir, "--placement", "ketama", "--misplaced-keys", "ignore")...)
	awaitLayoutMarks(t, dir, a, b)
	wrong.Kill()
	client := manage(t, startProxy(t, append(shardLines(a, b), "--placement", "go-redis-ring")...).Addr())
	client.awaitWarning(fleetstatus.MisplacedKeys, true)
	expectFilled(t, client.Client, 1000)
}

func TestATopologyWithoutTheFleetsHistoryIsRefused(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		a, b, c, dir, twinDir := start(t), start(t), start(t), t.TempDir(), t.TempDir()
		first := startProxy(t, append(shardLines(a, b), "--dir", dir)...)
		client := manage(t, first.Addr())
		fill(client.Client, 300)
		awaitLayoutMarks(t, dir, a, b)

		twin := startProxy(t, append(shardLines(a, b), "--dir", twinDir)...)
		expectFilled(t, testkit.Dial(t, twin.Addr()), 300)
		if got, want := topologyIn(t, twinDir).Fleet, topologyIn(t, dir).Fleet; got != want {
			t.Fatalf("a second proxy with the same layout is in fleet %s, not %s", got, want)
		}
		twin.Stop()
		expectNoStart(t, "proxy", t.TempDir(), shardLines(b, a), "marked as shard")

		client.change("add", describe("c", c))
		awaitLayoutMarks(t, dir, a, b, c)
		expectNoStart(t, "proxy", t.TempDir(), shardLines(a, b), "a fleet of 3 with another layout")
		expectNoStart(t, "proxy", twinDir, shardLines(a, b), "the topology is stale")
		expectFilled(t, client.Client, 300)

		// A proxy that learns it only later stops serving.
		first.Stop()
		relays := []*testkit.Relay{testkit.StartRelay(t, a.Addr()), testkit.StartRelay(t, b.Addr())}
		stale := topologyIn(t, twinDir)
		for i, relay := range relays {
			relay.Refuse()
			stale.Shards[i].Primary = relay.Addr()
		}
		late := manage(t, startProxy(t, "--dir", dirWith(t, stale)).Addr())
		for _, relay := range relays {
			relay.Resume()
		}
		late.awaitWarning("stale-topology", true)
		for i := range 10 {
			late.Expect("GET key:"+strconv.Itoa(i), "-ERR ...")
		}
	})
}

func TestEmptyServersMayBeginANewFleet(t *testing.T) {
	t.Parallel()
	a, b, oldDir, newDir := storageNode(t), storageNode(t), t.TempDir(), t.TempDir()
	old := startProxy(t, append(shardLines(a, b), "--dir", oldDir)...)
	awaitLayoutMarks(t, oldDir, a, b)
	old.Stop()
	next := startProxy(t, append(shardLines(b, a), "--dir", newDir, "--pin", "x a")...)
	fill(testkit.Dial(t, next.Addr()), 100)
	awaitLayoutMarks(t, newDir, a, b)
	next.Stop()
	expectNoStart(t, "proxy", oldDir, nil, "has since taken over")
	expectFilled(t, testkit.Dial(t, startProxy(t, append(shardLines(b, a), "--pin", "x a")...).Addr()), 100)
}
