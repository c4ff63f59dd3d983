package fleet

import (
	"fmt"
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

// limitMemory sets a node's maxmemory to a percentage of what it uses now.
func limitMemory(t *testing.T, node *testkit.Process, percent int, policy string) {
	client := testkit.Dial(t, node.Addr())
	// Redis would spend 24 KB on each command's first use, and so most of the room that a small node is left.
	client.Do("CONFIG", "SET", "latency-tracking", "no")
	setMemory(client, strconv.Itoa(number(t, client.Info("memory", "used_memory"))*percent/100), policy)
}

func setMemory(client *testkit.Client, limit, policy string) {
	client.Expect("CONFIG SET maxmemory-policy "+policy, "OK")
	client.Expect("CONFIG SET maxmemory "+limit, "OK")
}

func (g *growth) addBulk(keys, bytes int) {
	g.t.Helper()
	g.Expect(fmt.Sprintf(`EVAL "for i=1,%d do redis.call('SET','big:'..i,string.rep('x',%d)) end" 0`, keys, bytes), "nil")
}

func TestADestinationThatHasEvictedBringsNoOldValueBack(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start, "--appendonly", "yes")
		destination := testkit.Dial(t, g.added.Addr())
		g.beginSlowly("add", describe("new", g.added))
		destination.Expect("CONFIG SET appendonly no", "OK") // so that no checkpoint drops the originals
		g.awaitMoveProblem("no append-only log")
		for i := range 40 {
			g.Expect(fmt.Sprint("DEL key:", i), "1")
		}
		setMemory(destination, "1", "allkeys-lru")
		destination.Await("DBSIZE", "0")
		destination.Expect("CONFIG SET maxmemory 0", "OK")
		g.old.Restart()
		g.begin("force", "resume")
		g.hurry()
		for i := range 40 {
			g.Await(fmt.Sprint("GET key:", i), "nil")
		}
		if keys := keysOn(t, g.old.Addr()); len(keys) != len(clientKeysOn(t, g.old.Addr())) {
			t.Errorf("the source is left with %q", keys)
		}
	})
}

func TestASourceThatIsAboutToEvictIsRelievedWithoutThat(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		const keys = 20000
		g := startGrowth(t, start, "--save", "3600 1000000")
		g.addBulk(keys, 300)
		limitMemory(t, g.old, 108, "allkeys-lru")
		expectCLI(t, g.front, 0, "near the limit at which it evicts", "add", describe("new", g.added))
		g.Expect("DBSIZE", strconv.Itoa(growthKeys+keys))
	})
}

func TestKeysAreServedWhenBothEndsAreNearlyFull(t *testing.T) {
	rareFault(t)
	eachServer(t, func(t *testing.T, start server) {
		g := startGrowth(t, start)
		g.addBulk(500, 10000)
		g.moveSome()
		limitMemory(t, g.old, 108, "noeviction")
		limitMemory(t, g.added, 108, "noeviction")
		expectFilled(t, g.Client, growthKeys)
		g.awaitMoveProblem("no room")
		g.begin("cancel")
		expectFilled(t, g.Client, growthKeys)
		g.hurry()
		g.expectAtRest(growthKeys + 500)
	})
}

func TestForceGivesUpAShardOnlyWhenThatIsMeant(t *testing.T) {
	rareFault(t)
	t.Parallel()
	g := startGrowth(t, storageNode)
	g.change("add", describe("new", g.added))
	testkit.Dial(t, g.added.Addr()).Expect(`CONFIG SET save "3600 1"`, "OK")
	g.refuse("saves nothing to disk", "remove", "new")
	g.added.Kill()
	g.refuse("run the command again", "force", "remove", "new")
	g.change("force", "remove", "new")
}

func TestAdviceNamesNoShardToGiveUpWhileSeveralAreAway(t *testing.T) {
	rareFault(t)
	t.Parallel()
	g := startGrowth(t, storageNode, "--appendonly", "yes")
	moved := g.moveSome()
	g.begin("cancel")
	g.old.Kill()
	g.added.Kill()
	g.awaitMoveProblem("shards new and old are unavailable")
	g.added.Restart()
	g.awaitMoveProblem("shard remove old --force")
	g.change("force", "remove", "old")
	g.Await("DBSIZE", strconv.Itoa(len(keysOn(t, g.added.Addr()))))
	if len(moved) == 0 || g.status().Shards[0].Name != "new" {
		t.Errorf("%d keys had moved, and the shards are %+v", len(moved), g.status().Shards)
	}
}
