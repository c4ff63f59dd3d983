package adoption

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/command/slot"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// cluster is a real Redis Cluster. Its first two nodes share the slots, and the others have none.
type cluster struct {
	t     *testing.T
	nodes []*clusterNode
}

type clusterNode struct {
	*testkit.Client
	id        string
	port, bus string
}

func startCluster(t *testing.T, release testkit.Stock, size int) *cluster {
	t.Helper()
	c := &cluster{t: t}
	for i := range size {
		bus := strconv.Itoa(testkit.Port(t))
		process := release.Start(t, "--cluster-enabled", "yes", "--cluster-port", bus,
			"--cluster-allow-replica-migration", "no", "--notify-keyspace-events", "Eg$")
		node := &clusterNode{Client: testkit.Dial(t, process.Addr()), port: strconv.Itoa(process.Port), bus: bus}
		node.id = string(node.Value("CLUSTER", "MYID").Str)
		node.Expect(fmt.Sprint("CLUSTER SET-CONFIG-EPOCH ", i+1), "OK")
		if i < 2 {
			node.Expect(fmt.Sprint("CLUSTER ADDSLOTSRANGE ", i*slot.Count/2, " ", (i+1)*slot.Count/2-1), "OK")
		}
		for _, earlier := range c.nodes {
			node.Expect("CLUSTER MEET 127.0.0.1 "+earlier.port+" "+earlier.bus, "OK")
		}
		c.nodes = append(c.nodes, node)
	}
	for _, node := range c.nodes {
		node.Await("CLUSTER INFO", `"cluster_state:ok...`)
		testkit.Eventually(t, "the nodes to meet", func() bool { return strings.Count(node.Do("CLUSTER", "NODES"), "master") == size })
	}
	return c
}

// proxy starts one that is told of a single node.
func (c *cluster) proxy(flags ...string) string {
	return stack.Proxy(c.t, nil, append([]string{"--cluster", "127.0.0.1:" + c.nodes[0].port}, flags...)...)
}

// migration is one slot on its way, in the steps that redis-cli takes.
type migration struct {
	slot     string
	from, to *clusterNode
}

// begin starts to move the slot of a key.
func (c *cluster) begin(key string, from, to int) migration {
	m := migration{strconv.Itoa(slot.Of([]byte(key))), c.nodes[from], c.nodes[to]}
	m.to.Expect("CLUSTER SETSLOT "+m.slot+" IMPORTING "+m.from.id, "OK")
	m.from.Expect("CLUSTER SETSLOT "+m.slot+" MIGRATING "+m.to.id, "OK")
	return m
}

// step moves one key, and reports whether there was one.
func (m migration) step() bool {
	keys := m.from.Value("CLUSTER", "GETKEYSINSLOT", m.slot, "1").Elems
	if len(keys) > 0 {
		m.from.Expect("MIGRATE 127.0.0.1 "+m.to.port+" "+string(keys[0].Str)+" 0 20000", "...")
	}
	return len(keys) > 0
}

func (m migration) finish() {
	for more := true; more; {
		more = m.step()
	}
	m.to.Expect("CLUSTER SETSLOT "+m.slot+" NODE "+m.to.id, "OK")
	m.from.Expect("CLUSTER SETSLOT "+m.slot+" NODE "+m.to.id, "OK")
}

// firstOwner returns the node that a key's slot starts on.
func firstOwner(key string) int { return slot.Of([]byte(key)) / (slot.Count / 2) }
