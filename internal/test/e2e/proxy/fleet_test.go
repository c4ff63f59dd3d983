package proxy

import (
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/scenario"
	"warmfront/internal/test/testkit/stack"
)

// fleet is three shards, s0 to s2, behind a proxy. Keys that start with "a:", "b:" and
// "c:" are pinned to them in turn, so that a test shows where each key is.
//
// In its conversation, the clients s0, s1 and s2 talk straight to those shards, and
// one whose name starts with "far" talks to a second proxy.
type fleet struct {
	*scenario.Conversation
	addr string
}

func newFleet(t *testing.T, shards []string, flags ...string) *fleet {
	t.Helper()
	flags = slices.Concat([]string{"--pin", "a: s0", "--pin", "b: s1", "--pin", "c: s2"}, flags)
	f, farAddr := &fleet{addr: stack.Proxy(t, shards, flags...)}, ""
	f.Conversation = scenario.New(t, func(name string) string {
		for i, addr := range shards {
			if name == stack.ShardName(i) {
				return addr
			}
		}
		if !strings.HasPrefix(name, "far") {
			return f.addr
		}
		if farAddr == "" {
			farAddr = stack.Proxy(t, shards, flags...)
		}
		return farAddr
	})
	return f
}

// eachFleet runs a test over both kinds of shard. The flags are the proxy's.
func eachFleet(t *testing.T, test func(t *testing.T, f *fleet), flags ...string) {
	t.Helper()
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) { test(t, newFleet(t, kind.Shards(t, 3), flags...)) })
}

// play plays a conversation over both kinds of shard.
func play(t *testing.T, text string, flags ...string) {
	t.Helper()
	eachFleet(t, func(_ *testing.T, f *fleet) { f.Play(text) }, flags...)
}

// eachMortalFleet is eachFleet with s1 in a process that the test may kill. It keeps
// nothing across a restart.
func eachMortalFleet(t *testing.T, test func(f *fleet, s1 *testkit.Process), flags ...string) {
	t.Helper()
	t.Parallel()
	run := func(t *testing.T, kind stack.Kind, s1 *testkit.Process) {
		test(newFleet(t, []string{kind(t), s1.Addr(), kind(t)}, flags...), s1)
	}
	t.Run("storage", func(t *testing.T) { run(t, stack.Storage, testkit.StartWarmfront(t, "storage", "--save", "")) })
	t.Run("redis", func(t *testing.T) { run(t, stack.Redis, testkit.StartRedis(t)) })
}

// eachRelayedFleet is eachFleet with the links to s1 passing through a relay.
func eachRelayedFleet(t *testing.T, test func(f *fleet, s1 *testkit.Relay, direct *testkit.Client), flags ...string) {
	t.Helper()
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		shards := kind.Shards(t, 3)
		relay := testkit.StartRelay(t, shards[1])
		test(newFleet(t, []string{shards[0], relay.Addr(), shards[2]}, flags...), relay, testkit.Dial(t, shards[1]))
	})
}
