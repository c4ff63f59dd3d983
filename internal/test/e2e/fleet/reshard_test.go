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

// eachKind is eachServer for shards that no test kills, so that storage nodes can run in this process.
func eachKind(t *testing.T, test func(t *testing.T, kind stack.Kind)) {
	overStorageAndRedis[stack.Kind](t, stack.Storage, stack.Redis, test)
}

func homes(t *testing.T, shards []string) map[string]int {
	home := map[string]int{}
	for i, addr := range shards {
		for _, key := range keysOn(t, addr) {
			if other, twice := home[key]; twice {
				t.Fatalf("%s is on shards %d and %d", key, other, i)
			}
			home[key] = i
		}
	}
	return home
}

func TestGrowingAndShrinkingUnderLoadLosesNothingAndMovesLittle(t *testing.T) {
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		const keys = 8000
		shards := kind.Shards(t, 4)
		front := stack.Proxy(t, shards[:3], "--hot-rule", "counter: always")
		a := manage(t, front)
		fill(a.Client, keys)
		load := startLoad(t, false, front)
		for _, step := range []struct {
			words []string
			share float64 // the least that can move
		}{
			{[]string{"add", "s3=" + shards[3]}, 1.0 / 4},
			{[]string{"remove", "s0"}, 1.0 / 4},
			{[]string{"remove", "s1"}, 1.0 / 3},
		} {
			before := homes(t, shards)
			a.change(append([]string{"rate", "8000"}, step.words...)...)
			moved := 0
			for key, home := range homes(t, shards) {
				if strings.HasPrefix(key, "key:") && home != before[key] {
					moved++
				}
			}
			if limit := 1.1 * step.share * keys; moved == 0 || float64(moved) > limit {
				t.Errorf("%v moved %d keys, want at most %.0f", step.words, moved, limit)
			}
			load.letRun()
		}
		load.finish(front)
		expectFilled(t, a.Client, keys)
		if left := append(keysOn(t, shards[0]), keysOn(t, shards[1])...); len(left) > 0 {
			t.Errorf("the removed shards still have %q", left)
		}
		if a.Info("hot", "hot_hits") == "0" {
			t.Error("the hot tier took no part")
		}
	})
}

func TestEveryTypeExpiryAndDatabaseMovesBetweenKindsOfServer(t *testing.T) {
	t.Parallel()
	front := stack.Proxy(t, []string{stack.Storage(t)})
	a := manage(t, front)
	large := strconv.Itoa(testkit.Size(300, 30000)) // elements of 100 bytes; in a long run the key goes in pieces
	grow := func(key, verb, arguments string) string {
		return `EVAL "for i=1,` + large + ` do local e=string.rep('x',100)..i; redis.call('` + verb + `',KEYS[1],` + arguments + `) end" 1 ` + key
	}
	for _, line := range []string{
		`SET text "a\x00\xff" EX 5000`, `SET far x PXAT 9000000000000000`, `SET "" ""`, "RPUSH list a b", "HSET hash f v", "SADD set 1 a", "ZADD zset 1.5 a inf b",
		"XADD stream 1-1 f v", "XGROUP CREATE stream g 0", "XREADGROUP GROUP g c STREAMS stream >", "PFADD hll a b",
		grow("large-text", "APPEND", "e"), grow("large-list", "RPUSH", "e"), grow("large-hash", "HSET", "e,i"), grow("large-set", "SADD", "e"),
		grow("large-zset", "ZADD", "i/7,e"), grow("large-stream", "XADD", "i..'-0','f',e"), "EXPIRE large-hash 5000",
		`FUNCTION LOAD "#!lua name=lib\nredis.register_function('one', function() return 1 end)"`,
		"SELECT 9", "SET text nine", "SELECT 0",
	} {
		words, _ := testkit.Words(line)
		if reply := a.Do(words...); strings.HasPrefix(reply, "-") {
			t.Fatalf("%s: %s", line, reply)
		}
	}
	reads := [][]string{
		{"GET", "text"}, {"GET", ""}, {"LRANGE", "list", "0", "-1"}, {"HGETALL", "hash"}, {"SORT", "set", "ALPHA"}, {"ZRANGE", "zset", "0", "-1", "WITHSCORES"},
		{"XPENDING", "stream", "g"}, {"PFCOUNT", "hll"}, {"GET", "large-text"}, {"LRANGE", "large-list", "0", "-1"}, {"HLEN", "large-hash"},
		{"HGET", "large-hash", strings.Repeat("x", 100) + "77"}, {"SORT", "large-set", "ALPHA"}, {"ZRANGE", "large-zset", "0", "-1", "WITHSCORES"},
		{"XLEN", "large-stream"}, {"TTL", "large-list"}, {"TTL", "list"}, {"EXISTS", "far"}, {"DBSIZE"},
	}
	var want []string
	for _, read := range reads {
		want = append(want, a.Do(read...))
	}
	for i, next := range []string{redis70(t), stack.Storage(t)} {
		name := stack.ShardName(i + 1)
		a.change("add", name+"="+next+",weight=60000")
		a.change("remove", stack.ShardName(i))
		for j, read := range reads {
			if got := a.Do(read...); got != want[j] {
				t.Errorf("on %s, %v = %.100s, want %.100s", name, read, got, want[j])
			}
		}
		for _, key := range []string{"text", "large-hash"} {
			if ttl := number(t, a.Do("TTL", key)); ttl < 4800 || ttl > 5001 {
				t.Errorf("on %s, %s expires in %d s, want about 5000", name, key, ttl)
			}
		}
	}
	a.Expect("FCALL one 0", "1")
	a.Expect("SELECT 9", "OK")
	a.Expect("GET text", `"nine"`)
}

func TestPinsAndWeightsMoveKeys(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 2)
	a := manage(t, stack.Proxy(t, shards))
	fill(a.Client, 1000)
	expectOnFirst := func(least, most int) {
		t.Helper()
		if got := len(keysOn(t, shards[0])); got < least || got > most {
			t.Fatalf("the first shard has %d keys, want %d to %d", got, least, most)
		}
		expectFilled(t, a.Client, 1000)
	}
	a.change("pin", "key:", "s0")
	expectOnFirst(1000, 1000)
	a.refuse("pinned", "remove", "s0")
	a.change("pin-db", "0", "s1")
	expectOnFirst(0, 0)
	a.change("unpin", "key:")
	a.change("unpin-db", "0")
	expectOnFirst(400, 600)
	a.change("weight", "s0", "9")
	expectOnFirst(850, 950)
	a.change("set", "s1="+shards[1]+",weight=9")
	expectOnFirst(400, 600)
}

func TestChangesThatCouldLoseDataAreRefused(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 3)
	a := manage(t, stack.Proxy(t, shards[:2]))
	fill(a.Client, 100)
	testkit.Dial(t, shards[2]).Expect("SET precious 1", "OK")
	a.refuse("not empty", "add", "new="+shards[2])
	a.refuse("already a shard", "add", "s0="+shards[2])
	a.refuse("one place", "add", "new="+shards[0])
	a.refuse("already part of shard s0", "add", "new="+strings.Replace(shards[0], "127.0.0.1", "localhost", 1))
	a.refuse("a move needs it", "add", "new="+testkit.Addr(t))
	a.refuse("does not answer", "set", "s0="+testkit.Addr(t))
	a.refuse("no shard named", "remove", "other")
	a.refuse("last shard", "remove", "s0", "s1")
	a.refuse("no shard named", "pin", "p", "other")
	a.refuse("not a database", "pin-db", "16", "s0")
	a.refuse("weight", "weight", "s0", "0")
	a.refuse("no move", "cancel")
	a.refuse("lists no replica", "failover", "s0")
	a.refuse("unknown action", "grow")
	a.refuse("an action must follow", "dryrun")

	stray := keysOn(t, shards[0])[0]
	testkit.Dial(t, shards[1]).Expect("SET "+stray+" stale", "OK")
	a.refuse(stray, "remove", "s0")
	if status := a.status(); status.Move != nil || status.Cancelled != 0 || len(status.Shards) != 2 {
		t.Errorf("the refusals led to %+v", status)
	}
	expectFilled(t, a.Client, 100)
}

func TestCancellingBringsKeysBackWithTheirLaterWrites(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 2)
	front := stack.Proxy(t, shards[:1])
	a := manage(t, front)
	fill(a.Client, 500)
	load := startLoad(t, false, front)
	a.beginSlowly("add", "s1="+shards[1])
	a.refuse("a move is running", "weight", "s0", "2")
	load.letRun()
	a.begin("cancel")
	a.hurry()
	load.finish(front)
	expectFilled(t, a.Client, 500)
	if status, left := a.status(), keysOn(t, shards[1]); len(status.Shards) != 1 || len(left) > 0 {
		t.Errorf("after cancelling there are %d shards, and the new one has %q", len(status.Shards), left)
	}
}

func TestAFullShardCanBeRelieved(t *testing.T) {
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 2, "--requirepass", "secret")
		a := manage(t, stack.Proxy(t, shards[:1], "--shard-password", "secret"))
		fill(a.Client, 500)
		a.Expect("CONFIG SET maxmemory 1", "OK")
		a.change("add", "s1="+shards[1])
		expectFilled(t, a.Client, 500)
		a.Expect("DBSIZE", "500")
	})
}

func TestAMoveGoesOnAfterAnyProcessIsKilled(t *testing.T) {
	eachServer(t, func(t *testing.T, start server) {
		const keys = 3000
		old, added := start(t, "--appendonly", "yes"), start(t, "--appendonly", "yes")
		proxy := startProxy(t, "--shard", describe("old", old))
		fill(testkit.Dial(t, proxy.Addr()), keys)
		load := startLoad(t, true, proxy.Addr())
		manage(t, proxy.Addr()).begin("rate", "1000", "add", describe("new", added))
		for _, victim := range []*testkit.Process{proxy, old, added, proxy} {
			a := manage(t, proxy.Addr())
			moved := a.status().Move
			a.await("more keys to move", func(s fleetstatus.Status) bool { return s.Move == nil || s.Move.Moved > moved.Moved })
			victim.Restart()
		}
		a := manage(t, proxy.Addr())
		a.settle()
		load.finish(proxy.Addr())
		expectFilled(t, a.Client, keys)
		homes(t, []string{old.Addr(), added.Addr()})
	})
}

func TestTheCommandLineShowsAndChangesTheFleet(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Storage).Shards(t, 2)
	proxy := startProxy(t, "--shard", "a="+shards[0])
	front := proxy.Addr()
	fill(testkit.Dial(t, front), 600)
	expectCLI(t, front, 0, "To move: 8192 slots", "add", "b="+shards[1], "--dry-run")
	expectCLI(t, front, 0, `"placement": "slots",`, "list", "--json")
	expectCLI(t, front, 0, "keys moved\nThe move is complete.", "add", "b="+shards[1], "--rate", "1000")
	output, _ := shardCLI(t, front, "list")
	want := []string{"b", "up", shards[1], "1", "8192", strconv.Itoa(len(keysOn(t, shards[1])))}
	if lines := strings.Split(output, "\n"); len(lines) < 3 || !slices.Equal(strings.Fields(lines[2])[:len(want)], want) {
		t.Errorf("shard list printed\n%s\nwant a line %q", output, want)
	}
	expectCLI(t, front, 1, `no shard named "c"`, "remove", "c")
	expectCLI(t, front, 2, "did you mean remove?", "remvoe", "a")
	expectCLI(t, front, 2, "the form is", "weight", "a")

	proxy.Restart()
	client := testkit.Dial(t, front)
	expectFilled(t, client, 600)
	if line := client.Info("shards", "shard1"); !strings.HasPrefix(line, fmt.Sprintf("name=b,addr=%s,", shards[1])) {
		t.Errorf("INFO shards has %q", line)
	}
	testkit.Eventually(t, "the difference to be logged", func() bool { return strings.Contains(proxy.Log(), "warmfront shard remove b") })
}

func TestUpGrowsAndShrinksAcrossRestarts(t *testing.T) {
	t.Parallel()
	up := testkit.StartWarmfront(t, "up", "--http", "off", "--shards", "2")
	fill(testkit.Dial(t, up.Addr()), 300)
	expectCLI(t, up.Addr(), 1, "higher --shards", "add", "shard-3")
	up.Args = append(up.Args, "--shards", "3")
	up.Restart()
	expectCLI(t, up.Addr(), 1, "chooses its address", "add", "shard-3=127.0.0.1:1")
	expectCLI(t, up.Addr(), 0, "complete", "add", "shard-3")
	expectCLI(t, up.Addr(), 0, "complete", "remove", "shard-1")
	up.Restart()
	a := manage(t, up.Addr())
	a.Await("DBSIZE", "300")
	expectFilled(t, a.Client, 300)
	if shards := a.status().Shards; len(shards) != 2 || shards[1].Name != "shard-3" {
		t.Errorf("after the restart the shards are %+v", shards)
	}
}
