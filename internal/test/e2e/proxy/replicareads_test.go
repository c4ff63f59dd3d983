package proxy

import (
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestAReplicaServesReadsWhileItsShardHasNoPrimary(t *testing.T) {
	eachKindOfNode(t, func(t *testing.T, start nodeStarter) {
		primary, replica := start(), start()
		follow(t, replica, primary.Addr())
		addr := stack.Proxy(t, []string{primary.Addr() + "," + replica.Addr()},
			"--failover", "no", "--read-from-replicas", "yes", "--hot-rule", "warm always", "--hot-rule", "cold always", "--hot-max-stale", "0")
		c, direct := testkit.Dial(t, addr), testkit.Dial(t, replica.Addr())
		c.Await("MSET warm 1 cold 2 plain 3", "OK")
		c.Expect("WAIT 1 0", "1")
		testkit.Eventually(t, "the replica and the hot tier to be read", func() bool {
			c.Expect("GET plain", `"3"`)
			c.Expect("GET warm", `"1"`)
			return direct.Info("stats", "keyspace_hits") != "0" && c.Info("hot", "hot_hits") != "0"
		})

		primary.Kill()
		testkit.Eventually(t, "the proxy to find the primary down", func() bool {
			return strings.Contains(c.Do("WARMFRONT", "SHARD", "status"), "the primary is down")
		})
		for range 20 {
			c.Expect("GET warm", `"1"`)
			c.Expect("GET cold", `"2"`)
			c.Expect("MGET warm cold plain", `["1" "2" "3"]`)
		}
		c.Expect("SET plain 4", "-ERR shard s0 ...")

		replica.Kill()
		replica.Restart()
		for range 200 {
			c.Expect("GET plain", "-ERR shard s0...")
		}
	})
}
