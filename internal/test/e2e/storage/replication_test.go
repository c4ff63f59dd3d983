package storage

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

// startPair returns a primary and its replica, in sync.
func startPair(t *testing.T, flags ...string) (primary, replica *node) {
	t.Helper()
	primary = startNode(t, flags...)
	primary.Expect("SET before 1", "OK")
	replica = startNode(t, append(primary.asPrimary(), flags...)...)
	awaitSync(t, primary.peer, replica.peer)
	primary.Expect("WAIT 1 0", "1")
	return primary, replica
}

// startRelayedPair is startPair with a relay between the two.
func startRelayedPair(t *testing.T, flags ...string) (primary, replica *node, relay *testkit.Relay) {
	t.Helper()
	primary = startNode(t, flags...)
	relay = testkit.StartRelay(t, primary.addr)
	replica = startNode(t, append(peer{addr: relay.Addr()}.asPrimary(), flags...)...)
	awaitSync(t, primary.peer, replica.peer)
	primary.Expect("WAIT 1 0", "1")
	return primary, replica, relay
}

func TestChainsThroughRedisEndEqualUnderLiveWrites(t *testing.T) {
	t.Parallel()
	ours := func(t *testing.T, flags ...string) peer {
		t.Helper()
		return startNode(t, flags...).peer
	}
	fromDisk := func(t *testing.T, flags ...string) peer {
		t.Helper()
		return startRedis(t, append(flags, "--repl-diskless-sync", "no")...)
	}
	for name, chain := range map[string][]func(*testing.T, ...string) peer{
		"redis-ours-redis": {startRedis, ours, startRedis},
		"ours-redis-ours":  {ours, fromDisk, ours},
		"ours-ours-ours":   {ours, ours, ours},
	} {
		t.Run(name, func(t *testing.T) {
			head := chain[0](t)
			fill(t, head)
			w := newWriter(t, head)
			stop := repeat(t, w.step)
			middle := chain[1](t, head.asPrimary()...)
			awaitInfo(t, middle, "master_link_status", "up")
			tail := chain[2](t, middle.asPrimary()...)
			awaitInfo(t, tail, "master_link_status", "up")
			w.awaitMore(t, 500)
			middle.Expect("CLIENT KILL TYPE master", "1")
			w.awaitMore(t, 500)
			stop()
			for _, replica := range []peer{middle, tail} {
				awaitSync(t, head, replica)
				expectContents(t, replica, contents(t, head))
			}
		})
	}
}

func TestAReplicaContinuesFromTheBacklogIfItCan(t *testing.T) {
	t.Parallel()
	primary, replica, relay := startRelayedPair(t, "--repl-backlog-size", "100kb")
	for _, missed := range []int{1 << 10, 1 << 20} {
		relay.Refuse()
		awaitInfo(t, replica.peer, "master_link_status", "down")
		primary.Do("APPEND", "k", strings.Repeat("x", missed))
		relay.Resume()
		awaitSync(t, primary.peer, replica.peer)
		replica.Expect("STRLEN k", primary.Do("STRLEN", "k"))
	}
	expectInfo(t, primary.peer, "sync_full:2", "sync_partial_ok:1", "sync_partial_err:1")
}

func TestEveryoneContinuesAfterAPromotion(t *testing.T) {
	t.Parallel()
	old, promoted := startPair(t, "--repl-ping-replica-period", "3600")
	redis := startRedis(t, old.asPrimary()...)
	awaitSync(t, old.peer, redis)
	newWriter(t, old.peer).write(t, 200)
	awaitSync(t, old.peer, promoted.peer)
	awaitSync(t, old.peer, redis)
	promoted.Expect("REPLICAOF NO ONE", "OK")
	newWriter(t, promoted.peer).write(t, 200)
	for _, follower := range []peer{redis, old.peer} {
		follower.Expect("SLAVEOF 127.0.0.1 "+promoted.port(), "OK")
		awaitSync(t, promoted.peer, follower)
		expectContents(t, follower, contents(t, promoted.peer))
	}
	expectInfo(t, promoted.peer, "sync_full:0", "sync_partial_ok:2")
	old.Expect("CONFIG GET replicaof", fmt.Sprintf(`["replicaof" "127.0.0.1 %s"]`, promoted.port()))
}

func TestAPrimaryThatDivergedIsGivenEverythingAgain(t *testing.T) {
	t.Parallel()
	old, promoted := startPair(t, "--appendonly", "yes")
	apply(t, promoted.peer, "REPLICAOF NO ONE\nSET kept 1")
	apply(t, old.peer, "SET lost 1\nREPLICAOF 127.0.0.1 "+promoted.port())
	awaitSync(t, promoted.peer, old.peer)
	promoted.Expect("SET later 1", "OK")
	awaitSync(t, promoted.peer, old.peer)
	old.restart(t) // as a primary, from its own log
	old.Expect("MGET before kept lost later", `["1" "1" nil "1"]`)
}

func TestRestartsFromSnapshotsContinueTheStream(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--save", "3600 1", "--repl-ping-replica-period", "3600")
	for _, restarted := range []*node{replica, primary} {
		apply(t, primary.peer, "SELECT 5\nINCR n")
		awaitSync(t, primary.peer, replica.peer)
		restarted.restart(t)
		apply(t, primary.peer, "SELECT 5\nINCR n")
		awaitSync(t, primary.peer, replica.peer)
		expectContents(t, replica.peer, contents(t, primary.peer))
		expectInfo(t, primary.peer, "sync_partial_ok:1", "sync_partial_err:0")
	}
}

func TestAReplicaRefusesWritesAndReportsItsRole(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t, "--repl-ping-replica-period", "3600")
	replica.Expect("SET k v", "-READONLY You can't write against a read only replica.")
	expectText(t, replica.Do("EVAL", "return redis.call('set', 'k', 'v')", "0"), "-READONLY")
	expectText(t, replica.Do("WAIT", "0", "0"), "-ERR WAIT cannot be used with replica instances")
	replica.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK Already connected to specified master")
	offset := primary.Info("replication", "master_repl_offset")
	replica.Await("ROLE", fmt.Sprintf(`["slave" "127.0.0.1" %s "connected" %s]`, primary.port(), offset))
	primary.Await("ROLE", fmt.Sprintf(`["master" %s [["127.0.0.1" "%s" "%s"]]]`, offset, replica.port(), offset))
	apply(t, replica.peer, "CONFIG SET replica-read-only no\nSET k v")
}

func TestAReplicaHidesExpiredKeysButLeavesThemToItsPrimary(t *testing.T) {
	t.Parallel()
	primary, replica := startPair(t)
	apply(t, primary.peer, "DEBUG SET-ACTIVE-EXPIRE 0\nSET brief v PX 20\nWAIT 1 0")
	replica.Await("GET brief", "nil")
	replica.Expect("DBSIZE", "2")
	primary.Expect("GET brief", "nil")
	replica.Await("DBSIZE", "1")
}

func TestWaitAndMinReplicasNoticeASilentReplica(t *testing.T) {
	t.Parallel()
	primary, replica, relay := startRelayedPair(t, "--min-replicas-max-lag", "1")
	relay.Silence()
	primary.Expect("SET k v", "OK")
	primary.Expect("WAIT 1 50", "0")
	primary.Expect("CONFIG SET min-replicas-to-write 1", "OK")
	primary.Await("SET k v", "-NOREPLICAS Not enough good replicas to write.")
	primary.Expect("GET k", `"v"`)
	primary.Send("WAIT", "1", "0")
	relay.Resume()
	primary.ExpectNext("1")
	replica.Expect("GET k", `"v"`)
	primary.Await("SET k w", "OK")
}

func TestASilentLinkIsDroppedAtBothEndsAndStaleDataCanBeRefused(t *testing.T) {
	t.Parallel()
	primary, replica, relay := startRelayedPair(t, "--replica-serve-stale-data", "no", "--repl-ping-replica-period", "1", "--repl-timeout", "2")
	relay.Silence()
	replica.Await("GET k", "-MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
	awaitInfo(t, primary.peer, "connected_slaves", "0")
	relay.Resume()
	replica.Await("GET k", "nil")
}

func TestAReplicaThatReadsNothingIsDroppedAtItsOutputLimit(t *testing.T) {
	t.Parallel()
	primary := startNode(t, "--client-output-buffer-limit", "replica 2mb 0 0")
	stalled := testkit.Dial(t, primary.addr)
	stalled.Send("SYNC")
	awaitInfo(t, primary.peer, "connected_slaves", "1")
	value := strings.Repeat("x", 1<<20)
	testkit.Eventually(t, "the replica to be dropped", func() bool {
		primary.Do("SET", "k", value)
		return primary.Info("replication", "connected_slaves") == "0"
	})
}

func TestAReplicaAuthenticates(t *testing.T) {
	t.Parallel()
	primary := startNode(t)
	apply(t, primary.peer, "SET k v\nACL SETUSER copier on >secret +psync +replconf\nCONFIG SET requirepass other")
	replica := startNode(t, append(primary.asPrimary(), "--masteruser", "copier", "--masterauth", "wrong")...)
	testkit.Eventually(t, "a refused login", func() bool { return strings.Contains(primary.Do("ACL", "LOG"), "copier") })
	replica.Expect("CONFIG SET masterauth secret", "OK")
	replica.Await("GET k", `"v"`)
}

func TestAReplicaLinkBelongsToItsUser(t *testing.T) {
	t.Parallel()
	primary := startNode(t)
	primary.Expect("ACL SETUSER copier on >secret +psync +replconf", "OK")
	replica := startNode(t, append(primary.asPrimary(), "--masteruser", "copier", "--masterauth", "secret")...)
	awaitSync(t, primary.peer, replica.peer)
	expectText(t, primary.Do("CLIENT", "LIST", "TYPE", "replica"), " user=copier ")
	primary.Expect("CLIENT KILL USER copier", "1")
	awaitInfo(t, primary.peer, "sync_partial_ok", "1")

	primary.Expect("ACL DELUSER copier", "1")
	primary.Expect("SET secret 1", "OK")
	awaitInfo(t, primary.peer, "connected_slaves", "0")
	awaitInfo(t, replica.peer, "master_link_status", "down")
	replica.Expect("GET secret", "nil")
}

func TestWaitDoesNotCountAReplicaThatHasAcknowledgedNothing(t *testing.T) {
	t.Parallel()
	primary := startNode(t)
	primary.Expect("SET k v", "OK") // before there is a stream, so it has no offset
	silent := testkit.Dial(t, primary.addr)
	silent.Send("PSYNC", "?", "-1")
	testkit.Eventually(t, "the snapshot to be sent", func() bool { return strings.Contains(primary.Info("replication", "slave0"), "online") })
	primary.Expect("WAIT 1 1", "0")
	silent.Send("REPLCONF", "ACK", "0")
	primary.Expect("WAIT 1 0", "1")
}

func TestReplicationOverTLS(t *testing.T) {
	t.Parallel()
	authority, tlsPort := testkit.NewAuthority(t), strconv.Itoa(testkit.Port(t))
	primary := startNode(t, append(authority.Flags(), "--tls-port", tlsPort)...)
	apply(t, primary.peer, everyType)
	flags := append(authority.Flags(), "--tls-replication", "yes", "--replicaof", "127.0.0.1 "+tlsPort)
	replica := startNode(t, flags...)
	awaitSync(t, primary.peer, replica.peer)
	primary.Expect("SET later 1", "OK")
	primary.Expect("WAIT 1 0", "1")
	expectContents(t, replica.peer, contents(t, primary.peer))
}

func TestBecomingAReplicaReleasesBlockedClients(t *testing.T) {
	t.Parallel()
	primary, demoted := startNode(t), startNode(t)
	popping, waiting := testkit.Dial(t, demoted.addr), testkit.Dial(t, demoted.addr)
	popping.Send("BLPOP", "list", "0")
	waiting.Send("WAIT", "1", "0")
	awaitInfo(t, demoted.peer, "blocked_clients", "2")
	primary.Expect("RPUSH list a", "1")
	demoted.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
	expectText(t, popping.Receive(), "-UNBLOCKED")
	expectText(t, waiting.Receive(), "-UNBLOCKED")
	demoted.Await("LLEN list", "1")
}

func TestFailoverSwapsRolesWithoutLosingAWrite(t *testing.T) {
	t.Parallel()
	n := startNode(t)
	n.Expect("FAILOVER", "-ERR FAILOVER requires connected replicas.")
	redis := startRedis(t, n.asPrimary()...)
	awaitSync(t, n.peer, redis)
	for _, roles := range [][2]peer{{n.peer, redis}, {redis, n.peer}} {
		from, to := roles[0], roles[1]
		from.Expect("WAIT 1 0", "1")
		c, acked := testkit.Dial(t, from.addr), from.Value("INCR", "n").Int
		stop := repeat(t, func() error {
			reply, err := c.Try("INCR", "n")
			acked = max(acked, reply.Int)
			return err
		})
		from.Expect("FAILOVER TO 127.0.0.1 "+to.port(), "OK")
		awaitInfo(t, from, "master_link_status", "up")
		stop()
		to.Expect("INCR n", strconv.FormatInt(acked+1, 10))
		awaitSync(t, to, from)
	}
	expectInfo(t, n.peer, "sync_full:1")
}

func TestAFailoverOrShutdownThatWaitsCanBeAborted(t *testing.T) {
	t.Parallel()
	primary, _, relay := startRelayedPair(t)
	relay.Silence()
	primary.Expect("SET k 1", "OK")
	other := testkit.Dial(t, primary.addr)
	primary.Expect("FAILOVER", "OK")
	other.Send("INCR", "k")
	other.ExpectSilence(50 * time.Millisecond)
	primary.Expect("FAILOVER ABORT", "OK")
	other.ExpectNext("2")
	primary.Expect("FAILOVER TIMEOUT 10", "OK")
	primary.Expect("INCR k", "3")

	other.Send("SHUTDOWN")
	primary.Await("SHUTDOWN ABORT", "OK")
	other.ExpectNext("-ERR Errors trying to SHUTDOWN. Check logs.")
	primary.Expect("INCR k", "4")
}
