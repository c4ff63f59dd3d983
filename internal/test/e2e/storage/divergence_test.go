package storage

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

func wire(lines ...string) string {
	var raw []byte
	for _, line := range lines {
		raw = resp.AppendStrings(raw, strings.Fields(line)...)
	}
	return string(raw)
}

func expectDiverged(t *testing.T, p peer, reason string) {
	t.Helper()
	testkit.Eventually(t, "the divergence", func() bool { return strings.Contains(p.Info("replication", "replica_diverged"), reason) })
	if p.Info("replication", "role") == "slave" {
		expectInfo(t, p, "master_link_status:down", "slave_priority:0")
	}
	expectText(t, p.Do("GET", "a"), "MASTERDOWN", "could not apply")
	expectText(t, p.Do("REPLICAOF", "NO", "ONE"), "ERR", "replay-errors skip")
	expectText(t, p.Do("PSYNC", "?", "-1"), "MASTERDOWN")
	p.Expect("FUNCTION LIST", "[]")
}

func TestAReplicaStopsAtAModulesCommandUntilItHasANewCopy(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t)
	n := startNode(t, append(redis.asPrimary(), "--save", "3600 1")...)
	awaitSync(t, redis, n.peer)
	below := startNode(t, n.asPrimary()...)
	redis.Expect("SET a 1", "OK")
	awaitSync(t, redis, below.peer)

	apply(t, redis, "MULTI\nSET a 2\nVADD vectors VALUES 2 1 0 x\nEXEC\nSET a 3")
	expectDiverged(t, n.peer, `"VADD": unknown command`)
	redis.Expect("WAIT 1 50", "0")
	awaitInfo(t, below.peer, "master_link_status", "down")
	below.Expect("GET a", `"1"`)

	n.restart(t)
	testkit.Eventually(t, "the snapshot's refusal", func() bool {
		return strings.Contains(n.Info("replication", "master_sync_unreadable"), "module type vectorset")
	})
	if pause, _ := strconv.Atoi(n.Info("replication", "master_sync_pause_seconds")); pause == 0 && redis.Info("stats", "sync_full") == "2" {
		t.Error("no pause follows a transfer that cannot be read")
	}
	expectDiverged(t, n.peer, "VADD")
	expectInfo(t, redis, "sync_partial_ok:0")

	redis.Expect("DEL vectors", "1")
	n.Do("REPLICAOF", "127.0.0.1", redis.port())
	awaitSync(t, redis, below.peer)
	below.Expect("GET a", `"3"`)
	expectInfo(t, n.peer, "replica_diverged:", "master_sync_unreadable:", "slave_priority:100")
	n.restart(t)
	n.Expect("GET a", `"3"`)
}

func TestAReplicaStopsAtACommandThatFailsOnlyThere(t *testing.T) {
	t.Parallel()
	primary := startNode(t)
	n := startNode(t, "--appendonly", "yes", "--replica-read-only", "no")
	n.Expect("REPLICAOF 127.0.0.1 "+primary.port(), "OK")
	awaitSync(t, primary.peer, n.peer)
	n.Expect("RPUSH clash x", "1")
	apply(t, primary.peer, "SET a 1\nINCR clash\nSET a 2")
	expectDiverged(t, n.peer, `"INCR": WRONGTYPE`)
	primary.Expect("WAIT 1 50", "0")

	n.restart(t) // as a primary, since no flag names one
	expectDiverged(t, n.peer, "WRONGTYPE")
	apply(t, n.peer, "CONFIG SET replay-errors skip\nREPLICAOF NO ONE\nCONFIG SET replay-errors stop")
	n.Expect("GET a", `"1"`)
	n.restart(t)
	n.Expect("GET a", `"1"`)
}

func TestAReplicaMayBeToldToSkipWhatItCannotApply(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t)
	n := startNode(t, append(redis.asPrimary(), "--replay-errors", "skip")...)
	awaitSync(t, redis, n.peer)
	apply(t, redis, "MULTI\nVADD vectors VALUES 2 1 0 x\nSET a 1\nEXEC")
	awaitSync(t, redis, n.peer)
	n.Expect("GET a", `"1"`)
	expectInfo(t, n.peer, "unexpected_error_replies:1", "replica_diverged:")
}

func TestVersion1OfTheRecordOfADivergenceIsRead(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(testkit.WriteFile(t, "diverged", "warmfront-diverged-1 \"VADD\": unknown command\n"))
	expectInfo(t, startNode(t, "--dir", dir, "--appendonly", "yes").peer, `replica_diverged:"VADD": unknown command`)
}

func TestVersion1OfTheRecordOfAnUnreadableSnapshotIsRead(t *testing.T) {
	t.Parallel()
	dir := filepath.Dir(testkit.WriteFile(t, "sync-unreadable", "warmfront-sync-unreadable-1 why\n"))
	n := startNode(t, "--dir", dir, "--appendonly", "yes")
	expectInfo(t, n.peer, "master_sync_unreadable:why")
	n.Expect("REPLICAOF NO ONE", "OK")
	n.restart(t)
	expectInfo(t, n.peer, "master_sync_unreadable:")
}

func awaitUnreadable(t *testing.T, p peer) {
	t.Helper()
	testkit.Eventually(t, "the snapshot's refusal", func() bool { return p.Info("replication", "master_sync_unreadable") != "" })
	expectInfo(t, p, "slave_priority:0")
}

func TestAReplicaThatCannotLoadTheSnapshotIsNotOfferedForPromotion(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t)
	redis.Expect("VADD vectors VALUES 2 1 0 x", "1")
	cache, logged := startNode(t, redis.asPrimary()...), startNode(t, append(redis.asPrimary(), "--appendonly", "yes")...)
	awaitUnreadable(t, cache.peer)
	awaitUnreadable(t, logged.peer)

	redis.Expect("CONFIG SET requirepass gone", "OK") // so that nothing more is learnt from it
	cache.Expect("REPLICAOF 127.0.0.1 0", "OK")
	logged.restart(t)
	logged.Expect("CONFIG SET replay-errors skip", "OK")
	expectInfo(t, cache.peer, "slave_priority:0")
	expectInfo(t, logged.peer, "slave_priority:0")

	cache.Expect("REPLICAOF NO ONE", "OK")
	logged.Expect("REPLICAOF 127.0.0.1 "+cache.port(), "OK")
	awaitSync(t, cache.peer, logged.peer)
	logged.restart(t)
	expectInfo(t, logged.peer, "master_sync_unreadable:", "slave_priority:100")
}

func TestATransactionThatIsBoundToFailIsNotBegunAndCanBeSkippedLater(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t)
	redis.Expect("VADD vectors VALUES 2 1 0 x", "1")
	payload, err := strconv.Unquote(redis.Do("DUMP", "vectors"))
	must(t, err)
	apply(t, redis, "DEL vectors\nSET movable 1")
	n := startNode(t, append(redis.asPrimary(), "--databases", "4")...)
	for i, failing := range [][]string{
		{"COPY", "movable", "copy", "REPLACE", "DB", "9"}, {"MOVE", "movable", "9"}, {"SWAPDB", "1", "8"}, {"RESTORE", "vectors", "0", payload},
	} {
		awaitSync(t, redis, n.peer)
		n.Expect("CONFIG SET replay-errors stop", "OK")
		apply(t, redis, "MULTI\nDECR from")
		redis.Do(failing...)
		apply(t, redis, "INCR to\nEXEC")
		expectDiverged(t, n.peer, failing[0])
		awaitPause(t, n.peer)

		n.Expect("CONFIG SET replay-errors skip", "OK")
		awaitSync(t, redis, n.peer)
		n.Expect("MGET from to", fmt.Sprintf(`["%d" "%d"]`, -i-1, i+1))
		expectInfo(t, n.peer, "replica_diverged:", "slave_priority:100")
	}
	expectInfo(t, redis, "sync_partial_ok:4")
}

func awaitPause(t *testing.T, p peer) {
	t.Helper()
	testkit.Eventually(t, "the pause", func() bool { return p.Info("replication", "master_sync_pause_seconds") != "" })
}

func TestHalfATransactionIsNotResumedNorOfferedForPromotion(t *testing.T) {
	t.Parallel()
	redis := kinds[1].start(t)
	n := startNode(t, append(redis.asPrimary(), "--replica-read-only", "no")...)
	awaitSync(t, redis, n.peer)
	n.Expect("RPUSH clash x", "1")
	apply(t, redis, "MULTI\nINCR a\nINCR clash\nEXEC\nVADD vectors VALUES 2 1 0 x")
	expectDiverged(t, n.peer, "WRONGTYPE")
	awaitPause(t, n.peer)
	n.Expect("CONFIG SET replay-errors skip", "OK")
	expectInfo(t, n.peer, "slave_priority:0")
	awaitUnreadable(t, n.peer)
	n.Expect("GET a", `"1"`)
	expectInfo(t, redis, "sync_partial_ok:0")
}
