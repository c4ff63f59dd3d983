package hottier

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func kindsWithFieldExpiry() map[string]stack.Kind {
	return map[string]stack.Kind{"storage": stack.Storage, "redis": stack.Stock(testkit.Redis8), "valkey": stack.Stock(testkit.Valkey9)}
}

// outlast waits until a lifetime that was just set is over. Asking the shard would make it delete the field.
func outlast(t *testing.T, lifetime time.Duration) {
	t.Helper()
	over := time.Now().Add(lifetime + 2*time.Millisecond) // the shard shares this machine's clock
	testkit.Eventually(t, "the deadline to pass", func() bool { return time.Now().After(over) })
}

// eachKindWithFieldExpiry runs a test over shards that do not sweep, and so announce no expiry of a field by themselves.
func eachKindWithFieldExpiry(t *testing.T, test func(t *testing.T, proxy, direct *testkit.Client)) {
	t.Helper()
	for name, kind := range kindsWithFieldExpiry() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			shard := kind(t, "--enable-debug-command", "yes")
			direct := testkit.Dial(t, shard)
			direct.Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
			test(t, testkit.Dial(t, stack.Proxy(t, []string{shard}, everyKeyHot()...)), direct)
		})
	}
}

func TestAHashWhoseFieldsExpireIsLocalUntilTheFirstDoes(t *testing.T) {
	t.Parallel()
	eachKindWithFieldExpiry(t, func(t *testing.T, c, direct *testkit.Client) {
		c.Expect("HSET hash f 1 e 2 g 3", "3")
		c.Expect("HEXPIRE hash 9000 FIELDS 1 g", "[1]")
		for _, read := range readsByKey["hash"] {
			name, rest, _ := strings.Cut(read, " ")
			awaitLocal(t, c, name+" hash "+rest, do(t, direct, name+" hash "+rest))
		}
		if hitsOf(t, c, "HPEXPIRETIME hash FIELDS 2 f g", do(t, direct, "HPEXPIRETIME hash FIELDS 2 f g")) > 0 {
			t.Error("a deadline was read locally")
		}

		// The lifetime grows until the machine is fast enough to read a copy within it.
		for lifetime, local := 100*time.Millisecond, false; !local; lifetime *= 2 {
			if lifetime > testkit.Patience {
				t.Fatal("the hash was never local")
			}
			c.Expect("HSETEX hash PX "+strconv.FormatInt(lifetime.Milliseconds(), 10)+" FIELDS 1 brief v", "1")
			hits := counter(t, c, "hot_hits")
			local = c.Do("HGET", "hash", "brief") == `"v"` && counter(t, c, "hot_hits") > hits
			outlast(t, lifetime)
			c.Expect("HGET hash brief", "nil")
		}
		direct.Expect("DEBUG SET-ACTIVE-EXPIRE 1", "OK")
		direct.Await("HLEN hash", "3")
		awaitLocal(t, c, "HLEN hash", "3")
	})
}

func TestInfoCountsExpiringFieldsFromLevel74(t *testing.T) {
	t.Parallel()
	for level, want := range map[string]string{"7.0": "keys=1,expires=0,avg_ttl=0 ", "7.4": "keys=1,expires=0,avg_ttl=0,subexpiry=1 1"} {
		shard := stack.Storage(t, "--command-level", level)
		c := testkit.Dial(t, stack.Proxy(t, []string{shard}, "--command-level", level))
		c.Expect("HSETEX hash EX 9000 FIELDS 2 a 1 b 2", "1")
		c.Expect("HPEXPIRE hash 1 FIELDS 1 a", "[1]")
		c.Await("HLEN hash", "1")
		for _, server := range []*testkit.Client{c, testkit.Dial(t, shard)} {
			if got := server.Info("keyspace", "db0") + " " + server.Info("stats", "expired_subkeys"); got != want {
				t.Errorf("at level %s INFO gives %q, want %q", level, got, want)
			}
		}
	}
}

func TestASortAcrossShardsSkipsFieldsThatHaveExpired(t *testing.T) {
	t.Parallel()
	for name, kind := range kindsWithFieldExpiry() {
		t.Run(name, func(t *testing.T) {
			shards := kind.Shards(t, 2, "--enable-debug-command", "yes")
			for _, shard := range shards {
				testkit.Dial(t, shard).Expect("DEBUG SET-ACTIVE-EXPIRE 0", "OK")
			}
			addr := stack.Proxy(t, shards)
			c, keys := testkit.Dial(t, addr), stack.KeysByShard(t, addr, shards, "k")
			c.Expect("RPUSH "+keys[0]+" "+keys[1], "1")
			c.Expect("HSETEX "+keys[1]+" EX 9000 FIELDS 2 brief 1 lasting 2", "1")
			c.Expect("HPEXPIRE "+keys[1]+" 1 FIELDS 1 brief", "[1]")
			outlast(t, time.Millisecond)
			c.Expect("SORT "+keys[0]+" BY nosort GET *->brief GET *->lasting", `[nil "2"]`)
			c.Expect("SORT "+keys[0]+" BY nosort GET *->other", `[nil]`)
		})
	}
}
