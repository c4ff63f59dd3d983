package hottier

import (
	"fmt"
	"io"
	"math"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/test/difftest"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// readsByKey has a use of every cacheable command. The key follows the first word.
var readsByKey = map[string][]string{
	"string": {"GET", "STRLEN", "GETRANGE 1 -2", "SUBSTR 0 1", "GETBIT 9", "BITCOUNT 0 9 BIT", "BITPOS 1", "BITFIELD_RO GET u8 0", "TYPE"},
	"hash":   {"HGET f", "HMGET f g", "HGETALL", "HKEYS", "HVALS", "HLEN", "HEXISTS f", "HSTRLEN f"},
	"list":   {"LRANGE 0 -1", "LINDEX -1", "LLEN", "LPOS b", "LRANGE 0 x"},
	"set":    {"SMEMBERS", "SCARD", "SISMEMBER 1", "SMISMEMBER 1 9"},
	"zset": {
		"ZRANGE 0 -1 WITHSCORES", "ZREVRANGE 0 0", "ZRANGEBYSCORE (0 +inf", "ZREVRANGEBYSCORE 9 0", "ZRANGEBYLEX - +", "ZREVRANGEBYLEX + -",
		"ZSCORE a", "ZMSCORE a z", "ZRANK b", "ZREVRANK b", "ZCARD", "ZCOUNT 0 1", "ZLEXCOUNT - +",
	},
	"geo": {"GEOPOS a", "GEODIST a b", "GEOHASH a", "GEOSEARCH FROMMEMBER a BYRADIUS 500 km ASC", "GEORADIUS_RO 13 38 100 km", "GEORADIUSBYMEMBER_RO a 1 km"},
}

func TestEveryCacheableReadIsLocalAndAgreesWithTheShard(t *testing.T) {
	t.Parallel()
	for spec := range command.All() {
		if spec.Is(command.FlagCacheable) && !regexp.MustCompile(`(?i)"`+spec.Name+`[ "]`).MatchString(fmt.Sprintf("%q", readsByKey)) {
			t.Errorf("readsByKey lacks %s", spec.Name)
		}
	}
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shard := kind(t)
		addr := stack.Proxy(t, []string{shard}, everyKeyHot()...)
		for _, dial := range []func(testing.TB, string) *testkit.Client{testkit.Dial, testkit.Dial3} {
			c, direct := dial(t, addr), dial(t, shard)
			for _, line := range []string{
				"FLUSHALL", "SET string text", `SET empty ""`, "HSET hash f 1 e 2", "RPUSH list a b", "SADD set 2 1", "ZADD zset 0.1 a 2 b", "GEOADD geo 13 38 a 15 37 b",
			} {
				do(t, c, line)
			}
			for own, reads := range readsByKey {
				for _, read := range reads {
					name, rest, _ := strings.Cut(read, " ")
					for _, key := range []string{own, "missing", "empty", "list"} {
						line := name + " " + key + " " + rest
						awaitLocal(t, c, line, do(t, direct, line))
					}
				}
			}
			for _, line := range []string{"HSCAN hash 0", "SRANDMEMBER set", "TTL string", "OBJECT ENCODING hash"} {
				if hitsOf(t, c, line, "...") > 0 {
					t.Errorf("%s was answered locally", line)
				}
			}
		}
	})
}

func TestACopyKeepsWhatTheShardsEncodingShows(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shard := kind(t, "--zset-max-listpack-entries", "0", "--hash-max-listpack-value", "1000")
		c, direct := testkit.Dial(t, stack.Proxy(t, []string{shard}, everyKeyHot()...)), testkit.Dial(t, shard)
		c.Expect("ZADD zset -0 a", "1")
		for i := range 20 {
			c.Do("HSET", "hash", fmt.Sprint("f", i), strings.Repeat("v", 100))
		}
		for _, line := range []string{"ZSCORE zset a", "HKEYS hash"} {
			awaitLocal(t, c, line, do(t, direct, line))
		}
	})
}

func TestTheProxyAgreesWithRedisWhenEveryKeyIsHot(t *testing.T) {
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for _, depth := range []int{1, 8} {
			t.Run(fmt.Sprint("depth ", depth), func(t *testing.T) {
				if depth == 1 {
					testkit.RequireLong(t, "it makes a round trip for each command")
				}
				addr := stack.Proxy(t, []string{kind(t)}, everyKeyHot()...)
				difftest.Run(t, difftest.Server(addr), difftest.Options{Commands: 4000, Depth: depth})
				if hits := counter(t, testkit.Dial(t, addr), "hot_hits"); hits < 200 {
					t.Errorf("only %d reads were local", hits)
				}
			})
		}
	})
}

func TestAKeyBecomesLocalByBeingRead(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		c := testkit.Dial(t, stack.Proxy(t, kind.Shards(t, 2)))
		c.Expect("MSET hot 1 cold 2", "OK")
		if hitsOf(t, c, "GET hot", `"1"`) > 0 {
			t.Error("the first read was local")
		}
		c.SendRaw(strings.Repeat("GET hot\r\n", 100))
		for range 100 {
			c.ExpectNext(`"1"`)
		}
		if hits := hitsOf(t, c, "MGET cold hot missing hot", `["2" "1" nil "1"]`); hits != 2 {
			t.Errorf("%d keys of the MGET were local", hits)
		}
		if keys, fills := counter(t, c, "hot_keys"), counter(t, c, "hot_fills"); keys != 1 || fills != 1 || counter(t, c, "hot_memory") == 0 {
			t.Errorf("INFO shows %d keys and %d fills", keys, fills)
		}
	})
}

func TestDatabasesKeepTheirOwnCopies(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		c := testkit.Dial(t, stack.Proxy(t, kind.Shards(t, 2), everyKeyHot("--hot-max-stale", "0")...))
		c.SendRaw("SET k zero\r\nSELECT 15\r\nSET k last\r\n" + strings.Repeat("GET k\r\nSELECT 1\r\nGET k\r\nSELECT 0\r\nGET k\r\nSELECT 15\r\n", 3))
		for _, want := range strings.Fields("OK OK OK" + strings.Repeat(` "last" OK nil OK "zero" OK`, 3)) {
			c.ExpectNext(want)
		}
		if keys := counter(t, c, "hot_keys"); keys != 3 {
			t.Errorf("there are %d copies", keys)
		}
	})
}

func TestAPipelineThatNeverRunsEmptyStillBecomesLocal(t *testing.T) {
	t.Parallel()
	const reads = 20_000
	for read, want := range map[string]string{"GET k\r\n": "nil", "MGET k\r\n": "[nil]"} {
		c := testkit.Dial(t, stack.Proxy(t, []string{stack.Storage(t)}))
		sent := make(chan error, 1)
		go func() { sent <- c.Write([]byte(strings.Repeat(read, reads))) }()
		for range reads {
			c.ExpectNext(want)
		}
		if err, misses := <-sent, counter(t, c, "hot_misses"); err != nil || misses > 1000 {
			t.Errorf("%d of %d %q were forwarded: %v", misses, reads, read, err)
		}
	}
}

func TestForwardedAndLocalGETsAllocateNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("-short is for the race detector, under which an attempt lasts long enough to count the timers' allocations")
	}
	const depth, batches, attempts, busyAttempts = 64, 200, 5, 40
	for name, c := range map[string]struct {
		key   func(i int) string
		flags []string
		local bool
	}{
		"forwarded": {func(i int) string { return fmt.Sprint("k", i) }, nil, false},
		"local":     {func(int) string { return "k" }, nil, true},
		"strict":    {func(int) string { return "k" }, []string{"--hot-max-stale", "0"}, true},
	} {
		t.Run(name, func(t *testing.T) {
			client := testkit.Dial(t, stack.Proxy(t, stack.Kind(stack.Storage).Shards(t, 2), c.flags...))
			client.Expect("SET k v", "OK")
			requests, replySize := make([][]byte, batches), map[bool]int{false: len("$-1\r\n"), true: len("$1\r\nv\r\n")}[c.local]
			for i := range depth * batches {
				requests[i/depth] = resp.AppendStrings(requests[i/depth], "GET", c.key(i))
			}
			// Timers and health checks in this process allocate a little, whatever the traffic.
			// On a busy machine it takes more attempts for one to fall between them.
			fewest, replies := uint64(math.MaxUint64), make([]byte, depth*replySize)
			for i := 0; i < attempts || i < busyAttempts && fewest >= batches/2; i++ {
				fewest = min(fewest, allocationsOf(func() { exchange(t, client, requests, replies) }))
			}
			if hits := counter(t, client, "hot_hits"); fewest >= batches/2 || hits > depth*batches != c.local {
				t.Errorf("%d allocations for %d batches of %d; %d hits in all", fewest, batches, depth, hits)
			}
		})
	}
}

func exchange(t *testing.T, client *testkit.Client, requests [][]byte, replies []byte) {
	for _, request := range requests {
		if _, err := client.Conn.Write(request); err != nil {
			t.Fatal(err)
		}
		if _, err := io.ReadFull(client.Conn, replies); err != nil || replies[0] != resp.KindBulk {
			t.Fatalf("the replies are %q: %v", replies, err)
		}
	}
}

func allocationsOf(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}
