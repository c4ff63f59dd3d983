package proxy

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestTheFleetIsOneKeyspace(t *testing.T) {
	play(t, `
		x> RANDOMKEY => nil
		x> MSET a:k 1 b:k 2 c:k 3 => OK
		s1> KEYS * => ["b:k"]
		x> EXPIRE c:k 1000 => 1
		x> KEYS * => ["a:k" "b:k" "c:k"]
		x> DBSIZE => 3
		x~ RANDOMKEY => "a:k"
		x~ RANDOMKEY => "c:k"
		x? db0 => keys=3,expires=1,...
		x? totals_without_shards =>
		x> SWAPDB 0 1 => OK
		x> DBSIZE => 0
		x> SET b:k 4 => OK
		x> SELECT 1 => OK
		x> MGET c:k b:k none a:k b:k => ["3" "2" nil "1" "2"]
		x> FLUSHDB => OK
		x? db1 =>
		x? db0 => keys=1,...
		x> FLUSHALL => OK
		s1> DBSIZE => 0
		x> REPLICAOF NO ONE => -ERR REPLICAOF concerns a single server; ...`)
}

func TestConfigReachesEveryShardButNotTheirSecrets(t *testing.T) {
	play(t, `
		x> CONFIG SET maxmemory 100mb maxmemory-policy allkeys-lru => OK
		s2> CONFIG GET maxmemory => ["maxmemory" "104857600"]
		x> CONFIG GET maxmemory-p* => ["maxmemory-policy" "allkeys-lru"]
		x? maxmemory => 314572800
		x? maxmemory_policy => allkeys-lru
		s1> CONFIG SET maxmemory 0 maxmemory-policy noeviction => OK
		x? maxmemory => 0
		x? maxmemory_policy => allkeys-lru,noeviction
		x> CONFIG SET maxmemory-policy none => -ERR CONFIG SET failed ...
		x> CONFIG GET masterauth => []
		x> CONFIG SET dbfilename other.rdb => -ERR Unknown option ...`)
}

func TestInfoAddsUpTheShards(t *testing.T) {
	play(t, `
		x> MSET a:k 1 b:k 2 => OK
		x> CONFIG RESETSTAT => OK
		x> MGET a:k b:k a:none b:none c:none => ["1" "2" nil nil nil]
		x? keyspace_hits => 2
		x? keyspace_misses => 3
		x> PSETEX a:k 1 v => OK
		x> PSETEX c:k 1 v => OK
		x? expired_keys => 2
		x? redis_version => 7.0.15
		x? role => master`, "--hot-memory", "0")
}

func TestScanFindsEveryKeyThatStays(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		const count = 3000
		c, fill := f.Client("x"), []string{"MSET"}
		for i := range count {
			fill = append(fill, fmt.Sprint("stays", i), "v")
		}
		c.Do(fill...)
		found := map[string]bool{}
		for cursor, step := "0", 0; cursor != "0" || step == 0; step++ {
			reply := c.Value("SCAN", cursor, "MATCH", "stays*", "COUNT", "100")
			cursor = string(reply.Elems[0].Str)
			if _, err := strconv.ParseUint(cursor, 10, 53); err != nil {
				t.Fatalf("a cursor must survive a client that holds it in a float: %v", err)
			}
			for _, key := range reply.Elems[1].Elems {
				found[string(key.Str)] = true
			}
			for i := range 20 { // the shards' tables grow meanwhile
				c.Do("SET", fmt.Sprint("new", step, ":", i), "v")
			}
		}
		if len(found) != count {
			t.Errorf("found %d keys of %d", len(found), count)
		}
		f.Play(`
			x> SCAN x => -ERR invalid cursor
			x> SCAN 0 COUNT 0 => -ERR syntax error
			x> SCAN 18446744073709551615 MATCH none => ["..." []]`)
	})
}

func TestAHugeMGetKeepsItsOrder(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		const count = 100_000
		fill, read := []string{"MSET"}, []string{"MGET"}
		for i := range count {
			key := strconv.Itoa(i)
			fill, read = append(fill, key, key), append(read, key)
		}
		f.Client("x").Do(fill...)
		values := f.Client("x").Value(read...).Elems
		if len(values) != count {
			t.Fatalf("got %d values", len(values))
		}
		for i, value := range values {
			if string(value.Str) != read[1+i] {
				t.Fatalf("value %d is %q", i, value.Str)
			}
		}
	})
}

func TestKeySlotEqualsThatOfARedisCluster(t *testing.T) {
	t.Parallel()
	bus := strconv.Itoa(testkit.Port(t))
	oracle := testkit.Dial(t, stack.Redis(t, "--cluster-enabled", "yes", "--cluster-port", bus))
	front := testkit.Dial(t, stack.Proxy(t, []string{stack.Storage(t)}))
	random := testkit.Rand(t)
	for range 1000 {
		var key strings.Builder
		for range random.IntN(12) {
			key.WriteByte([]byte{'{', '}', byte(random.Uint32()), byte(random.Uint32())}[random.IntN(4)])
		}
		got, want := front.Do("CLUSTER", "KEYSLOT", key.String()), oracle.Do("CLUSTER", "KEYSLOT", key.String())
		if got != want {
			t.Fatalf("the slot of %q is %s, want %s", key.String(), got, want)
		}
	}
}

func TestWaitCoversTheShardsThatTheClientWroteTo(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 3, "--repl-diskless-sync-delay", "0")
		relay := testkit.StartRelay(t, shards[0])
		replica := testkit.Dial(t, kind(t))
		replica.Expect("REPLICAOF "+strings.Replace(relay.Addr(), ":", " ", 1), "OK")
		f := newFleet(t, shards)
		f.Play(`
			x> SET a:k 1 => OK
			x> GET b:k => nil
			x> WAIT 1 0 => 1`)
		replica.Expect("GET a:k", `"1"`)
		relay.Silence()
		f.Play(`
			x> SET a:k 2 => OK
			x> WAIT 1 50 => 0
			x> WAIT 1 0`)
		relay.Resume()
		f.Play(`
			x< => 1
			x> MSET a:k 3 b:k 3 => OK
			x> WAIT 1 50 => 0
			x> WAIT x 0 => -ERR value is not an integer or out of range`)
	})
}
