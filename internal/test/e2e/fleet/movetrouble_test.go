package fleet

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// growth is a fleet of one shard, old, and a server that is to join it as new.
type growth struct {
	admin
	front      string
	old, added *testkit.Process
}

const growthKeys = 400

func startGrowth(t *testing.T, start server, flags ...string) *growth {
	g := &growth{old: start(t, flags...), added: start(t, flags...)}
	g.front = startProxy(t, "--shard", describe("old", g.old), "--shard-timeout", "3s", "--hot-memory", "0").Addr()
	g.admin = manage(t, g.front)
	fill(g.Client, growthKeys)
	return g
}

// moveSome begins the move, and returns the keys that reading the first few has moved.
func (g *growth) moveSome() (moved []string) {
	g.t.Helper()
	g.beginSlowly("add", describe("new", g.added))
	for i := range 20 {
		g.Expect(fmt.Sprint("GET key:", i), fmt.Sprintf(`"%d"`, i))
	}
	return clientKeysOn(g.t, g.added.Addr())
}

func clientKeysOn(t *testing.T, addr string) []string {
	return slices.DeleteFunc(keysOn(t, addr), func(key string) bool { return strings.HasPrefix(key, partialPrefix) })
}

// expectSourceServes reads and writes every key that the source has.
func (g *growth) expectSourceServes() {
	g.t.Helper()
	keys := clientKeysOn(g.t, g.old.Addr())
	for _, key := range keys {
		g.Expect("INCRBY "+key+" 0", strings.TrimPrefix(key, "key:"))
	}
	if len(keys) < growthKeys*3/4 {
		g.t.Fatalf("the source has only %d keys", len(keys))
	}
}

func (a admin) awaitMoveProblem(words string) {
	a.t.Helper()
	a.await("the move to wait for "+words, func(s fleetstatus.Status) bool { return s.Move != nil && strings.Contains(s.Move.Problem, words) })
}

// expectAtRest finds every key once, on its own shard, and nothing else.
func (g *growth) expectAtRest(keys int) {
	g.t.Helper()
	g.Await("DBSIZE", strconv.Itoa(keys))
	expectCLI(g.t, g.front, 0, fmt.Sprintf("finds all %d keys", keys), "verify")
}

func TestADestinationWithoutRoomLosesAndHidesNoKey(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		for _, policy := range []string{"allkeys-lru", "noeviction"} {
			t.Run(policy, func(t *testing.T) {
				t.Parallel()
				const keys = 2000 // of 10 kB, of which half are to move
				g := startGrowth(t, start)
				g.Expect(`EVAL "for i=1,`+strconv.Itoa(keys)+` do redis.call('SETRANGE','big:'..i,9999,'x') end" 0`, "nil")
				destination, add := testkit.Dial(t, g.added.Addr()), describe("new", g.added)
				setMemory(destination, "3mb", policy)
				expectCLI(t, g.front, 1, "within its maxmemory", "add", add, "--dry-run")
				g.refuse("within its maxmemory", "add", add)

				destination.Expect("CONFIG SET maxmemory 0", "OK")
				g.moveSome()
				destination.Expect("CONFIG SET maxmemory 3mb", "OK")
				g.Expect("CONFIG SET reshard-rate 0", "OK")
				g.awaitMoveProblem("no room")
				for i := 1; i <= keys; i++ {
					g.Expect(fmt.Sprint("STRLEN big:", i), "10000")
				}
				g.Expect("MSET fresh:1 a fresh:2 b fresh:3 c", "OK")
				if evicted := destination.Info("stats", "evicted_keys"); evicted != "0" {
					t.Errorf("%s keys were evicted", evicted)
				}
				destination.Expect("CONFIG SET maxmemory 100mb", "OK")
				g.settle()
				g.expectAtRest(growthKeys + keys + 3)
			})
		}
	})
}

func TestACacheMayBeForcedToEvict(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start)
		g.Expect(`EVAL "for i=1,2000 do redis.call('SETRANGE','big:'..i,9999,'x') end" 0`, "nil")
		setMemory(testkit.Dial(t, g.added.Addr()), "8mb", "allkeys-lru")
		expectCLI(t, g.front, 0, "Risk (eviction)", "add", describe("new", g.added), "--force")
	})
}

func TestADeadOrFrozenDestinationCostsOnlyItsOwnKeys(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		for name, fault := range map[string][2]func(*testkit.Process){
			"dead":   {(*testkit.Process).Kill, (*testkit.Process).Restart},
			"frozen": {(*testkit.Process).Pause, (*testkit.Process).Resume},
		} {
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				g := startGrowth(t, start, "--appendonly", "yes")
				moved := g.moveSome()
				fault[0](g.added)
				g.expectSourceServes()
				g.Expect("GET "+moved[0], "-ERR the key is moving, and shard new is unavailable...")
				expectCLI(t, g.front, 1, "shard remove new --force", "cancel")
				g.expectSourceServes()
				fault[1](g.added)
				g.hurry()
				expectFilled(t, g.Client, growthKeys)
				g.expectAtRest(growthKeys)
			})
		}
	})
}

func TestADeadSourceCostsOnlyItsOwnKeys(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start, "--appendonly", "yes")
		moved := g.moveSome()
		g.old.Kill()
		g.awaitMoveProblem("shard old is unavailable")
		g.Expect("DEL "+moved[0], "1")
		for _, key := range moved[1:] {
			g.Expect("INCRBY "+key+" 0", strings.TrimPrefix(key, "key:"))
		}
		g.old.Restart()
		g.hurry()
		g.expectAtRest(growthKeys - 1)
	})
}

func TestAFrozenDestinationDelaysNoOtherShardsFailover(t *testing.T) {
	rareFault(t)
	t.Parallel()
	start := server(storageNode)
	nodes, from, to := start.replicaSet(t, 1), start(t), start(t)
	a := supervised(t, startProxy(t, "--shard", describe("a", nodes...), "--shard", describe("from", from), "--shard", describe("to", to),
		"--pin", "key: from", "--pin", "other a", "--shard-timeout", "10m").Addr())
	fill(a.Client, 100)
	a.beginSlowly("pin", "key:", "to")
	to.Pause()
	a.Expect("CONFIG SET reshard-rate 0", "OK")
	a.begin("cancel")
	nodes[0].Kill()
	a.awaitPrimary(nodes[1])
	a.Await("SET other v", "OK")
}

func TestAShardThatIsLostForGoodCanBeGivenUp(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		t.Run("in a move", func(t *testing.T) {
			g := startGrowth(t, start)
			g.moveSome()
			g.added.Kill()
			g.awaitMoveProblem("shard new is unavailable")
			left := len(clientKeysOn(t, g.old.Addr()))
			expectCLI(t, g.front, 0, "all keys on shard new are lost", "remove", "new", "--force")
			g.expectAtRest(left)
		})
		t.Run("at rest", func(t *testing.T) {
			g := startGrowth(t, start)
			g.change("add", describe("new", g.added))
			g.change("pin", "job:", "new")
			g.added.Kill()
			g.refuse("pinned", "remove", "new")
			expectCLI(t, g.front, 0, `those of 8192 slots, and those that start with "job:"`, "remove", "new", "--force")
			g.expectAtRest(len(keysOn(t, g.old.Addr())))
			fill(g.Client, growthKeys)
			g.Expect("SET job:1 v", "OK")
		})
	})
}

func TestADestinationThatIsLessSafeIsRefusedOrWaitedFor(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start, "--appendonly", "yes")
		g.refuse("no append-only log", "add", describe("new", start(t)))
		unsynchronised := start(t, "--replicaof", "127.0.0.1 "+strconv.Itoa(testkit.Port(t)))
		g.refuse("has synchronised", "add", describe("new", g.added, unsynchronised))

		g.moveSome()
		testkit.Dial(t, g.added.Addr()).Expect("CONFIG SET appendonly no", "OK")
		g.awaitMoveProblem("no append-only log")
		g.Expect("CONFIG SET reshard-rate 0", "OK")
		expectFilled(t, g.Client, growthKeys) // which moves them all
		g.Await("DBSIZE", strconv.Itoa(growthKeys))
		expectCLI(t, g.front, 0, "complete", "resume", "--force")
		g.expectAtRest(growthKeys)
	})
}

func TestADestinationThatRestartsFromASnapshotLosesNoMovedKey(t *testing.T) {
	rareFault(t)
	eachRelease(t, func(t *testing.T, start server) {
		g := startGrowth(t, start, "--save", "3600 1000000")
		g.moveSome()
		expectFilled(t, g.Client, growthKeys)
		g.added.Restart()
		g.hurry()
		g.expectAtRest(growthKeys)
		g.old.Restart()
		g.added.Restart()
		g.expectAtRest(growthKeys)
		expectFilled(t, g.Client, growthKeys)
	})
}

func TestASourceThatRestartsFromASnapshotBringsNoKeyBack(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start)
		testkit.Dial(t, g.old.Addr()).Expect("SAVE", "OK")
		moved := g.moveSome()
		g.Expect("DEL "+moved[0], "1")
		g.Expect("SET "+moved[1]+" newer", "OK")
		g.old.Restart()
		g.hurry()
		g.Await("MGET "+moved[0]+" "+moved[1], `[nil "newer"]`)
		g.expectAtRest(growthKeys - 1)
	})
}

func TestABareKeyMovesWithTheTagOfItsName(t *testing.T) {
	rareFault(t)
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 2)
		a := manage(t, stack.Proxy(t, shards[:1]))
		fill(a.Client, 200) // to keep the scan busy
		const names = 20
		for i := range names {
			a.Expect(fmt.Sprintf("MSET b%d 1000 {c%[1]d}:x 1000", i), "OK")
		}
		a.beginSlowly("add", "s1="+shards[1])
		for i := range names {
			a.Expect(fmt.Sprintf(`EVAL "return redis.call('INCR', ARGV[1])" 1 {b%d}:x b%[1]d`, i), "1001")
			a.Expect(fmt.Sprintf(`EVAL "return redis.call('INCR', ARGV[1])" 1 c%d {c%[1]d}:x`, i), "1001")
		}
		a.hurry()
		a.Expect("DBSIZE", strconv.Itoa(200+2*names))
	})
}

func TestAKeyWrittenOnTheWrongSideNeverTakesTheRealOnesPlace(t *testing.T) {
	rareFault(t)
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 2)
		a := manage(t, stack.Proxy(t, shards, "--pin", "key: s0"))
		fill(a.Client, 200)
		a.beginSlowly("pin", "key:", "s1")
		key := slices.Max(clientKeysOn(t, shards[0]))
		testkit.Dial(t, shards[1]).Expect("SET "+key+" stray", "OK")
		a.hurry()
		expectFilled(t, a.Client, 200)
		others := a.Value("KEYS", conflictPrefix+"*:"+key).Elems
		if len(others) != 1 || a.Do("GET", string(others[0].Str)) != `"stray"` {
			t.Errorf("the other value is kept in %d keys", len(others))
		}
	})
}

func TestAMoveThatTheShardsWouldNotAllowIsRefusedOrStalls(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		old, added := start(t), start(t)
		allow := func(rules string) {
			for _, node := range []*testkit.Process{old, added} {
				testkit.Dial(t, node.Addr()).Expect("ACL SETUSER proxy on >secret ~* &* +@all "+rules, "OK")
			}
		}
		allow("")
		a := manage(t, startProxy(t, "--shard", describe("old", old), "--shard-user", "proxy", "--shard-password", "secret").Addr())
		fill(a.Client, 200)
		for _, rules := range []string{"-@admin", "-dump", "-memory", "-restore", "-watch", "-scan", "resetkeys ~key:*"} {
			allow(rules)
			a.refuse("refuse", "add", describe("new", added))
		}
		allow("")
		a.beginSlowly("add", describe("new", added))
		allow("-dump")
		for _, key := range clientKeysOn(t, old.Addr()) {
			a.Expect("EXISTS "+key, "1")
		}
		a.awaitMoveProblem("DUMP was refused")
		allow("")
		a.hurry()
		expectFilled(t, a.Client, 200)
	})
}
