package storage

import (
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// startConfigured runs a storage process from a config file, which Sentinel has it rewrite.
func startConfigured(t *testing.T, directives string) (process *testkit.Process, configFile string) {
	t.Helper()
	port := testkit.Port(t)
	configFile = testkit.WriteFile(t, "node.conf", fmt.Sprintf("port %d\nappendonly yes\nrepl-diskless-sync-delay 0\n%s\n", port, directives))
	return testkit.Start(t, testkit.Program{Path: testkit.Binary(t), Args: []string{"storage", configFile}, Port: port}), configFile
}

func startSentinel(t *testing.T, primary peer) *testkit.Client {
	t.Helper()
	port := testkit.Port(t)
	file := testkit.WriteFile(t, "sentinel.conf", fmt.Sprintf(`port %d
bind 127.0.0.1
sentinel monitor shard 127.0.0.1 %s 2
sentinel down-after-milliseconds shard 1500
sentinel failover-timeout shard 3000
`, port, primary.port()))
	process := testkit.Start(t, testkit.Program{Path: testkit.Require(t, "redis-sentinel"), Args: []string{file}, Port: port})
	return testkit.Dial(t, process.Addr())
}

func TestSentinelsFailOverAndReattachTheOldPrimary(t *testing.T) {
	testkit.RequireLong(t, "it sits out Sentinel's timers")
	testkit.Require(t, "redis-sentinel")
	t.Parallel()
	oldProcess, oldConfig := startConfigured(t, "")
	old := connect(t, oldProcess)
	nextProcess, nextConfig := startConfigured(t, "replicaof 127.0.0.1 "+old.port())
	next := connect(t, nextProcess)
	setMark(t, old, "f", "s", 1)
	apply(t, old, everyType)
	awaitSync(t, old, next)
	want := contents(t, old)

	sentinels := []*testkit.Client{startSentinel(t, old), startSentinel(t, old), startSentinel(t, old)}
	for _, sentinel := range sentinels {
		testkit.Eventually(t, "Sentinel to find the others", func() bool {
			return strings.Contains(sentinel.Info("sentinel", "master0"), "slaves=1,sentinels=3")
		})
	}
	oldProcess.Kill()
	for _, sentinel := range sentinels {
		sentinel.Await("SENTINEL get-master-addr-by-name shard", fmt.Sprintf(`["127.0.0.1" "%s"]`, next.port()))
	}
	next = connect(t, nextProcess) // Sentinel disconnects clients as it changes a role
	expectContents(t, next, want)
	next.Expect("SET after failover", "OK")

	oldProcess.Restart()
	testkit.Eventually(t, "Sentinel to reattach the old primary", func() bool {
		return strings.HasPrefix(next.Info("replication", "slave0"), "ip=127.0.0.1,port="+old.port()+",state=online")
	})
	old = connect(t, oldProcess)
	awaitSync(t, next, old)
	expectContents(t, old, contents(t, next))
	expectText(t, testkit.ReadFile(t, oldConfig), "replicaof 127.0.0.1 "+next.port())
	if text := testkit.ReadFile(t, nextConfig); strings.Contains(text, "replicaof 127") {
		t.Errorf("the new primary would restart as a replica:\n%s", text)
	}
}
