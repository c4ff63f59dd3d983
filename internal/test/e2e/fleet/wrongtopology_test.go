package fleet

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// filledFleet leaves keys and marks on the nodes, and returns the directory of their topology.
func filledFleet(t *testing.T, nodes ...*testkit.Process) (dir string) {
	t.Helper()
	dir = t.TempDir()
	proxy := startProxy(t, append(shardLines(nodes...), "--dir", dir)...)
	fill(testkit.Dial(t, proxy.Addr()), 100)
	awaitLayoutMarks(t, dir, nodes...)
	proxy.Stop()
	return dir
}

// released returns a directory with a topology in version 1.
func released(t *testing.T, stored *storedTopology) string {
	t.Helper()
	old := &storedTopology{Version: 1, Epoch: stored.Epoch, Generation: stored.Generation, Layout: stored.Layout}
	for _, s := range stored.Shards {
		old.Shards = append(old.Shards, storedShard{Name: s.Name, Primary: s.Primary})
	}
	return dirWith(t, old)
}

func TestAFirstStartRefusesServersOfTwoFleets(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, otherA, otherB := storageNode(t), storageNode(t), storageNode(t), storageNode(t)
	filledFleet(t, a, b)
	filledFleet(t, otherA, otherB)
	expectNoStart(t, "proxy", t.TempDir(), shardLines(a, otherB), "different fleets")
}

func TestARetiredServerIsNotServed(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, next := storageNode(t), storageNode(t), storageNode(t)
	dir := filledFleet(t, a, b)
	earlier := dirWith(t, topologyIn(t, dir))
	proxy := startProxy(t, "--dir", dir)
	expectCLI(t, proxy.Addr(), 0, "", "set", describe("b", next), "--force")
	direct := testkit.Dial(t, a.Addr())
	testkit.Eventually(t, "a's mark to tell of b", func() bool { return strings.Contains(direct.Do("FUNCTION", "LIST", "WITHCODE"), "peers") })
	proxy.Stop()
	expectNoStart(t, "proxy", earlier, nil, "has an earlier copy")
	expectNoStart(t, "proxy", t.TempDir(), shardLines(a, b), "has an earlier copy")
	testkit.Dial(t, startProxy(t, "--dir", dir).Addr()).Expect("MSET x 1 y 2 z 3", "OK")
}

func TestAStaleTopologyTakesNoWriteFromShardsThatComeUpLate(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, c := storageNode(t), storageNode(t), storageNode(t)
	dir := filledFleet(t, a, b)
	stale := topologyIn(t, dir)
	proxy := startProxy(t, "--dir", dir)
	manage(t, proxy.Addr()).change("add", describe("c", c))
	awaitLayoutMarks(t, dir, a, b, c)
	proxy.Stop()
	relays := []*testkit.Relay{testkit.StartRelay(t, a.Addr()), testkit.StartRelay(t, b.Addr())}
	for i, relay := range relays {
		relay.Refuse()
		stale.Shards[i].Primary = relay.Addr()
	}
	late := testkit.Dial(t, startProxy(t, "--dir", dirWith(t, stale)).Addr())
	for _, relay := range relays {
		relay.Resume()
	}
	for i := range 20 {
		late.Expect("SET key:"+strconv.Itoa(i)+" lost", "-ERR ...")
	}
}

func TestAWarningOfMissingKeysStandsUntilItIsAcknowledged(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, empty := storageNode(t), storageNode(t), storageNode(t)
	filledFleet(t, a, b)
	proxy := startProxy(t, append(shardLines(a, empty), "--dir", t.TempDir())...)
	expectCLI(t, proxy.Addr(), 0, "finds all", "verify")
	proxy.Restart()
	expectCLI(t, proxy.Addr(), 0, "shard acknowledge", "list")
	expectCLI(t, proxy.Addr(), 0, "acknowledged", "acknowledge")
	manage(t, proxy.Addr()).awaitWarning("topology-mismatch", false)
}

func TestAFleetThatGrewWithoutMarksKnowsItsTopology(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b, c, dir := storageNode(t), storageNode(t), storageNode(t), t.TempDir()
	proxy := startProxy(t, append(shardLines(a, b), "--dir", dir, "--shard-marks", "no")...)
	client := manage(t, proxy.Addr())
	fill(client.Client, 1000)
	wrong := released(t, topologyIn(t, dir))
	client.change("add", describe("c", c))
	proxy.Stop()
	expectNoStart(t, "proxy", t.TempDir(), shardLines(a, b), "a shard that this topology lacks")

	proxy = startProxy(t, "--dir", wrong)
	manage(t, proxy.Addr()).awaitWarning("missing-shards", true)
	awaitLayoutMarks(t, wrong, a, b)
	proxy.Stop()
	right := released(t, topologyIn(t, dir))
	proxy = startProxy(t, "--dir", right)
	expectFilled(t, testkit.Dial(t, proxy.Addr()), 1000)
	awaitLayoutMarks(t, right, a, b, c)
	proxy.Stop()
	expectNoStart(t, "proxy", wrong, nil, "has since taken over")
}

func TestTwoPoolsShareServersAfterAnUpgrade(t *testing.T) {
	rareFault(t)
	t.Parallel()
	a, b := storageNode(t), storageNode(t)
	var dirs, addrs []string
	for db, name := range []string{"s", "c"} {
		dir := t.TempDir()
		old := startProxy(t, "--dir", dir, "--shard", describe(name+"1", a), "--shard", describe(name+"2", b),
			"--placement", "ketama", "--default-db", strconv.Itoa(db), "--shard-marks", "no")
		fill(testkit.Dial(t, old.Addr()), 200)
		old.Stop()
		dirs = append(dirs, released(t, topologyIn(t, dir)))
	}
	for db, dir := range dirs {
		addrs = append(addrs, startProxy(t, "--dir", dir, "--default-db", strconv.Itoa(db)).Addr())
		awaitLayoutMarks(t, dir, a, b)
	}
	expectCLI(t, addrs[0], 1, "another twemproxy pool", "repair", "--dry-run")
	for _, addr := range addrs {
		expectFilled(t, testkit.Dial(t, addr), 200)
	}
}

func TestABackupFromBeforeAMoveRaisesALastingWarning(t *testing.T) {
	rareFault(t)
	t.Parallel()
	dirB := t.TempDir()
	a, b := storageNode(t), storageNode(t, "--dir", dirB)
	dir, dump := filledFleet(t, a, b), filepath.Join(dirB, "dump.rdb")
	testkit.Dial(t, b.Addr()).Expect("SAVE", "OK")
	backup, err := os.ReadFile(dump)
	if err != nil {
		t.Fatal(err)
	}
	proxy := startProxy(t, "--dir", dir)
	manage(t, proxy.Addr()).change("weight", "b", "3")
	proxy.Stop()
	b.Kill()
	if err := os.WriteFile(dump, backup, 0o600); err != nil {
		t.Fatal(err)
	}
	b.Restart()
	proxy = startProxy(t, "--dir", dir)
	awaitLayoutMarks(t, dir, b)
	proxy.Restart()
	expectCLI(t, proxy.Addr(), 0, "from before a move", "list")
}

func TestKeysDeletedBeforeARepairIsCancelledStayDeleted(t *testing.T) {
	testkit.RequireLong(t, "it waits a minute for a paused replica")
	t.Parallel()
	a, home := storageNode(t), server(storageNode).replicaSet(t, 1)
	direct := testkit.Dial(t, a.Addr())
	fill(direct, 50)
	proxy := startProxy(t, "--shard", describe("a", a), "--shard", describe("b", home...), "--misplaced-keys", "ignore", "--failover-max-loss", "60s")
	client := manage(t, proxy.Addr())
	home[1].Pause()
	expectCLI(t, proxy.Addr(), 0, "running", "repair", "--no-wait", "--force")
	for i := range 50 {
		testkit.Eventually(t, "a key at home", func() bool { return client.Do("DEL", "key:"+strconv.Itoa(i)) == "1" })
	}
	expectCLI(t, proxy.Addr(), 0, "stopping", "cancel")
	client.awaitWarning("repair", false)
	home[1].Resume()
	repairReport(t, proxy.Addr(), "--force")
	client.Expect("KEYS key:*", "[]")
	if kept := direct.Do("KEYS", "warmfront:conflict:*"); !strings.Contains(kept, "key:") {
		t.Errorf("the originals were not kept: %s", kept)
	}
}
