package proxy

import (
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestMSetExSpansShardsUnlessItHasACondition(t *testing.T) {
	t.Parallel()
	newFleet(t, stack.Kind(stack.Storage).Shards(t, 3), "--cross-shard-multi", "split", "--hot-rule", `"" always`).Play(`
		x> MGET a:k b:k => [nil nil]
		x> MSETEX 3 a:k 1 b:k 2 a:nx 3 EXAT 4000000000 => 1
		x> MGET a:k b:k a:nx => ["1" "2" "3"]
		s1> EXPIRETIME b:k => 4000000000
		x> MSETEX 2 a:k 4 b:k 5 XX => -CROSSSLOT MSETEX needs its keys on one shard...
		x> MSETEX 2 a:k 4 a:nx 5 XX KEEPTTL => 1
		x> MSETEX 2 a:k 6 b:k 7 EX 0 => -ERR invalid expire time in 'msetex' command
		x> MSETEX 3 a:k 6 b:k 7 => -ERR syntax error
		x> MSETEX +2 a:k 6 b:k 7 => -CROSSSLOT ...
		x> MGET a:k b:k => ["4" "2"]

		x> MULTI => OK
		x> MSETEX 2 b:k 8 c:k 9 KEEPTTL => QUEUED
		x> EXEC => [1]
		x> MGET b:k c:k => ["8" "9"]
		x> MULTI => OK
		x> MSETEX 2 b:new 1 c:new 1 NX => QUEUED
		x> EXEC => -CROSSSLOT MSETEX ...`)
}

func TestCommandsAreGatheredBetweenShardsOfDifferentKinds(t *testing.T) {
	t.Parallel()
	shards := []string{stack.Stock(testkit.Redis62)(t), stack.Stock(testkit.Redis8)(t), stack.Stock(testkit.Valkey9)(t)}
	newFleet(t, shards).Play(`
		x> SADD a:s x y z => 3
		x> SADD b:s x y => 2
		x> SADD c:s y z => 2
		x> SINTER a:s b:s c:s => ["y"]
		x> SUNIONSTORE a:out b:s c:s => 3
		s0> SCARD a:out => 3

		# The shard of the first operand says how a score is written.
		x> ZADD a:z 0.1 m => 1
		x> ZADD b:z 0.1 n => 1
		x> ZDIFF 2 a:z b:z WITHSCORES => ["m" "0.10000000000000001"]
		x> ZDIFF 2 b:z a:z WITHSCORES => ["n" "0.1"]

		x> RPUSH b:list 1 two => 2
		x> XADD b:stream 1-1 f v => "1-1"
		x> XGROUP CREATE b:stream g 0 => OK
		x> XREADGROUP GROUP g c STREAMS b:stream > => [["b:stream" [["1-1" ["f" "v"]]]]]
		x> COPY b:list a:list => 1
		x> COPY a:list c:list => 1
		x> LRANGE c:list 0 -1 => ["1" "two"]
		x> COPY c:s a:copy => 1
		x> SMISMEMBER a:copy x y z => [0 1 1]
		x> COPY b:stream c:stream => 1
		x> COPY c:stream a:stream => 1
		x> XPENDING a:stream g => [1 "1-1" "1-1" [["c" "1"]]]

		x> HSETEX b:h PXAT 4000000000000 FIELDS 1 f v => 1
		x> COPY b:h c:h => 1
		x> COPY c:h b:back => 1
		x> HPEXPIRETIME b:back FIELDS 1 f => [4000000000000]
		x> COPY b:h a:h => -ERR shard s0 cannot hold the copy: ... fields expire
		x> EXISTS a:h => 0
		x> HPERSIST b:h FIELDS 1 f => [1]
		x> COPY b:h a:h => 1
		x> HGETALL a:h => ["f" "v"]

		x> VADD b:v1 VALUES 2 1 1 e => 1
		x> SET b:v2 two => OK
		x> RPUSH c:ids 1 2 => 2
		x> SINTER b:v1 c:s => -WRONGTYPE ...
		x> SUNIONSTORE a:out c:s b:v1 => -WRONGTYPE ...
		x> ZUNION 2 a:z b:v1 => -WRONGTYPE ...
		x> PFCOUNT b:v1 c:none => -WRONGTYPE ...
		x> SORT b:v1 STORE c:sorted => -WRONGTYPE ...
		x> SORT c:ids BY nosort GET b:v* GET b:v*->f => [nil nil "two" nil]
		x> COPY b:v1 c:v => -ERR shard s2 cannot hold the copy: it is of a module's type...
		x> COPY b:v1 a:v => -ERR shard s0 cannot hold the copy: it is of a module's type...

		x> MSETEX 2 c:m 1 b:m 1 EX 100 => -ERR unknown command 'MSETEX' on shard s1, so nothing was written...
		x> MGET c:m b:m => [nil nil]`)
}

func TestInfoCountsExpiringFieldsOverRedis8(t *testing.T) {
	t.Parallel()
	c := testkit.Dial(t, stack.Proxy(t, []string{stack.Stock(testkit.Redis8)(t)}))
	c.Expect("HSETEX h EX 9000 FIELDS 1 f v", "1")
	if got := c.Info("keyspace", "db0"); got != "keys=1,expires=0,avg_ttl=0,subexpiry=1" {
		t.Errorf("at version %s INFO gives %q", c.Info("server", "redis_version"), got)
	}
}

func TestAStrayOptionOfZRankIsRefusedAsByTheShard(t *testing.T) {
	t.Parallel()
	for _, release := range []testkit.Stock{testkit.Redis70, testkit.Redis8, testkit.Valkey9} {
		shard := stack.Stock(release)(t)
		direct, c := testkit.Dial(t, shard), testkit.Dial(t, stack.Proxy(t, []string{shard}))
		for _, line := range []string{"ZADD z CH INCR 0 m", "ZREVRANK z m x", "ZRANK z m WITHSCORE x", "MULTI", "ZRANK z m x", "EXEC"} {
			words, _ := testkit.Words(line)
			if got, want := c.Do(words...), direct.Do(words...); got != want {
				t.Errorf("%v: %s gives %s, want %s", release, line, got, want)
			}
		}
	}
}
