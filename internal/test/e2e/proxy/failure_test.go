package proxy

import (
	"testing"

	"warmfront/internal/test/testkit"
)

func TestAKilledShardFailsOnlyItsOwnKeysAndResumes(t *testing.T) {
	// With no timeout, any error at all shows that the proxy did not wait for one.
	eachMortalFleet(t, func(f *fleet, s1 *testkit.Process) {
		f.Play(`
			x> MSET a:k 1 b:k 2 c:k 3 => OK
			waiter> BLPOP b:q 0
			s1? blocked_clients => 1`)
		s1.Kill()
		f.Play(`
			waiter< => -ERR shard s1 (...) failed: ...; the command may or may not have run
			x~ GET b:k => -ERR shard s1 (` + s1.Addr() + `) is unavailable: ...; the command was not sent
			x> GET a:k
			x> SET b:k 4
			x> INCR c:k
			x< => "1"
			x< => -ERR shard s1 ...
			x< => 4
			s0> EXISTS b:k => 0
			s2> EXISTS b:k => 0
			x> MGET a:k c:k => ["1" "4"]
			x> SUBSCRIBE news => ["subscribe" "news" 1]
			y> PUBLISH news 1 => 1
			x< => ["message" "news" "1"]
			x> RESET => RESET`)
		s1.Restart()
		f.Play(`
			x~ SET b:k 5 => OK
			waiter> GET b:k => "5"`)
	}, "--shard-timeout", "0")
}

func TestNoAnswerLeavesOutADeadShardInSilence(t *testing.T) {
	eachMortalFleet(t, func(f *fleet, s1 *testkit.Process) {
		f.Play(`x> MSET a:k 1 b:k 2 c:k 3 => OK`)
		s1.Kill()
		f.Play(`
			x~ GET b:k => -ERR shard s1 ... not sent
			x> MGET a:k b:k => -ERR shard s1 ... not sent
			x> EXISTS a:k b:k => -ERR shard s1 ... not sent
			x> KEYS * => -ERR shard s1 ...
			x> DBSIZE => -ERR shard s1 ...
			x> RANDOMKEY => -ERR shard s1 ...
			x> SUNION a:s b:s => -ERR shard s1 ...
			x> SUNIONSTORE a:k a:s b:s => -ERR shard s1 ...
			x> COPY b:k a:k REPLACE => -ERR shard s1 ...
			x> COPY a:k b:k REPLACE => -ERR shard s1 ...
			x> XREAD STREAMS a:s b:s 0 0 => -ERR shard s1 ...
			x> FUNCTION LIST => -ERR shard s1 ...
			x> WAIT 0 1 => -ERR shard s1 ...
			x> GET a:k => "1"
			x> INFO keyspace => "...totals_without_shards:s1\r\n...db0:keys=2,...
			x? loading => 0
			x> CONFIG GET maxmemory-policy => ["maxmemory-policy" "noeviction"]
			x> CONFIG SET maxmemory-policy allkeys-lru => -ERR shard s1 ... (it did run on other shards)
			x> MSET a:k 5 b:k 5 => -ERR shard s1 ... (it did run on other shards)
			x> GET a:k => "5"
			x> FLUSHALL => -ERR shard s1 ... (it did run on other shards)`)
		cursor := f.Client("x").Value("SCAN", "0").Elems[0].Str // s0 is empty, so it leads to s1
		f.Play(`x> SCAN ` + string(cursor) + ` => -ERR shard s1 ...`)
	})
}

func TestConfigGetFailsWhenNoShardAnswers(t *testing.T) {
	t.Parallel()
	newFleet(t, []string{testkit.Addr(t), testkit.Addr(t), testkit.Addr(t)}).Play(`
		x> CONFIG GET maxmemory => -ERR shard ...
		x> CONFIG GET databases => ["databases" "16"]`)
}

func TestAMalformedRequestClosesOnlyItsOwnConnection(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		f.Play(`
			x> NOSUCH a => -ERR unknown command 'NOSUCH', with args beginning with: 'a' ...
			x> GET => -ERR wrong number of arguments for 'get' command
			x> MSET a:k 1 b:k => -ERR wrong number of arguments for 'mset' command`)
		for _, request := range []string{"*1\r\n$x\r\n", "*1\r\n:1\r\n", "*x\r\n", "GET \"open\r\n"} {
			bad := testkit.Dial(t, f.addr)
			bad.SendRaw("SET b:k 1\r\n" + request + "SET b:k 2\r\n")
			bad.ExpectNext("OK")
			bad.ExpectNext("-ERR Protocol error: ...")
			bad.ExpectClosed()
			f.Play(`x> GET b:k => "1"`)
		}
	})
}
