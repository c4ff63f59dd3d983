package fleet

import (
	"regexp"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// eachStalledPop blocks a client on "queue" over a link that then falls silent, and
// gives the shard another address of the same server.
func eachStalledPop(t *testing.T, meanwhile func(direct *testkit.Client), then func(a admin, blocked *testkit.Client, slow *testkit.Relay)) {
	t.Helper()
	eachKind(t, func(t *testing.T, kind stack.Kind) {
		shard := kind(t)
		old, slow, direct := testkit.StartRelay(t, shard), testkit.StartRelay(t, shard), testkit.Dial(t, shard)
		front := stack.Proxy(t, []string{old.Addr()}, "--threads", "1")
		a, blocked := manage(t, front), testkit.Dial(t, front)
		a.Expect("DEL queue", "0") // opens the shared link
		old.Retarget(slow.Addr())
		blocked.Send("BLPOP", "queue", "0")
		testkit.Eventually(t, "the client to block", func() bool { return direct.Info("clients", "blocked_clients") == "1" })
		old.Retarget(shard)
		slow.Silence()
		meanwhile(direct)
		a.begin("set", "s0="+shard)
		blocked.ExpectSilence(300 * time.Millisecond) // time for the event loop to take the table
		then(a, blocked, slow)
	})
}

func TestAnElementOnItsWayFromAShardsOldAddressArrives(t *testing.T) {
	push := func(direct *testkit.Client) { direct.Expect("RPUSH queue job", "1") }
	eachStalledPop(t, push, func(_ admin, blocked *testkit.Client, slow *testkit.Relay) {
		slow.Resume()
		blocked.ExpectNext(`["queue" "job"]`)
	})
}

func TestABlockedClientLeavesAnOldAddressThatStaysSilent(t *testing.T) {
	killPop := func(direct *testkit.Client) {
		id := regexp.MustCompile(`(?m)^id=(\d+) .*cmd=blpop`).FindSubmatch(direct.Value("CLIENT", "LIST").Str)[1]
		direct.Expect("CLIENT KILL ID "+string(id), "1")
	}
	eachStalledPop(t, killPop, func(a admin, blocked *testkit.Client, _ *testkit.Relay) {
		a.Expect("RPUSH queue job", "1")
		blocked.ExpectNext(`["queue" "job"]`)
	})
}
