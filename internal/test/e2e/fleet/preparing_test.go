package fleet

import (
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// stallWrite has a shard hold a write that send makes, and returns what lets it run.
func stallWrite(t *testing.T, shardAddr string, send func()) (release func()) {
	t.Helper()
	shard := testkit.Dial(t, shardAddr)
	shard.Expect("CLIENT PAUSE 60000 WRITE", "OK")
	send()
	testkit.Eventually(t, "the write to reach its shard", func() bool { return shard.Info("clients", "blocked_clients") == "1" })
	return func() { shard.Expect("CLIENT UNPAUSE", "OK") }
}

func TestAMoveWaitsForTheWriteOfAClientThatHasGone(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Redis).Shards(t, 2)
	front := stack.Proxy(t, shards, "--pin", "key: s0")
	a, leaver := manage(t, front), testkit.Dial(t, front)
	id := leaver.Do("CLIENT", "ID")
	leaver.Expect("SET key:n 1", "OK")
	leaver.Expect("WATCH key:n", "OK")
	leaver.Expect("MULTI", "OK")
	leaver.Expect("INCR key:n", "QUEUED")
	release := stallWrite(t, shards[0], func() { leaver.Send("EXEC") })
	a.Expect("CLIENT KILL ID "+id, "1")
	a.begin("pin", "key:", "s1")
	a.ExpectSilence(500 * time.Millisecond) // time for a move that does not wait to copy the key
	release()
	a.settle()
	a.Expect("GET key:n", `"2"`)
}

func TestABlockedClientThatAMoveHoldsStillTimesOutAndCanBeUnblocked(t *testing.T) {
	t.Parallel()
	shards := stack.Kind(stack.Redis).Shards(t, 2)
	front := stack.Proxy(t, shards, "--pin", "key: s0", "--pin", "other s1")
	a, source := manage(t, front), testkit.Dial(t, shards[0])
	timed, unblocked, served := testkit.Dial(t, front), testkit.Dial(t, front), testkit.Dial(t, front)
	id := unblocked.Do("CLIENT", "ID")
	release := stallWrite(t, shards[1], func() { testkit.Dial(t, front).Send("SET", "other", "1") })
	unblocked.Send("BLPOP", "key:never", "0")
	served.Send("BLPOP", "key:late", "1000")
	testkit.Eventually(t, "the clients to block", func() bool { return source.Info("clients", "blocked_clients") == "2" })
	timed.Send("BLPOP", "key:never", "2")
	testkit.Eventually(t, "the client to block", func() bool { return source.Info("clients", "blocked_clients") == "3" })
	a.begin("pin", "key:", "s1")
	timed.ExpectNext("nil")
	a.Expect("CLIENT UNBLOCK "+id+" ERROR", "1")
	unblocked.ExpectNext("-UNBLOCKED...")
	if phase := a.status().Move.Phase; phase != "preparing" {
		t.Fatalf("the clients were answered only once the move was %s", phase)
	}
	release()
	a.settle()
	a.Expect("RPUSH key:late x", "1")
	served.ExpectNext(`["key:late" "x"]`)
}
