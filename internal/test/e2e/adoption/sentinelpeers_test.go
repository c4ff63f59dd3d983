package adoption

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

// watchGroup starts a Sentinel that is told that the group "a" has this primary.
func watchGroup(t *testing.T, port int, primary *testkit.Process, more string) *testkit.Process {
	t.Helper()
	text := fmt.Sprintf("port %d\nbind 127.0.0.1\nsentinel monitor a 127.0.0.1 %d 1\n%s", port, primary.Port, more)
	args := []string{testkit.WriteFile(t, "sentinel.conf", text), "--sentinel"}
	return testkit.Start(t, testkit.Program{Path: testkit.Usual().Program(t, "server"), Args: args, Port: port})
}

func TestSentinelsPeersAreFollowedAndStrangersAreNot(t *testing.T) {
	t.Parallel()
	primary := testkit.StartRedis(t, "--repl-diskless-sync-delay", "0")
	replica := testkit.StartRedis(t, "--replicaof", "127.0.0.1", strconv.Itoa(primary.Port))
	direct := testkit.Dial(t, replica.Addr())
	testkit.Eventually(t, "the replica to sync", func() bool { return direct.Info("replication", "master_link_status") == "up" })
	listed, peer := watchGroup(t, testkit.Port(t), primary, ""), watchGroup(t, testkit.Port(t), primary, "")
	dir := t.TempDir()
	proxy := testkit.StartWarmfront(t, "proxy", "--sentinel", listed.Addr(), "--dir", dir)
	c := testkit.Dial(t, proxy.Addr())
	c.Expect("SET k old", "OK")
	c.Expect("WAIT 1 0", "1")
	testkit.Eventually(t, "the peer to be stored", func() bool {
		return strings.Contains(testkit.ReadFile(t, filepath.Join(dir, "topology.json")), peer.Addr())
	})

	listed.Kill()
	proxy.Stop()
	testkit.Dial(t, peer.Addr()).Await("SENTINEL FAILOVER a", "OK")
	testkit.Dial(t, peer.Addr()).Await("SENTINEL GET-MASTER-ADDR-BY-NAME a", fmt.Sprintf(`["127.0.0.1" "%d"]`, replica.Port))
	testkit.Dial(t, replica.Addr()).Expect("SET k new", "OK")
	proxy.Restart()
	c = testkit.Dial(t, proxy.Addr())
	c.Await("GET k", `"new"`)

	peer.Kill()
	testkit.Dial(t, primary.Addr()).Expect("REPLICAOF NO ONE", "OK")
	stranger := testkit.StartRedis(t)
	for named, more := range map[*testkit.Process]string{primary: "", stranger: "sentinel config-epoch a 99\n"} {
		impostor := watchGroup(t, listed.Port, named, more)
		testkit.Eventually(t, "the proxy to object", func() bool { return strings.Contains(proxy.Log(), "the primary "+named.Addr()+", but") })
		c.Expect("GET k", `"new"`)
		impostor.Kill()
	}
}
