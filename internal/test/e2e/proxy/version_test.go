package proxy

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func expectVersion(t *testing.T, c *testkit.Client, want string) {
	t.Helper()
	testkit.Eventually(t, "version "+want, func() bool { return c.Info("server", "redis_version") == want })
	for _, name := range []string{"HELLO", "LOLWUT"} {
		if got := c.Do(name); !strings.Contains(got, want) {
			t.Errorf("%s gives %s, without version %s", name, got, want)
		}
	}
}

func TestOverStorageNodesTheLowestLevelIsReported(t *testing.T) {
	t.Parallel()
	old, current := stack.Storage(t), stack.Storage(t, "--command-level", "7.4")
	expectVersion(t, testkit.Dial(t, old), "7.0.15")
	expectVersion(t, testkit.Dial(t, current), "7.4.0")
	proxy := func(level string, shards ...string) *testkit.Client {
		return testkit.Dial(t, stack.Proxy(t, shards, "--command-level", level, "--misplaced-keys", "ignore"))
	}
	expectVersion(t, proxy("7.4", testkit.Addr(t)), "7.4.0") // no shard answers
	expectVersion(t, proxy("7.4", current), "7.4.0")
	expectVersion(t, proxy("7.0", current), "7.0.15")
	expectVersion(t, proxy("7.4", current, old), "7.0.15")
}

func TestOverStockShardsTheLowestVersionIsReported(t *testing.T) {
	t.Parallel()
	redis, valkey := testkit.Redis8.Start(t), testkit.Valkey9.Start(t)
	versionOf := func(server *testkit.Process) string {
		return testkit.Dial(t, server.Addr()).Info("server", "redis_version")
	}
	newest, lowest := versionOf(redis), versionOf(valkey)
	c := testkit.Dial(t, stack.Proxy(t, []string{redis.Addr()}))
	expectVersion(t, c, newest)
	change := func(words ...string) {
		testkit.Eventually(t, "the change to be taken", func() bool {
			return c.Info("shards", "resharding") == "0" && !c.Value(append([]string{"WARMFRONT", "SHARD"}, words...)...).IsError()
		})
	}
	change("FORCE", "ADD", "v="+valkey.Addr())
	expectVersion(t, c, lowest)
	change("FORCE", "REMOVE", "v")
	expectVersion(t, c, newest)
	redis.Kill()
	testkit.Eventually(t, "the shard to be down", func() bool { return strings.Contains(c.Info("shards", "shard0"), "state=down") })
	expectVersion(t, c, newest)
}
