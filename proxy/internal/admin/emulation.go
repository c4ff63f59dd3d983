package admin

import (
	"cmp"
	"fmt"
	"net"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/command/slot"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
)

// caller is the connection of a cluster client.
type caller interface {
	Out() *resp.Writer
	Conn() *reactor.Conn
}

// loneNode is the proxy as the one node of a cluster, which has every slot.
type loneNode struct {
	id, host string
	port     int
}

// emulateCluster answers, under cluster-emulation, the commands by which a cluster
// client finds its way. It reports whether the command was one.
func (a *Admin) emulateCluster(c caller, spec *command.Spec) bool {
	if spec.Group != "cluster" || !a.Config.Current().ClusterEmulation {
		return false
	}
	node, out := a.loneNode(c), c.Out()
	switch spec.ID {
	case command.ClusterSlots:
		node.writeSlots(out)
	case command.ClusterShards:
		node.writeShards(out)
	case command.ClusterNodes:
		out.Verbatim(fmt.Sprintf("%s %s:%d@0 myself,master - 0 0 1 connected 0-%d\n", node.id, node.host, node.port, slot.Count-1))
	case command.ClusterInfo:
		out.Verbatim(fmt.Sprintf(clusterInfo, slot.Count))
	case command.ClusterMyID:
		out.BulkString(node.id)
	case command.ClusterReplicas, command.ClusterSlaves, command.ClusterLinks:
		out.Array(0)
	case command.ReadOnly, command.ReadWrite, command.Asking:
		out.OK()
	case command.ClusterHelp:
		return false
	default:
		out.Error("ERR " + spec.Title() + " is not part of cluster-emulation, which only describes one node; see `warmfront shard --help`")
	}
	return true
}

const clusterInfo = "cluster_state:ok\r\ncluster_slots_assigned:%[1]d\r\ncluster_slots_ok:%[1]d\r\ncluster_slots_pfail:0\r\n" +
	"cluster_slots_fail:0\r\ncluster_known_nodes:1\r\ncluster_size:1\r\ncluster_current_epoch:1\r\ncluster_my_epoch:1\r\n"

// loneNode has the address that the client connected to, unless another is announced.
func (a *Admin) loneNode(c caller) loneNode {
	host, port, settings := "127.0.0.1", a.Sessions.Port(), a.Config.Current() // for a Unix socket's client
	if localHost, localPort, err := net.SplitHostPort(c.Conn().LocalAddr().String()); err == nil {
		host = localHost
		port, _ = strconv.Atoi(localPort)
	}
	return loneNode{a.Sessions.RunID(), cmp.Or(settings.ClusterAnnounceIP, host), cmp.Or(settings.ClusterAnnouncePort, port)}
}

func (n loneNode) writeSlots(out *resp.Writer) {
	out.Array(1)
	out.Array(3)
	out.Int(0)
	out.Int(slot.Count - 1)
	out.Array(4)
	out.BulkString(n.host)
	out.Int(int64(n.port))
	out.BulkString(n.id)
	out.Map(0)
}

func (n loneNode) writeShards(out *resp.Writer) {
	out.Array(1)
	out.Map(2)
	out.BulkString("slots")
	out.Array(2)
	out.Int(0)
	out.Int(slot.Count - 1)
	out.BulkString("nodes")
	out.Array(1)
	out.Map(7)
	for _, text := range []string{"id", n.id, "ip", n.host, "endpoint", n.host, "role", "master", "health", "online", "port"} {
		out.BulkString(text)
	}
	out.Int(int64(n.port))
	out.BulkString("replication-offset")
	out.Int(0)
}
