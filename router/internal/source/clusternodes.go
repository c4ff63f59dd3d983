package source

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/command/slot"
	"warmfront/router/internal/topology"
)

// clusterNode is one line of CLUSTER NODES.
type clusterNode struct {
	id, primaryID string
	addr, name    string // HOST:PORT, by IP address and by the announced host name if there is one
	flags         []string
	slots         [][2]int // first and last
}

func (n *clusterNode) is(flags ...string) bool {
	return slices.ContainsFunc(flags, func(flag string) bool { return slices.Contains(n.flags, flag) })
}

// parseClusterNode reads a line from the node at asked, which may not know its own host.
func parseClusterNode(line, asked string) (n clusterNode, err error) {
	const idField, addrField, flagsField, primaryField, firstSlotField = 0, 1, 2, 3, 8
	malformed := fmt.Errorf("%.200q is not a line of CLUSTER NODES", line)
	fields := strings.Fields(line)
	if len(fields) < firstSlotField {
		return n, malformed
	}
	n.id, n.primaryID, n.flags = fields[idField], fields[primaryField], strings.Split(fields[flagsField], ",")
	endpoint := append(strings.Split(fields[addrField], ","), "") // IP:PORT@BUS[,HOSTNAME[,...]]
	addr, _, _ := strings.Cut(endpoint[0], "@")
	colon := strings.LastIndexByte(addr, ':')
	if colon < 0 {
		return n, malformed
	}
	askedHost, _, _ := net.SplitHostPort(asked)
	host, port := cmp.Or(addr[:colon], askedHost), addr[colon+1:]
	n.addr, n.name = net.JoinHostPort(host, port), net.JoinHostPort(cmp.Or(endpoint[1], host), port)
	for _, span := range fields[firstSlotField:] {
		if strings.HasPrefix(span, "[") {
			continue // a migration, which redirections reveal key by key
		}
		from, to, _ := strings.Cut(span, "-")
		first, firstErr := strconv.Atoi(from)
		last, lastErr := strconv.Atoi(cmp.Or(to, from))
		if firstErr != nil || lastErr != nil || last >= slot.Count {
			return n, malformed
		}
		n.slots = append(n.slots, [2]int{first, last})
	}
	return n, nil
}

// parseCluster reads the reply to CLUSTER NODES. A primary without slots is a shard
// too, since it may be importing its first. A slot without an owner is given to the
// first shard, which then says so to clients.
func parseCluster(reply, asked string, dialled detours) (*topology.Topology, error) {
	var nodes []clusterNode
	for line := range strings.Lines(reply) {
		n, err := parseClusterNode(line, asked)
		if err != nil {
			return nil, err
		}
		n.addr = cmp.Or(dialled[n.id], n.addr) // its name stays, which is what redirections give
		if !n.is("handshake", "noaddr") && (len(n.slots) > 0 || !n.is("fail")) {
			nodes = append(nodes, n)
		}
	}
	slices.SortFunc(nodes, func(a, b clusterNode) int { return cmp.Compare(a.name, b.name) })
	var shards []topology.Shard
	owners := make([]string, slot.Count)
	for _, n := range nodes {
		if !n.is("master") {
			continue
		}
		shard := topology.Shard{Name: n.name, Primary: n.addr}
		for _, other := range nodes {
			if other.primaryID == n.id {
				shard.Replicas = append(shard.Replicas, other.addr)
			}
		}
		for _, span := range n.slots {
			for s := span[0]; s <= span[1]; s++ {
				owners[s] = n.name
			}
		}
		shards = append(shards, shard)
	}
	if slices.Max(owners) == "" {
		return nil, errors.New("no node that it knows has any slot; create the cluster first")
	}
	for s := range owners {
		owners[s] = cmp.Or(owners[s], shards[0].Name)
	}
	t := topology.OfCluster(shards, owners)
	return t, t.Check()
}
