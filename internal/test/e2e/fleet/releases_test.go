package fleet

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// This file moves keys between releases of Redis and Valkey.

var (
	redis62 = stack.Stock(testkit.Redis62)
	redis70 = stack.Stock(testkit.Redis70)
	redis8  = stack.Stock(testkit.Redis8)
	valkey9 = stack.Stock(testkit.Valkey9)
)

const deadline = "4000000000123"

// addExpiringField makes a hash on a server, or through a proxy.
func addExpiringField(client *testkit.Client, key string) {
	client.Expect("HSET "+key+" a 1 b 2", "2")
	client.Expect("HPEXPIREAT "+key+" "+deadline+" FIELDS 1 a", "[1]")
}

func expectExpiringField(client *testkit.Client, key string) {
	client.Expect("HPEXPIRETIME "+key+" FIELDS 2 a b", "["+deadline+" -1]")
}

// startTakeover starts a fleet of one shard, and returns the words that give nearly all of its keys to another.
func startTakeover(t *testing.T, old, added string) (a admin, front string, add []string) {
	front = stack.Proxy(t, []string{old}, "--hot-memory", "0")
	a = manage(t, front)
	fill(a.Client, 100)
	return a, front, []string{"add", "new=" + added + ",weight=60000"}
}

func forced(words ...string) []string { return append([]string{"force"}, words...) }

func TestAFleetPassesThroughEveryReleaseThatCanHoldItsKeys(t *testing.T) {
	t.Parallel()
	a := manage(t, stack.Proxy(t, []string{stack.Storage(t)}))
	fill(a.Client, 100)
	addExpiringField(a.Client, "hash")
	a.Expect("XADD stream 1-1 f v", `"1-1"`)
	a.Expect("XGROUP CREATE stream g 0", "OK")
	a.Expect("XREADGROUP GROUP g c STREAMS stream >", "[[...")
	a.Expect(`FUNCTION LOAD "#!lua name=lib\nredis.register_function('one', function() return 1 end)"`, `"lib"`)
	script := a.Do("SCRIPT", "LOAD", "return redis.call('GET',KEYS[1])")
	for i, next := range []stack.Kind{redis8, valkey9, stack.Storage, redis70, redis62} {
		add := []string{"add", stack.ShardName(i+1) + "=" + next(t) + ",weight=60000"}
		switch i {
		case 3:
			a.refuse(`cannot hold the key "hash", a hash whose fields expire`, add...)
			a.Expect("HPERSIST hash FIELDS 1 a", "[1]")
		case 4:
			a.refuse(`library "lib": it has no functions`, add...)
			a.Expect("FUNCTION DELETE lib", "OK")
		}
		a.change(add...)
		a.change("remove", stack.ShardName(i))
		a.change("weight", stack.ShardName(i+1), "1")
		expectFilled(t, a.Client, 100)
		a.Expect("HMGET hash a b", `["1" "2"]`)
		a.Expect("XPENDING stream g", `[1 "1-1" "1-1" [["c" "1"]]]`)
		a.Expect("EVALSHA "+script+" 1 key:7", `"7"`)
		if i < 3 {
			expectExpiringField(a.Client, "hash")
		}
		if i < 4 {
			a.Expect("FCALL one 0", "1")
		}
	}
}

func TestAKeyThatCannotFollowStaysInUseAndForceLosesNothingOfIt(t *testing.T) {
	t.Parallel()
	old := redis8(t)
	a, front, add := startTakeover(t, old, redis70(t))
	addExpiringField(a.Client, "hash")
	expectCLI(t, front, 1, `cannot hold the key "hash"`, append(add, "--dry-run")...)
	a.begin(forced(add...)...)
	a.awaitMoveProblem(`cannot hold the key "hash", a hash whose fields expire`)
	a.begin("force", "resume")
	expectExpiringField(a.Client, "hash")
	expectFilled(t, a.Client, 100)
	a.awaitMoveProblem("s0 serves the moving keys")
	a.Expect("CONFIG SET reshard-drop-field-ttls yes", "OK")
	a.change("resume")
	a.Expect("HMGET hash a b", `["1" "2"]`)
	testkit.Dial(t, old).Expect("EXISTS hash", "0")
}

func TestAMoveWaitsForAKeyThatAppearsAfterItsChecks(t *testing.T) {
	t.Parallel()
	old := valkey9(t)
	a, _, add := startTakeover(t, old, redis70(t))
	a.beginSlowly(add...)
	// As a command would that was under way at the start:
	testkit.Dial(t, old).Expect(`EVAL "redis.call('HSET',KEYS[1],'a',1,'b',2) redis.call('HPEXPIREAT',KEYS[1],ARGV[1],'FIELDS',1,'a')" 1 late `+deadline, "nil")
	expectExpiringField(a.Client, "late")
	a.awaitMoveProblem(`cannot hold the key "late"`)
	a.Expect("HPERSIST late FIELDS 1 a", "[1]")
	a.hurry()
	a.Expect("HMGET late a b", `["1" "2"]`)
	expectFilled(t, a.Client, 100)
}

func TestAKeyThatCannotGoBackIsServedWhereItIs(t *testing.T) {
	t.Parallel()
	added := redis8(t)
	a, _, add := startTakeover(t, redis62(t), added)
	a.beginSlowly(add...)
	addExpiringField(a.Client, "hash")
	a.Expect("XADD stream 1-1 f v", `"1-1"`)

	destination := testkit.Dial(t, added)
	destination.Expect("CONFIG SET maxmemory 1", "OK")
	expectFilled(t, a.Client, 100)
	a.awaitMoveProblem("s0 serves the moving keys")
	expectExpiringField(a.Client, "hash")
	expectFilled(t, a.Client, 100)
	a.Expect("XLEN stream", "1")
	destination.Expect("CONFIG SET maxmemory 0", "OK")

	a.refuse(`cannot hold the key "hash"`, "cancel")
	a.begin("force", "cancel")
	a.awaitMoveProblem(`cannot hold the key "hash"`)
	expectExpiringField(a.Client, "hash")
	expectFilled(t, a.Client, 100)
	a.Expect("HPERSIST hash FIELDS 1 a", "[1]")
	a.hurry()
	a.Expect("HMGET hash a b", `["1" "2"]`)
	a.Expect("XLEN stream", "1")
	destination.Expect("DBSIZE", "0")
}

func TestALibraryThatADestinationCannotLoadIsFoundBeforehand(t *testing.T) {
	t.Parallel()
	added := redis8(t)
	a, _, add := startTakeover(t, valkey9(t), added)
	a.Expect(`FUNCTION LOAD "#!lua name=both\nredis.register_function('one', function() return 1 end)"`, `"both"`)
	a.Expect(`FUNCTION LOAD "#!lua name=own\nserver.register_function('two', function() return 2 end)"`, `"own"`)
	a.refuse(`shard new cannot load s0's library "own"`, add...)
	testkit.Dial(t, added).Expect("FUNCTION LIST", "[]")
}

func TestAShardGetsOnlyWhatItsOlderReplicaCanFollow(t *testing.T) {
	t.Parallel()
	primary, replica := storageNode(t, "--repl-diskless-sync-delay", "0"), testkit.Redis70.Start(t)
	copied := testkit.Dial(t, replica.Addr())
	copied.Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(primary.Port), "OK")
	awaitReplication(t, primary, replica)
	a, _, add := startTakeover(t, redis8(t), primary.Addr()+","+replica.Addr())
	a.Expect("SADD set a", "1")
	a.Expect("XADD stream 1-1 f v", `"1-1"`)
	addExpiringField(a.Client, "hash")
	a.refuse("as one of its replicas is older", add...)
	a.Expect("HPERSIST hash FIELDS 1 a", "[1]")
	a.change(add...)
	awaitReplication(t, primary, replica)
	copied.Expect("EXISTS set stream hash key:1", "4")
	copied.Expect("DBSIZE", testkit.Dial(t, primary.Addr()).Do("DBSIZE"))
}

func TestARepairKeepsFieldTTLsOrLeavesTheirHash(t *testing.T) {
	t.Parallel()
	shards := []string{redis8(t), valkey9(t), redis70(t)}
	front := stack.Proxy(t, shards, "--misplaced-keys", "ignore")
	a, keys, first := manage(t, front), stack.KeysByShard(t, front, shards, "hash"), testkit.Dial(t, shards[0])
	addExpiringField(first, keys[1])
	addExpiringField(first, keys[2])
	first.Expect("XADD {"+keys[2]+"}stream 1-1 f v", `"1-1"`)
	expectCLI(t, front, 1, "a hash whose fields expire", "repair", "--dry-run")
	expectCLI(t, front, 1, fmt.Sprintf("every stray that fits, and the others stay where they were: cannot copy to shard s2: it cannot hold the key %q", keys[2]), "repair", "--force")
	expectExpiringField(a.Client, keys[1])
	a.Expect("XLEN {"+keys[2]+"}stream", "1")
	expectExpiringField(first, keys[2])
	first.Expect("DBSIZE", "1")
}

func TestVectorSetsSurviveAMoveAndGoOnlyWhereTheirModuleIs(t *testing.T) {
	t.Parallel()
	shards := redis8.Shards(t, 4)
	a := manage(t, stack.Proxy(t, shards[:3]))
	const sets = 40
	for i := range sets {
		a.Expect(fmt.Sprintf("VADD vectors:%d VALUES 2 1 0 east:%[1]d", i), "1")
		a.Expect(fmt.Sprintf("VADD vectors:%d VALUES 2 0 1 north:%[1]d", i), "1")
	}
	search := func() {
		for i := range sets {
			a.Expect(fmt.Sprintf("VSIM vectors:%d VALUES 2 1 9", i), fmt.Sprintf(`["north:%d" "east:%[1]d"]`, i))
		}
	}
	plan := ask[fleetstatus.Plan](a, "dryrun", "add", "other="+valkey9(t))
	if len(plan.Findings) == 0 || plan.Findings[0].Check != fleetstatus.Formats || !strings.Contains(plan.Findings[0].Text, "module type vectorset") {
		t.Errorf("a dry run finds %+v", plan.Findings)
	}
	a.beginSlowly("add", "s3="+shards[3])
	search()
	a.hurry()
	a.change("remove", "s0")
	search()
	if len(keysOn(t, shards[0])) > 0 || len(keysOn(t, shards[3])) == 0 {
		t.Error("the vector sets have not moved")
	}
}

func TestAReplicaThatHasSkippedCommandsIsPromotedOnlyByForce(t *testing.T) {
	t.Parallel()
	primary, replica := storageNode(t, "--repl-diskless-sync-delay", "0"), testkit.Redis70.Start(t)
	testkit.Dial(t, replica.Addr()).Expect("REPLICAOF 127.0.0.1 "+strconv.Itoa(primary.Port), "OK")
	awaitReplication(t, primary, replica)
	w := watch(t, []*testkit.Process{primary, replica})
	addExpiringField(w.Client, "hash")
	w.awaitProblem("could not apply some commands")
	w.refuse("may lack those writes", "failover", "a")
	primary.Kill()
	w.awaitStopped("no replica is fit")
	w.refuse("may lack those writes", "failover", "a")
	w.change("force", "failover", "a")
	w.Await("HGET hash b", `"2"`)
}

func TestASnapshotThatWasTakenByHandIsRenewedAfterAMove(t *testing.T) {
	eachRelease(t, func(t *testing.T, start server) {
		g := startGrowth(t, start)
		source := testkit.Dial(t, g.old.Addr())
		source.Expect("BGSAVE", "Background saving started")
		testkit.Eventually(t, "the snapshot", func() bool { return source.Info("persistence", "rdb_bgsave_in_progress") == "0" })
		g.change("add", describe("new", g.added))
		g.old.Restart()
		g.expectAtRest(growthKeys)
	})
}

func TestAKeyThatPausesItsShardsForLongStillMoves(t *testing.T) {
	testkit.RequireLong(t, "it builds a vector set of 150 MB")
	t.Parallel()
	old, added := redis8(t), redis8(t)
	source := testkit.Dial(t, old)
	source.Expect(`EVAL "local t={} for j=1,25000 do t[j]=redis.sha1hex(j) end local text='\"'..table.concat(t)..'\"' `+
		`for i=1,150 do redis.call('VADD',KEYS[1],'VALUES',2,i,1,'e'..i,'SETATTR',text) end" 1 vectors`, "nil")
	a := manage(t, stack.Proxy(t, []string{old}, "--shard-timeout", "1500ms"))
	testkit.Eventually(t, "the checks to pass in time", func() bool {
		return !a.Value("WARMFRONT", "SHARD", "add", "new="+added+",weight=60000").IsError()
	})
	a.settle()
	testkit.Dial(t, added).Expect("VCARD vectors", "150")
	source.Expect("DBSIZE", "0")
}

func TestAMoveIsRefusedBeforehandWhereARenamedCommandWouldCostAFieldItsDeadline(t *testing.T) {
	t.Parallel()
	for _, ends := range [][2]string{
		{redis8(t, "--rename-command", "HPEXPIRETIME", ""), redis70(t)},
		{redis8(t), redis8(t, "--rename-command", "HPEXPIREAT", "")},
	} {
		a, _, add := startTakeover(t, ends[0], ends[1])
		addExpiringField(a.Client, "hash")
		a.refuse(`cannot hold the key "hash", a hash whose fields expire`, add...)
	}
}
