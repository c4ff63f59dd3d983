package proxy

import (
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestWhatMustBeAtomicIsRefusedBeforeAnyWrite(t *testing.T) {
	eachFleet(t, func(_ *testing.T, f *fleet) {
		f.Play(`
			x> RPUSH a:k v => 1
			x> RENAME a:k b:k => -CROSSSLOT RENAME needs its keys on one shard, but "a:k" is on s0 and "b:k" is on s1; give them one {hash tag}, or keep them together with pin or pin-db
			x> MULTI => OK
			x> DEL a:k => QUEUED
			x> PUBLISH news 1 => QUEUED
			x> SET b:k 1 => QUEUED
			x> EXEC => -CROSSSLOT EXEC ... "a:k" ... "b:k" ...{hash tag}... pin or pin-db, or set cross-shard-multi split
			x> EXEC => -ERR EXEC without MULTI
			x> RENAME "a:\r\n+OK" b:k => -CROSSSLOT ... "a:\r\n+OK" ...`)
		for line := range strings.Lines(`RENAMENX a:k b:k
			LMOVE a:k b:k LEFT LEFT
			RPOPLPUSH a:k b:k
			BLMOVE a:k b:k LEFT LEFT 0
			SMOVE a:k b:k v
			MSETNX a:k 1 b:k 1
			LMPOP 2 a:k b:k LEFT
			ZMPOP 2 a:k b:k MIN
			BRPOP a:k b:k 0
			BZPOPMIN a:k b:k 0
			XREAD BLOCK 0 STREAMS a:k b:k 0 0
			XREADGROUP GROUP g c STREAMS a:k b:k > >
			EVAL "return redis.call('del', KEYS[1])" 2 a:k b:k
			FCALL f 2 a:k b:k`) {
			f.Play(`x> ` + strings.TrimSpace(line) + ` => -CROSSSLOT ... "a:k" is on s0 and "b:k" is on s1; ...`)
		}
		f.Play(`
			x> KEYS * => ["a:k"]
			x> LLEN a:k => 1`)
	})
}

func TestTagsAndPinsKeepATransactionTogether(t *testing.T) {
	play(t, `
		x> MULTI => OK
		x> MSET {u}1 v {u}2 v {u}3 v {u}4 v => QUEUED
		x> RENAME {u}1 other:{u} => QUEUED
		x> EXEC => [OK OK]

		x> SELECT 5 => OK
		x> MULTI => OK
		x> MSET k1 v k2 v k3 v k4 v k5 v => QUEUED
		x> RENAME k1 k6 => QUEUED
		x> EXEC => [OK OK]
		x> EVAL "return redis.call('get', 'k6')" 0 => "v"
		s2> SELECT 5 => OK
		s2> DBSIZE => 5
		x> SWAPDB 0 5 => -CROSSSLOT SWAPDB ...
		x> SWAPDB 0 1 => OK`, "--pin-db", "5 s2")
}

func TestATransactionMayHoldKeylessCommands(t *testing.T) {
	play(t, `
		x> SET a:k 1 => OK
		x> MULTI => OK
		x> SET b:k 1 => QUEUED
		x> PING => QUEUED
		x> DBSIZE => QUEUED
		x> SELECT 1 => QUEUED
		x> INCR b:k => QUEUED
		x> BLPOP b:q 0 => QUEUED
		x> EVAL "return redis.call('incr', 'b:k')" 0 => QUEUED
		x> INFO keyspace => QUEUED
		x> UNWATCH => QUEUED
		x> EXEC => [OK PONG 2 OK 1 nil 2 "...db1:keys=1,..." OK]
		x> GET b:k => "2"
		y> GET b:k => "1"
		y> MULTI => OK
		y> EXEC => []`)
}

func TestATransactionWithoutWatchRidesTheSharedLink(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		const clients = 50
		f.Play(`x> SET b:n 0 => OK`)
		connections := func() int {
			n, _ := strconv.Atoi(f.Client("s1").Info("stats", "total_connections_received"))
			return n
		}
		before := connections()
		for i := range clients {
			f.Client("x" + strconv.Itoa(i) + "_").SendRaw("MULTI\r\nINCR b:n\r\nDECR b:n\r\nEXEC\r\n")
		}
		for i := range clients {
			f.Play(strings.ReplaceAll("#< => OK\n#< => QUEUED\n#< => QUEUED\n#< => [1 0]", "#", "x"+strconv.Itoa(i)+"_"))
		}
		const allowance = 3 // the other loop's link, and health checks
		if opened := connections() - before; opened > allowance {
			t.Errorf("the transactions opened %d connections", opened)
		}
	})
}

func TestWatchSeesEveryWriter(t *testing.T) {
	eachFleet(t, func(_ *testing.T, f *fleet) {
		for _, writer := range []string{"x", "y", "far", "s1"} {
			f.Play(`
				x> WATCH b:k => OK
				` + writer + `> SET b:k theirs => OK
				x> MULTI => OK
				x> SET b:k mine => QUEUED
				x> EXEC => nil
				x> GET b:k => "theirs"`)
		}
		f.Play(`
			x> WATCH b:k => OK
			x> GET a:k => nil
			x> MULTI => OK
			x> SET b:k mine => QUEUED
			x> EXEC => [OK]

			x> WATCH b:k => OK
			x> MULTI => OK
			x> SET a:k mine => QUEUED
			x> EXEC => -CROSSSLOT ... "b:k" is on s1 and "a:k" is on s0...`)
	})
}

func TestARefusedWatchDoomsTheNextExec(t *testing.T) {
	play(t, `
		x> WATCH a:k b:k => -CROSSSLOT WATCH ...
		x> MULTI => OK
		x> SET a:k 1 => QUEUED
		x> EXEC => -CROSSSLOT WATCH ...
		x> WATCH a:k => OK
		x> WATCH b:k => -CROSSSLOT WATCH ...
		x> MULTI => OK
		x> SET a:k 1 => QUEUED
		x> EXEC => -CROSSSLOT WATCH ...
		x> WATCH a:k b:k => -CROSSSLOT WATCH ...
		x> UNWATCH => OK
		x> MULTI => OK
		x> INCR a:k => QUEUED
		x> EXEC => [1]`)
}

func TestALostWatchFailsTheTransaction(t *testing.T) {
	eachRelayedFleet(t, func(f *fleet, s1 *testkit.Relay, direct *testkit.Client) {
		f.Play(`x> WATCH b:k => OK`)
		s1.Cut()
		direct.Expect("SET b:k theirs", "OK")
		f.Play(`
			x~ GET b:k => "theirs"
			x> WATCH b:other => OK
			x> MULTI => OK
			x> SET b:k mine => QUEUED
			x> EXEC => nil
			x> GET b:k => "theirs"`)
	}, "--threads", "1")
}

func TestSplitModeRunsOneTransactionOnEachShard(t *testing.T) {
	eachRelayedFleet(t, func(f *fleet, s1 *testkit.Relay, _ *testkit.Client) {
		f.Play(`
			x> MULTI => OK
			x> MSET a:k 1 b:k 2 => QUEUED
			x> INCR c:k => QUEUED
			x> MGET c:k b:k a:k => QUEUED
			x> EXISTS a:k b:k none => QUEUED
			x> EXEC => [OK 1 ["1" "2" "1"] 2]

			x> MULTI => OK
			x> INCR c:k => QUEUED
			x> RENAME a:k b:k => QUEUED
			x> EXEC => -CROSSSLOT RENAME ...

			# A changed watch stops the other shards' parts too.
			x> WATCH a:k => OK
			y> INCR a:k => 2
			x> MULTI => OK
			x> INCR c:k => QUEUED
			x> EXEC => nil`)
		s1.Refuse()
		f.Play(`
			x> MULTI => OK
			x> INCR b:k => QUEUED
			x> INCR c:k => QUEUED
			x> EXEC => [-ERR shard s1 ... 2]`)
	}, "--cross-shard-multi", "split")
}

func TestAShardThatRefusesMultiIsNotSaidToHaveRunNothing(t *testing.T) {
	const loose = "-ERR shard s1 refused MULTI (NOPERM ...); the commands ran one by one, and may have taken effect"
	play(t, `
		s1> ACL SETUSER default -multi => OK
		x> MULTI => OK
		x> INCR b:n => QUEUED
		x> EXEC => `+loose+`
		x> GET b:n => "1"

		x> SADD a:set m => 1
		x> SUNIONSTORE b:set a:set => `+loose+`
		x> SMEMBERS b:set => ["m"]

		s0> ACL SETUSER default -incr => OK
		x> MULTI => OK
		x> INCR a:n => QUEUED
		x> INCR b:n => QUEUED
		x> EXEC => `+loose+`
		x> MGET a:n b:n => [nil "2"]

		x> WATCH b:n => OK
		x> MULTI => OK
		x> INCR b:n => QUEUED
		x> EXEC => `+loose+`
		s1> ACL SETUSER default +multi => OK
		x> WATCH b:other => OK
		x> MULTI => OK
		x> INCR b:n => QUEUED
		x> EXEC => [4]`, "--cross-shard-multi", "split")
}

func TestAnAbortedPartDoesNotHideOneThatMayHaveRun(t *testing.T) {
	eachRelayedFleet(t, func(f *fleet, s1 *testkit.Relay, _ *testkit.Client) {
		f.Play(`
			s0> ACL SETUSER default -incr => OK
			x> INCR b:n => 1
			x> MULTI => OK
			x> INCR a:n => QUEUED
			x> INCR b:n => QUEUED`)
		s1.Silence()
		f.Play(`x> EXEC => -ERR shard s1 ... the command may or may not have run`)
	}, "--cross-shard-multi", "split", "--shard-timeout", "2s")
}
