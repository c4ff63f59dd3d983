package adoption

import (
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestWaitFollowsAClustersKeysAndKnowsItsLosses(t *testing.T) {
	eachRelease(t, func(t *testing.T, release testkit.Stock) {
		fleet := startCluster(t, release, 4)
		for i, replica := range fleet.nodes[2:] {
			fleet.nodes[i].Expect("CONFIG SET repl-diskless-sync-delay 0", "OK")
			replica.Expect("CONFIG SET repl-diskless-sync-delay 0", "OK")
			replica.Expect("CLUSTER REPLICATE "+fleet.nodes[i].id, "OK")
		}
		for _, node := range fleet.nodes {
			testkit.Eventually(t, "the replicas to be known", func() bool { return strings.Count(node.Do("CLUSTER", "NODES"), "slave") == 2 })
		}
		addr := fleet.proxy()
		const key, neighbour = "{b}key", "{f}key" // both on the first node
		c, other := testkit.Dial(t, addr), testkit.Dial(t, addr)
		c.Expect("WAIT 1 0", "1")
		// A paused replica applies nothing, and so confirms nothing new.
		freeze := func(replica int) { fleet.nodes[replica].Expect("CLIENT PAUSE 60000 WRITE", "OK") }
		thaw := func(replica int) { fleet.nodes[replica].Expect("CLIENT UNPAUSE", "OK") }

		freeze(3)
		c.Expect("SET "+key+" 1", "OK")
		c.Expect("WAIT 1 0", "1")
		c.Expect("SET "+key+" 2", "OK")
		m := fleet.begin(key, 0, 1)
		m.step()
		c.Expect("WAIT 1 100", "0")
		thaw(3) // Valkey ends a migration only once its replicas know
		m.finish()
		c.Expect("WAIT 1 0", "1")

		other.Expect("SET "+neighbour+" 1", "OK")
		other.Expect("WAIT 1 0", "1")
		fleet.nodes[0].Expect("ACL SETUSER default -psync -sync", "OK")
		fleet.nodes[0].Expect("CLIENT KILL TYPE replica", "1")
		c.Expect("SET "+neighbour+" 2", "OK")
		c.Expect("WAIT 1 50", "0")
		fleet.nodes[2].Expect("CLUSTER FAILOVER TAKEOVER", "OK")
		other.Await("GET "+neighbour, `"1"`)
		testkit.Eventually(t, "WAIT to report the loss", func() bool {
			reply := c.Do("WAIT", "1", "50")
			if count, _ := strconv.Atoi(reply); count > 0 {
				t.Fatal("WAIT has claimed a lost write")
			}
			return strings.Contains(reply, "may have been lost")
		})
		other.Expect("WAIT 1 0", "1")
		c.Expect("SET "+neighbour+" 3", "OK")
		c.Expect("WAIT 1 0", "1")
	})
}
