package fleet

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// disturbance takes every key that starts with "key:" to another server. It calls
// during, if it can, while the keys are in passage.
type disturbance func(during func())

// eachDisturbance runs a test through a move and through a planned switch, over both
// kinds of server.
func eachDisturbance(t *testing.T, test func(t *testing.T, front string, disturb disturbance)) {
	eachServer(t, func(t *testing.T, start server) {
		t.Run("move", func(t *testing.T) {
			front := stack.Proxy(t, []string{start(t).Addr(), start(t).Addr()}, "--pin", "key: s0", "--hot-rule", "key: always")
			a := manage(t, front)
			fill(a.Client, 200)
			test(t, front, func(during func()) {
				a.beginSlowly("pin", "key:", "s1")
				during()
				a.hurry()
			})
		})
		t.Run("switch", func(t *testing.T) {
			nodes := start.replicaSet(t, 1)
			front := stack.Proxy(t, []string{nodes[0].Addr() + "," + nodes[1].Addr()}, "--hot-rule", "key: always")
			a := manage(t, front)
			fill(a.Client, 200)
			test(t, front, func(during func()) {
				a.change("failover", "s0")
				if primary := a.status().Shards[0].Primary.Addr; primary != nodes[1].Addr() {
					t.Fatalf("the primary is still %s", primary)
				}
				during()
			})
		})
	})
}

func TestClientsNoticeNothingButAFailedWatch(t *testing.T) {
	eachDisturbance(t, func(t *testing.T, front string, disturb disturbance) {
		writer := testkit.Dial(t, front)
		var checks []func()
		for _, scenario := range []func(*testing.T, string, *testkit.Client) (during, after func()){
			blockedClients, watchers, subscribers, hotReaders, scanners,
		} {
			during, after := scenario(t, front, writer)
			checks = append(checks, during)
			defer func() {
				if !t.Failed() {
					after()
				}
			}()
		}
		disturb(func() {
			for _, check := range checks {
				check()
			}
		})
	})
}

func blockedClients(t *testing.T, front string, writer *testkit.Client) (during, after func()) {
	early, late, stream, timed, unblocked := testkit.Dial(t, front), testkit.Dial3(t, front), testkit.Dial(t, front), testkit.Dial(t, front), testkit.Dial(t, front)
	id := unblocked.Do("CLIENT", "ID")
	writer.Expect("XADD key:stream 1-0 f old", `"1-0"`)
	early.Send("BLPOP", "key:early", "0")
	late.Send("BLMPOP", "100", "1", "key:late", "LEFT")
	stream.Send("XREAD", "BLOCK", "100000", "STREAMS", "key:stream", "$")
	unblocked.Send("BZPOPMIN", "key:never", "0")
	testkit.Eventually(t, "the clients to block", func() bool { return writer.Info("clients", "blocked_clients") == "4" })
	stream.ExpectSilence(200 * time.Millisecond) // time for XREAD to reach its shard
	timed.Send("BRPOP", "key:never", "0.5")
	return func() {
			writer.Expect("XADD key:stream 2-0 f new", `"2-0"`)
			writer.Expect("RPUSH key:early a b", "2")
			early.ExpectNext(`["key:early" "a"]`)
			stream.ExpectNext(`[["key:stream" [["2-0" ["f" "new"]]]]]`)
		}, func() {
			writer.Expect("RPUSH key:late c", "1")
			late.ExpectNext(`["key:late" ["c"]]`)
			writer.Expect("LRANGE key:early 0 -1", `["b"]`)
			timed.ExpectNext("nil")
			writer.Expect("CLIENT UNBLOCK "+id+" ERROR", "1")
			unblocked.ExpectNext("-UNBLOCKED...")
		}
}

func watchers(t *testing.T, front string, writer *testkit.Client) (during, after func()) {
	before, within := testkit.Dial(t, front), testkit.Dial(t, front)
	exec := func(client *testkit.Client, key, want string) {
		client.Expect("MULTI", "OK")
		client.Expect("INCR "+key, "QUEUED")
		client.Expect("EXEC", want)
	}
	before.Expect("WATCH key:10", "OK")
	return func() {
			writer.Expect("SET key:10 50", "OK")
			exec(before, "key:10", "nil")
			before.Expect("WATCH key:10", "OK")
			exec(before, "key:10", "[51]")
			within.Expect("WATCH key:11", "OK")
		}, func() {
			exec(within, "key:11", "[12]")
		}
}

func subscribers(t *testing.T, front string, writer *testkit.Client) (during, after func()) {
	listener := testkit.Dial(t, front)
	writer.Expect("CONFIG SET notify-keyspace-events Eg", "OK")
	listener.Expect("SUBSCRIBE key:news", `["subscribe" "key:news" 1]`)
	listener.Expect("SUBSCRIBE __keyevent@0__:del", `["subscribe" "__keyevent@0__:del" 2]`)
	writer.Expect("MSET key:gone:1 x key:gone:2 x", "OK")
	check := func(n string) func() {
		return func() {
			writer.Expect("PUBLISH key:news "+n, "1")
			listener.ExpectNext(`["message" "key:news" "` + n + `"]`)
			// The list that a blocked client has emptied is deleted too.
			writer.Expect("DEL key:gone:"+n, "1")
			for got := listener.Receive(); got != `["message" "__keyevent@0__:del" "key:gone:`+n+`"]`; got = listener.Receive() {
				if got != `["message" "__keyevent@0__:del" "key:late"]` {
					t.Fatalf("the subscriber got %s", got)
				}
			}
		}
	}
	return check("1"), check("2")
}

func hotReaders(t *testing.T, front string, writer *testkit.Client) (during, after func()) {
	reader, value := testkit.Dial(t, front), 1000
	check := func() {
		hits := writer.Info("hot", "hot_hits")
		testkit.Eventually(t, "a read from the hot tier", func() bool {
			value++
			writer.Expect(fmt.Sprint("SET key:20 ", value), "OK")
			for range 3 {
				reader.Expect("GET key:20", strconv.Quote(strconv.Itoa(value)))
			}
			return writer.Info("hot", "hot_hits") != hits
		})
	}
	check()
	return check, check
}

// scanner is one walk of SCAN over the keys that fill has made.
type scanner struct {
	client *testkit.Client
	cursor string
	seen   map[string]bool
}

func (s *scanner) step() {
	page := s.client.Value("SCAN", s.cursor, "COUNT", "20")
	s.cursor = string(page.Elems[0].Str)
	for _, key := range page.Elems[1].Elems {
		s.seen[string(key.Str)] = true
	}
}

func (s *scanner) finish(t *testing.T) {
	for s.cursor != "0" {
		s.step()
	}
	for i := range 200 {
		if key := fmt.Sprint("key:", i); !s.seen[key] {
			t.Fatalf("SCAN missed %s", key)
		}
	}
}

func scanners(t *testing.T, front string, writer *testkit.Client) (during, after func()) {
	begin := func() *scanner {
		s := &scanner{testkit.Dial(t, front), "0", map[string]bool{}}
		s.step()
		return s
	}
	across, into, outOf := begin(), begin(), (*scanner)(nil)
	return func() {
			into.step()
			for i := 100; i < 150; i++ {
				writer.Expect(fmt.Sprint("EXISTS key:", i), "1") // which moves it
			}
			into.finish(t)
			outOf = begin()
			if keys := writer.Value("KEYS", "key:1??").Elems; len(keys) != 100 {
				t.Fatalf("KEYS found %d keys, want 100", len(keys))
			}
		}, func() {
			across.finish(t)
			outOf.finish(t)
		}
}

func TestCommandsThatReachUnnamedKeysStayCorrectOrAreRefusedInAMove(t *testing.T) {
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		front := stack.Proxy(t, kind.Shards(t, 2), "--pin", "job: s0")
		a := manage(t, front)
		fill(a.Client, 200)
		const groups = 20
		for i := range groups {
			a.Expect(fmt.Sprintf("MSET {%d}:a 1 {%[1]d}:b 2 {%[1]d}:weight:x 3", i), "OK")
			a.Expect(fmt.Sprintf("SADD {%d}:set x", i), "1")
		}
		a.Expect("MSET job:a 1 job:b 2", "OK")
		a.beginSlowly("pin-db", "0", "s1")
		a.Expect(`EVAL "return redis.call('GET', 'job:b')" 0`, `"2"`)
		a.hurry()
		a.change("unpin-db", "0")
		a.change("unpin", "job:")

		a.beginSlowly("remove", "s0")
		for i := range groups {
			if i%2 == 0 {
				a.Expect(fmt.Sprintf(`EVAL "return redis.call('INCR', ARGV[1])" 1 {%d}:a {%[1]d}:b`, i), "3")
			}
			a.Expect(fmt.Sprintf("SORT {%d}:set BY nosort GET {%[1]d}:weight:*", i), `["3"]`)
		}
		a.Expect("SORT {0}:set BY weight:*", "-ERR SORT with a pattern...")
		a.Expect("FLUSHALL", "-ERR FLUSHALL is refused while keys are moving...")
		a.Expect("MULTI", "OK")
		a.Expect("SWAPDB 0 1", "QUEUED")
		a.Expect("EXEC", "-EXECABORT...")
		a.Expect("MOVE key:1 3", "1")
		a.hurry()
		a.Expect("DBSIZE", strconv.Itoa(199+4*groups+2))
		a.Expect("FLUSHALL", "OK")
	})
}

func TestNothingIsRefusedOnceAMoveShowsAsComplete(t *testing.T) {
	t.Parallel()
	a := manage(t, stack.Proxy(t, stack.Kind(stack.Storage).Shards(t, 2)))
	for i := range testkit.Size(2, 10) {
		a.begin("pin", "job:", fmt.Sprint("s", i%2))
		// There is no pause: a loop hears of the end only a moment after it is stored.
		for deadline, moving := time.Now().Add(time.Minute), true; moving && time.Now().Before(deadline); {
			a.Send("INFO", "shards")
			a.Send("FLUSHALL")
			moving = strings.Contains(a.Receive(), "resharding:1")
			if flushed := a.Receive(); !moving && flushed != "OK" {
				t.Fatalf("after move %d, FLUSHALL gave %s", i, flushed)
			}
		}
	}
}

func TestAScriptFindsTheKeysOfANewPinOnEveryShard(t *testing.T) {
	for name, words := range map[string][]string{"prefix": {"pin", "key:", "s0"}, "database": {"pin-db", "0", "s0"}} {
		for first := range 3 {
			t.Run(fmt.Sprint(name, " from s", first), func(t *testing.T) {
				t.Parallel()
				const keys = 60
				shards := stack.Kind(stack.Storage).Shards(t, 3)
				a := manage(t, stack.Proxy(t, shards))
				fill(a.Client, keys)
				declared := keysOn(t, shards[first])[0]
				a.beginSlowly(words...)
				for i := range keys {
					a.Expect(fmt.Sprintf(`EVAL "return redis.call('INCRBY', ARGV[1], 0)" 1 %s key:%d`, declared, i), strconv.Itoa(i))
					declared = fmt.Sprint("key:", i)
				}
				a.hurry()
				expectFilled(t, a.Client, keys)
			})
		}
	}
}

func TestRandomKeyHidesUnfinishedCopies(t *testing.T) {
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 2)
		a := manage(t, stack.Proxy(t, shards, "--pin", "key: s0"))
		fill(a.Client, 200)
		a.beginSlowly("pin", "key:", "s1")
		destination := testkit.Dial(t, shards[1])
		destination.Expect("SELECT 1", "OK")
		destination.Expect("SET "+partialPrefix+"x part", "OK")
		a.Expect("SELECT 1", "OK")
		a.Expect("RANDOMKEY", "nil")
		destination.Expect("SET key:whole v", "OK")
		for range 20 {
			a.Expect("RANDOMKEY", `"key:whole"`)
		}
	})
}
