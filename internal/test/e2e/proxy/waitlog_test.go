package proxy

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// eachLoggingNode runs a test for the servers that have WAITAOF.
func eachLoggingNode(t *testing.T, test func(t *testing.T, start nodeStarter)) {
	t.Helper()
	t.Parallel()
	logged := []string{"--save", "", "--repl-diskless-sync-delay", "0", "--appendonly", "yes", "--appendfsync", "always"}
	t.Run("storage", func(t *testing.T) {
		t.Parallel()
		test(t, func(flags ...string) *testkit.Process {
			return testkit.StartWarmfront(t, "storage", append(flags, logged...)...)
		})
	})
	for _, release := range []testkit.Stock{testkit.Redis8, testkit.Valkey9}[:testkit.Size(1, 2)] {
		t.Run(string(release), func(t *testing.T) {
			t.Parallel()
			test(t, func(flags ...string) *testkit.Process { return release.Start(t, append(flags, logged...)...) })
		})
	}
}

func TestWaitAOFAnswersForTheShardsThatTheClientWroteTo(t *testing.T) {
	eachLoggingNode(t, func(t *testing.T, start nodeStarter) {
		shards := []string{start().Addr(), start().Addr(), start().Addr()}
		newFleet(t, shards, "--shard-marks", "no").Play(`
			s1> WAITAOF 1 0 0 => [1 0]
			s1> CONFIG SET appendfsync no => OK
			x> SET a:k v => OK
			y> MSET a:k v b:k v => OK
			x> WAITAOF 1 0 0 => [1 0]
			x> WAITAOF 1 1 10 => [... 0]
			y> WAITAOF 1 0 30 => [0 0]
			y> WAITAOF 1 0 0
			s1? blocked_clients => 1
			x> CLIENT UNBLOCK $y => 1
			y< => [0 0]
			s1? blocked_clients => 0
			y> WAITAOF 1 0 0
			s1> CONFIG SET appendfsync everysec => OK
			y< => [1 0]
			s0> FUNCTION LIST => []
			s0> DBSIZE => 1
			s0> CONFIG SET appendonly no => OK
			x> WAITAOF 1 0 0 => -ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.
			x> WAITAOF 2 0 0 => -ERR value is out of range, value must between 0 and 1
			x> MULTI => OK
			x> WAITAOF 0 0 0 => QUEUED
			x> EXEC => [-ERR a proxy cannot answer WAITAOF inside a transaction...`)
	})
}

func TestWaitAOFNeverClaimsWritesThatAFailoverLost(t *testing.T) {
	eachLoggingNode(t, func(t *testing.T, start nodeStarter) {
		primary, heir := start(), start()
		relay, door := testkit.StartRelay(t, primary.Addr()), testkit.StartRelay(t, primary.Addr())
		follow(t, heir, relay.Addr())
		addr := stack.Proxy(t, []string{door.Addr()})
		safe := testkit.Dial(t, addr)
		safe.Expect("SET safe v", "OK")
		safe.Expect("WAITAOF 1 1 0", "[1 1]")
		relay.Silence()
		clients := writers(t, addr)
		for _, c := range clients {
			c.Expect("WAITAOF 1 0 0", "[1 0]")
		}
		primary.Kill()
		testkit.Dial(t, heir.Addr()).Expect("REPLICAOF NO ONE", "OK")
		door.Retarget(heir.Addr())
		door.Cut()

		safe.Await("WAITAOF 1 0 0", "[1 0]")
		for _, c := range clients {
			c.Await("WAITAOF 1 0 0", mayBeLost)
			c.Expect("SET k again", "OK")
			c.Expect("WAITAOF 1 0 0", "[1 0]")
		}
	})
}

func TestWhatAProxyCannotPassOnIsRefusedClearly(t *testing.T) {
	t.Parallel()
	c := testkit.Dial(t, stack.Proxy(t, []string{stack.Redis(t)}, "--command-level", "7.4"))
	c.Expect("SET k v", "OK")
	c.Expect("WAITAOF 0 0 0", "-ERR shard s0 is Redis 7.0...")
	c.Expect("CLIENT NO-TOUCH ON", "-ERR a proxy cannot turn CLIENT NO-TOUCH on...")
	c.Expect("CLIENT NO-TOUCH OFF", "OK")
	c.Expect("WATCH k k", "OK")
	if line := c.Do("CLIENT", "INFO"); !strings.Contains(line, " watch=1 ") {
		t.Errorf("CLIENT INFO gives %s", line)
	}
}
