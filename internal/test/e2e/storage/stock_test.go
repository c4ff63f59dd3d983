package storage

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// This file exchanges data with Redis 6.2, Redis 8 and Valkey 9.

// fieldTTLs makes a small and a large hash whose fields expire. The samples in testdata were
// written from it, so it must not change.
const fieldTTLs = `
HSET timedhash a 1 b two c 3
HPEXPIREAT timedhash 9999999999999 FIELDS 1 a
HPEXPIREAT timedhash 8888888888888 FIELDS 1 c
HSET bigtimedhash a 1 b xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx
HPEXPIREAT bigtimedhash 7777777777777 FIELDS 1 b
PEXPIREAT bigtimedhash 99999999999999`

// newerWrites are those that only some servers have. The others answer with an error.
const newerWrites = `
SET cas old
SET cas new IFEQ old
SET cas newer IFEQ old
SET gone x
DELIFEQ gone x
MSETEX 2 m1 a m2 b EX 100000
MSETEX 2 m1 c m3 d KEEPTTL
HSETEX fields EX 100000 FIELDS 4 a 1 b 2 c 3 d 4
HSETEX fields FNX PX 200000000 FIELDS 1 e 5
HSETEX fields FXX KEEPTTL FIELDS 1 e 6
HEXPIRE fields 300000 GT FIELDS 2 a missing
HGETEX fields EX 400000 FIELDS 1 b
HGETEX fields PERSIST FIELDS 1 c
HINCRBYFLOAT fields a 1.5
HINCRBY fields b 1
HGETDEL fields FIELDS 1 d
COPY fields copied
XADD quiet 1-1 f v
XGROUP CREATE quiet g 0
XREADGROUP GROUP g c NOACK STREAMS quiet >
SCRIPT LOAD return(1)
SPUBLISH news x`

// kind is a stock server, and the rdb-format that is meant for it.
type kind struct {
	stock  testkit.Stock
	format string
}

var kinds = []kind{{testkit.Redis62, "redis-6.2"}, {testkit.Redis8, "redis"}, {testkit.Valkey9, "valkey"}}

func onEachKind(t *testing.T, test func(t *testing.T, k kind)) {
	t.Helper()
	for _, k := range kinds {
		t.Run(string(k.stock), func(t *testing.T) {
			t.Parallel()
			test(t, k)
		})
	}
}

func (k kind) old() bool { return k.stock == testkit.Redis62 }

func (k kind) start(t *testing.T, flags ...string) peer {
	t.Helper()
	return connect(t, k.stock.Start(t, append(flags, "--hz", "500")...))
}

// fill makes everything that the kind can hold.
func (k kind) fill(t *testing.T, p peer) {
	t.Helper()
	if k.old() {
		lines := slices.DeleteFunc(strings.Split(everyType, "\n"), func(line string) bool { return strings.HasPrefix(line, "FUNCTION") })
		apply(t, p, strings.Join(lines, "\n"))
	} else {
		apply(t, p, everyType+fieldTTLs)
	}
	addLargeValues(t, p)
}

// change sends random writes, and then the newer ones that the kind can hold.
func (k kind) change(t *testing.T, p peer) {
	t.Helper()
	newWriter(t, p).write(t, testkit.Size(150, 2000))
	for line := range strings.Lines(strings.TrimSpace(newerWrites)) {
		if !k.old() || line[0] != 'H' && !strings.HasPrefix(line, "SPUBLISH") {
			p.Do(strings.Fields(line)...)
		}
	}
}

// essence is contents, in terms that the kind has and all servers answer alike.
func (k kind) essence(t *testing.T, p peer) []string {
	t.Helper()
	c := testkit.Dial(t, p.addr)
	defer c.Close()
	var lines []string
	if !k.old() {
		for _, library := range c.Value("FUNCTION", "LIST", "WITHCODE").Elems {
			lines = append(lines, testkit.Render(library.Elems[len(library.Elems)-1]))
		}
	}
	for db := range 16 {
		c.Do("SELECT", strconv.Itoa(db))
		for _, name := range c.Value("KEYS", "*").Elems {
			key := string(name.Str)
			lines = append(lines, fmt.Sprintf("%d %q until %s = %s", db, key, k.deadline(c, key), k.value(c, key)))
		}
	}
	slices.Sort(lines)
	return lines
}

// deadline is rough for Redis 6.2, which neither tells nor replicates the exact one.
func (k kind) deadline(c *testkit.Client, key string) string {
	if !k.old() {
		return c.Do("PEXPIRETIME", key)
	}
	const year, step = 365 * 24 * 3600 * 1000, 1_000_000
	switch left := c.Value("PTTL", key).Int; {
	case left < 0:
		return "never"
	case left < year:
		return "soon"
	default:
		return strconv.FormatInt((time.Now().UnixMilli()+left+step/2)/step, 10)
	}
}

func (k kind) value(c *testkit.Client, key string) string {
	switch c.Do("TYPE", key) {
	case "stream":
		return c.Do("XRANGE", key, "-", "+") + groupsOf(c, key)
	case "zset":
		var members []string
		for pair := range slices.Chunk(c.Value("ZRANGE", key, "0", "-1", "WITHSCORES").Elems, 2) {
			score, _ := strconv.ParseFloat(string(pair[1].Str), 64) // versions print it differently
			members = append(members, fmt.Sprint(string(pair[0].Str), " ", score))
		}
		return strings.Join(members, " ")
	case "hash":
		if !k.old() {
			var fields []string
			for _, field := range c.Value("HKEYS", key).Elems {
				fields = append(fields, string(field.Str))
			}
			slices.Sort(fields)
			return valueOf(c, key) + c.Do(append([]string{"HPEXPIRETIME", key, "FIELDS", strconv.Itoa(len(fields))}, fields...)...)
		}
	}
	return valueOf(c, key)
}

func groupsOf(c *testkit.Client, key string) (text string) {
	const name, lastDelivered = 1, 7
	for _, group := range c.Value("XINFO", "GROUPS", key).Elems {
		groupName := string(group.Elems[name].Str)
		text += fmt.Sprintf(" group %s at %s", groupName, group.Elems[lastDelivered].Str)
		for _, pending := range c.Value("XPENDING", key, groupName, "-", "+", "10000").Elems {
			text += fmt.Sprintf(" %s:%s*%d", pending.Elems[0].Str, pending.Elems[1].Str, pending.Elems[3].Int)
		}
		for _, consumer := range c.Value("XINFO", "CONSUMERS", key, groupName).Elems {
			if consumer.Elems[3].Int > 0 || key == "stream" { // servers differ in passing on one that has read nothing
				text += " " + string(consumer.Elems[name].Str)
			}
		}
	}
	return text
}

func (k kind) expect(t *testing.T, p peer, want []string) {
	t.Helper()
	expectLines(t, p, k.essence(t, p), want)
}

// save is saveBothWays for a kind.
func (k kind) save(t *testing.T, p peer) []string {
	t.Helper()
	k.fill(t, p)
	p.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	awaitRewrite(t, p)
	k.change(t, p)
	p.Expect("SAVE", "OK")
	return k.essence(t, p)
}

func TestTheFilesOfEachStockServerLoadHere(t *testing.T) {
	t.Parallel()
	onEachKind(t, func(t *testing.T, k kind) {
		t.Helper()
		for _, preamble := range []string{"yes", "no"}[:testkit.Size(1, 2)] {
			stock := k.start(t, "--appendonly", "yes", "--aof-use-rdb-preamble", preamble)
			want := k.save(t, stock)
			_, _ = stock.Try("SHUTDOWN")
			for _, fromLog := range []string{"no", "yes"} {
				k.expect(t, startNode(t, "--dir", copyOf(t, stock.dir), "--appendonly", fromLog).peer, want)
			}
			log := manifestPath
			if k.old() {
				log = "appendonly.aof"
			}
			for _, file := range []string{"dump.rdb", log} {
				expectText(t, run(t, true, testkit.Binary(t), "check", filepath.Join(stock.dir, file)), "is valid")
			}
		}
	})
}

func TestOurFilesLoadInEachStockServer(t *testing.T) {
	t.Parallel()
	onEachKind(t, func(t *testing.T, k kind) {
		t.Helper()
		n := startNode(t, "--appendonly", "yes", "--rdb-format", k.format)
		apply(t, n.peer, `FUNCTION LOAD "#!lua name=other\nredis.register_function('one', function() return 1 end)"`)
		want := k.save(t, n.peer)
		n.stop(t)
		if k.old() { // it takes the files joined into one
			parts := filepath.Join(n.dir, "appendonlydir/appendonly.aof.2")
			testkit.Overwrite(t, filepath.Join(n.dir, "appendonly.aof"), testkit.ReadFile(t, parts+".base.rdb")+testkit.ReadFile(t, parts+".incr.aof"))
		}
		for _, fromLog := range []string{"no", "yes"} {
			k.expect(t, k.start(t, "--dir", copyOf(t, n.dir), "--appendonly", fromLog), want)
		}
		again := startNode(t, "--dir", n.dir)
		k.expect(t, again.peer, want)
		again.Expect("FCALL one 0", "1")
	})
}

func TestDataGoesFromEachStockServerThroughANodeAndBack(t *testing.T) {
	t.Parallel()
	onEachKind(t, func(t *testing.T, k kind) {
		t.Helper()
		first := k.start(t)
		k.fill(t, first)
		flags := first.asPrimary()
		if k.old() { // the others are told apart by what they announce
			flags = append(flags, "--rdb-format", k.format)
		}
		n := startNode(t, flags...)
		awaitSync(t, first, n.peer)
		last := k.start(t, "--replicaof", "127.0.0.1", n.port())
		awaitSync(t, n.peer, last)
		k.change(t, first)
		awaitSync(t, first, last)
		want := k.essence(t, first)
		k.expect(t, n.peer, want)
		k.expect(t, last, want)

		n.Expect("REPLICAOF NO ONE", "OK")
		apply(t, n.peer, "DEL cas gone m1 m2 m3 fields copied quiet")
		k.change(t, n.peer)
		awaitSync(t, n.peer, last)
		k.expect(t, last, k.essence(t, n.peer))
		expectInfo(t, n.peer, "sync_full:1", "unexpected_error_replies:0")
		expectInfo(t, last, "unexpected_error_replies:0")
	})
}

func TestEachStockServerHandsItsRoleToANodeAndTakesItBack(t *testing.T) {
	t.Parallel()
	testkit.RequireLong(t, "it sits out the servers' timers")
	onEachKind(t, func(t *testing.T, k kind) {
		t.Helper()
		stock := k.start(t)
		k.fill(t, stock)
		n := startNode(t, append(stock.asPrimary(), "--rdb-format", k.format)...)
		for _, roles := range [][2]peer{{stock, n.peer}, {n.peer, stock}} {
			from, to := roles[0], roles[1]
			awaitSync(t, from, to)
			from.Await("FAILOVER TO 127.0.0.1 "+to.port(), "OK")
			awaitSync(t, to, from)
			k.change(t, to)
			awaitSync(t, to, from)
			k.expect(t, from, k.essence(t, to))
		}
		expectInfo(t, n.peer, "unexpected_error_replies:0")
	})
}

func TestMigrateSendsWhatTheChosenServerReads(t *testing.T) {
	t.Parallel()
	onEachKind(t, func(t *testing.T, k kind) {
		t.Helper()
		n, stock := startNode(t, "--rdb-format", k.format), k.start(t)
		k.fill(t, n.peer)
		for _, key := range []string{"list", "hash", "zset", "stream", "timedhash"} {
			want := k.value(n.Client, key)
			n.Do("MIGRATE", "127.0.0.1", stock.port(), key, "0", "30000")
			if got := k.value(stock.Client, key); got != want {
				t.Errorf("%s arrived as %s, want %s", key, got, want)
			}
		}
	})
}

func TestReplicasOfBothFamiliesShareAPrimaryAndItsRestoredKeys(t *testing.T) {
	t.Parallel()
	n, k := startNode(t), kinds[1]
	apply(t, n.peer, everyType+fieldTTLs)
	replicas := []peer{kinds[1].start(t, "--replicaof", "127.0.0.1", n.port()), kinds[2].start(t, "--replicaof", "127.0.0.1", n.port())}
	for i, replica := range replicas {
		awaitSync(t, n.peer, replica)
		for _, key := range []string{"text", "set", "stream", "timedhash", "bigtimedhash"} {
			apply(t, n.peer, testkit.Line([]string{"RESTORE", key + strconv.Itoa(i), "100000000", string(replica.Value("DUMP", key).Str)}))
		}
		apply(t, n.peer, testkit.Line([]string{"FUNCTION", "RESTORE", string(replica.Value("FUNCTION", "DUMP").Str), "REPLACE"}))
	}
	n.Expect("HPEXPIRETIME timedhash1 FIELDS 2 a b", "[9999999999999 -1]")
	for _, replica := range replicas {
		awaitSync(t, n.peer, replica)
		k.expect(t, replica, k.essence(t, n.peer))
		expectInfo(t, replica, "unexpected_error_replies:0")
	}
}

func TestAReplicaTooOldForFieldTTLsIsDroppedAndKeepsItsData(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--rdb-format", "redis-6.2")
	process := testkit.Redis62.Start(t, "--replicaof", "127.0.0.1", n.port(), "--hz", "500")
	old := connect(t, process)
	n.Expect("HSET h f v", "1")
	awaitSync(t, n.peer, old)
	n.Expect("HEXPIRE h 100000 FIELDS 1 f", "[1]")
	n.Expect("WAIT 1 100", "0")
	testkit.Eventually(t, "a refusal", func() bool { return strings.Contains(process.Log(), "hash fields have TTLs here") })
	expectInfo(t, old, "master_link_status:down")
	old.Expect("HGET h f", `"v"`)
}

func header(t *testing.T, p peer) string {
	t.Helper()
	return testkit.ReadFile(t, filepath.Join(p.dir, "dump.rdb"))[:len("REDIS0010")]
}

func TestTheOldestVersionThatHoldsTheDataIsWritten(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	for format, want := range map[string][2]string{
		"redis": {"REDIS0010", "REDIS0012"}, "valkey": {"REDIS0010", "VALKEY080"}, "redis-6.2": {"REDIS0009", "REDIS0012"},
	} {
		for i, write := range []string{"HSET h f v", "HEXPIRE h 100000 FIELDS 1 f", "HPERSIST h FIELDS 1 f"} {
			apply(t, n.peer, "CONFIG SET rdb-format "+format+"\n"+write+"\nSAVE")
			if got := header(t, n.peer); got != want[i%2] {
				t.Errorf("for %s after %s: got %s", format, write, got)
			}
		}
	}
}

// Never regenerate these samples; see TestFilesOfTheFirstReleaseStillLoad.
func TestOurSamplesOfVersions9And12And80StillLoad(t *testing.T) {
	t.Parallel()
	k := kinds[1]
	for version, script := range map[string]string{"9": everyType, "12": everyType + fieldTTLs, "80": everyType + fieldTTLs} {
		fresh := startNode(t)
		apply(t, fresh.peer, script)
		k.expect(t, startNode(t, "--dir", copyOf(t, "testdata/rdb-"+version)).peer, k.essence(t, fresh.peer))
	}
}

func TestLibrariesMayUseValkeysNameForTheAPI(t *testing.T) {
	t.Parallel()
	valkey := kinds[2].start(t)
	apply(t, valkey, `FUNCTION LOAD "#!lua name=lib\nserver.register_function('hello', function() return server.call('echo', 'hi') end)"`+"\nSAVE")
	startNode(t, "--dir", valkey.dir).Expect("FCALL hello 0", `"hi"`)
}

func TestTheSnapshotOfAClusterNodeLoads(t *testing.T) {
	t.Parallel()
	testkit.RequireLong(t, "a Cluster node takes seconds to serve")
	for _, k := range kinds[1:] {
		member := k.start(t, "--cluster-enabled", "yes", "--cluster-port", strconv.Itoa(testkit.Port(t)))
		member.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
		member.Await("SET a 1", "OK")
		apply(t, member, "SET b 2 EX 100000\nSAVE")
		startNode(t, "--dir", member.dir).Expect("MGET a b", `["1" "2"]`)
	}
}

// expectUnreadable holds that a node's files are refused for a reason, with no talk of damage, and stay as they are.
func expectUnreadable(t *testing.T, n *node, checked, holder, reason string) {
	t.Helper()
	before := testkit.ReadFile(t, filepath.Join(n.dir, holder))
	err := n.start(t)
	if err == nil {
		t.Fatal("the node started")
	}
	for _, text := range []string{err.Error(), run(t, false, testkit.Binary(t), "check", filepath.Join(n.dir, checked), "--fix")} {
		if expectText(t, text, holder, reason); strings.Contains(text, "damage") || strings.Contains(text, "--fix") {
			t.Errorf("sound files are called damaged: %s", text)
		}
	}
	if testkit.ReadFile(t, filepath.Join(n.dir, holder)) != before {
		t.Errorf("%s was changed", holder)
	}
}

func TestAModulesDataIsNamedAsSuchAndLeftAlone(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t, "--appendonly", "yes")
	apply(t, redis, "SET a 1\nVADD vectors VALUES 2 1 0 x\nSET b 2\nSAVE")
	inCommands := copyOf(t, redis.dir)
	redis.Expect("BGREWRITEAOF", "Background append only file rewriting started")
	awaitRewrite(t, redis)
	over := func(dir, fromLog string) *node {
		return &node{peer: peer{dir: dir}, flags: []string{"--port", strconv.Itoa(testkit.Port(t)), "--dir", dir, "--appendonly", fromLog}}
	}
	const reason = `key "vectors" is of the module type vectorset`
	expectUnreadable(t, over(inCommands, "no"), "dump.rdb", "dump.rdb", reason)
	expectUnreadable(t, over(inCommands, "yes"), manifestPath, "appendonlydir/appendonly.aof.1.incr.aof", `"VADD" is a module's or a newer`)
	expectUnreadable(t, over(copyOf(t, redis.dir), "yes"), manifestPath, "appendonlydir/appendonly.aof.2.base.rdb", reason)

	run(t, true, testkit.Binary(t), "check", filepath.Join(inCommands, manifestPath), "--fix", "--cut-unknown")
	startNode(t, "--dir", inCommands, "--appendonly", "yes").Expect("MGET a b", `["1" nil]`)
}

func TestNewerFilesAreNamedAsSuchAndLeftAlone(t *testing.T) {
	t.Parallel()
	const base, increment = "appendonlydir/appendonly.aof.1.base.rdb", "appendonlydir/appendonly.aof.1.incr.aof"
	n := startNode(t, "--appendonly", "yes")
	n.Expect("SET k v", "OK")
	n.stop(t)
	good := testkit.ReadFile(t, filepath.Join(n.dir, base))
	for _, newer := range []string{"REDIS0013", "VALKEY081"} {
		testkit.Overwrite(t, filepath.Join(n.dir, base), newer+good[len(newer):])
		expectUnreadable(t, n, manifestPath, base, "which is newer")
	}
	for _, unknown := range []string{"OTHER001" + good, strings.Repeat("\x00", 20)} {
		testkit.Overwrite(t, filepath.Join(n.dir, base), unknown)
		expectText(t, run(t, false, testkit.Binary(t), "check", filepath.Join(n.dir, manifestPath), "--fix"), "not an RDB file")
		if _, err := os.Stat(filepath.Join(n.dir, base+".bak")); err == nil {
			t.Errorf("a base that starts with %.9q was cut", unknown)
		}
	}
	testkit.Overwrite(t, filepath.Join(n.dir, base), good)
	testkit.Overwrite(t, filepath.Join(n.dir, increment), wire("SET k v", "SET k w IFNEWOPTION v", "SET later 1"))
	expectUnreadable(t, n, manifestPath, increment, `"SET" is a module's or a newer`)
	startNode(t, "--dir", n.dir, "--appendonly", "yes", "--replay-errors", "skip").Expect("MGET k later", `["v" "1"]`)
}
