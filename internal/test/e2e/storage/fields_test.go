package storage

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestAReplicaOfAReleaseWithoutFieldTTLsIsDroppedAndRefused(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--requirepass", "secret")
	n.Expect("AUTH secret", "OK")
	introduce := func(replica *testkit.Client) *testkit.Client {
		for _, line := range []string{"AUTH secret", "REPLCONF listening-port 1", "REPLCONF capa eof capa psync2"} {
			replica.Expect(line, "OK")
		}
		replica.Send("PSYNC", "?", "-1")
		return replica
	}
	old := introduce(testkit.Dial(t, n.addr))
	expectText(t, old.Receive(), "FULLRESYNC")
	n.Expect("HSETEX h EX 1000 FIELDS 1 a 1", "1")
	old.Send("REPLCONF", "ACK", n.Info("replication", "master_repl_offset"))
	awaitInfo(t, n.peer, "connected_slaves", "0")
	expectText(t, introduce(testkit.Dial(t, n.addr)).Receive(), "ERR hash fields have TTLs")

	redis74 := testkit.Dial(t, n.addr)
	expectText(t, redis74.Do("PING"), "NOAUTH")
	expectText(t, introduce(redis74).Receive(), "FULLRESYNC")
}

func TestADeadlineBeyondRedisLimitReachesItAsThatLimit(t *testing.T) {
	t.Parallel()
	valkey, n := kinds[2].start(t), startNode(t)
	redis := kinds[1].start(t, n.asPrimary()...)
	apply(t, valkey, "HSET h a 1\nHPEXPIREAT h 100000000000000 FIELDS 1 a")
	payload, err := strconv.Unquote(valkey.Do("DUMP", "h"))
	must(t, err)
	awaitSync(t, n.peer, redis)
	for _, args := range [][]string{{"RESTORE", "h", "0", payload}, {"HINCRBYFLOAT", "h", "a", "1"}} {
		n.Do(args...)
		awaitSync(t, n.peer, redis)
		redis.Expect("HPEXPIRETIME h FIELDS 1 a", "[70368744177663]")
	}
}

func TestRedisKeepsAFieldFromTheLogWhoseFirstDeadlineHasPassed(t *testing.T) {
	t.Parallel()
	n := startNode(t, "--appendonly", "yes")
	awaitRewrite(t, n.peer)
	n.Do("EVAL", `redis.call('HSETEX', 'h', 'PX', 50, 'FIELDS', 3, 'kept', 1, 'extended', 2, 'gone', 3)
		redis.call('HPERSIST', 'h', 'FIELDS', 1, 'kept')
		redis.call('HEXPIRE', 'h', 10000, 'FIELDS', 1, 'extended')`, "0")
	n.Await("HEXISTS h gone", "0")
	n.stop(t)
	kinds[1].start(t, "--dir", n.dir, "--appendonly", "yes").Expect("HMGET h kept extended gone", `["1" "2" nil]`)
}
