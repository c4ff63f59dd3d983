package adoption

import (
	"strconv"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestSentinelsAreAskedAsTheirOwnUser(t *testing.T) {
	t.Parallel()
	primary := testkit.StartRedis(t, "--requirepass", "own")
	sentinel := startSentinel(t, testkit.Redis70, map[string]*testkit.Process{"a": primary})
	sentinel.Expect("ACL SETUSER watcher on >key +sentinel|masters +sentinel|slaves +sentinel|sentinels +sentinel|myid +sentinel|get-master-addr-by-name", "OK")
	c := testkit.Dial(t, stack.Proxy(t, nil, "--sentinel", sentinel.Conn.RemoteAddr().String(),
		"--sentinel-user", "watcher", "--sentinel-password", "key", "--shard-password-for", "a own"))
	c.Expect("SET k v", "OK")
}

func TestAClusterNodeThatListsADeadAddressIsUsedWhereItWasDialled(t *testing.T) {
	t.Parallel()
	dead, stranger := testkit.Port(t), testkit.StartRedis(t)
	for _, listed := range []int{dead, stranger.Port}[:testkit.Size(1, 2)] {
		node := testkit.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", strconv.Itoa(testkit.Port(t)),
			"--cluster-announce-ip", "127.0.0.1", "--cluster-announce-port", strconv.Itoa(listed))
		direct := testkit.Dial(t, node.Addr())
		direct.Expect("CLUSTER ADDSLOTSRANGE 0 16383", "OK")
		direct.Await("CLUSTER INFO", `"cluster_state:ok...`)
		c := testkit.Dial(t, stack.Proxy(t, nil, "--cluster", node.Addr()))
		c.Expect("SET k v", "OK")
		direct.Expect("GET k", `"v"`)
	}
}
