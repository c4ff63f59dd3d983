package replication

import (
	"fmt"
	"net"
	"strconv"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
	"warmfront/internal/server/session"
)

// secondsSince gives -1 for the zero time, as INFO does.
func secondsSince(moment time.Time) int64 {
	if moment.IsZero() {
		return -1
	}
	return int64(time.Since(moment) / time.Second)
}

// linkForReport stands in for the link that a replica has yet to start while it loads.
func (n *Node) linkForReport() *link {
	if n.link == nil && n.IsReplica() {
		return &link{primary: n.Config.Current().ReplicaOf, state: linkDown}
	}
	return n.link
}

// Report adds INFO's Replication section, and replication's counters to Stats.
func (n *Node) Report(report *info.Report) {
	settings, s := n.Config.Current(), report.Section("Replication")
	if l := n.linkForReport(); l != nil {
		n.reportLink(s, l, settings)
	} else {
		s.Text("role", "master")
	}
	if d := n.divergence.Load(); d != nil {
		s.Text("replica_diverged", d.reason)
	}
	if n.unreadable != "" {
		s.Text("master_sync_unreadable", n.unreadable)
	}
	s.Count("connected_slaves", len(n.replicas))
	if wantsReplicas(settings) {
		s.Count("min_slaves_good_slaves", n.goodReplicas(settings))
	}
	for i, r := range n.replicas {
		s.Text("slave"+strconv.Itoa(i),
			fmt.Sprintf("ip=%s,port=%d,state=%s,offset=%d,lag=%d", r.IP, r.Port, r.state, r.acked, r.lag()/time.Second))
	}
	s.Text("master_failover_state", n.failoverState())
	s.Text("master_replid", n.history.ID)
	s.Text("master_replid2", n.history.PreviousID)
	s.Int("master_repl_offset", n.offset)
	s.Int("second_repl_offset", n.history.ForkOffset+1)
	var firstByte, held int64
	if n.backlog != nil {
		start, end := n.backlog.Span()
		firstByte, held = start+1, end-start
	}
	s.Bool("repl_backlog_active", n.backlog != nil)
	s.Int("repl_backlog_size", settings.ReplBacklogSize)
	s.Int("repl_backlog_first_byte_offset", firstByte)
	s.Int("repl_backlog_histlen", held)

	s = report.Section("Stats")
	s.Int("total_net_repl_input_bytes", n.counters.bytesIn.Load())
	s.Int("total_net_repl_output_bytes", n.counters.bytesOut.Load())
	s.Int("sync_full", n.counters.fullSyncs)
	s.Int("sync_partial_ok", n.counters.continued)
	s.Int("sync_partial_err", n.counters.refusedToContinue)
	s.Int("unexpected_error_replies", n.counters.failedCommands)
}

// ResetStats zeroes the counters.
func (n *Node) ResetStats() {
	c := &n.counters
	c.fullSyncs, c.continued, c.refusedToContinue, c.failedCommands = 0, 0, 0, 0
	c.bytesIn.Store(0)
	c.bytesOut.Store(0)
}

func (n *Node) reportLink(s *info.Section, l *link, settings *config.Settings) {
	status, lastHeard := "down", time.Time{}
	if l.state == linkUp {
		status, lastHeard = "up", l.lastHeard
	}
	s.Text("role", "slave")
	s.Text("master_host", l.primary.Host)
	s.Count("master_port", l.primary.Port)
	s.Text("master_link_status", status)
	s.Int("master_last_io_seconds_ago", secondsSince(lastHeard))
	s.Bool("master_sync_in_progress", l.state == linkSyncing)
	s.Int("slave_read_repl_offset", n.offset)
	s.Int("slave_repl_offset", n.offset)
	if l.state != linkUp {
		s.Int("master_link_down_since_seconds", secondsSince(l.downSince))
	}
	if l.guard.refused != "" {
		s.Text("master_sync_refused", string(l.guard.refused))
	}
	if left := l.pacing.left("", time.Now()); left > 0 {
		s.Int("master_sync_pause_seconds", int64((left+time.Second-1)/time.Second))
	}
	priority := settings.ReplicaPriority
	if n.flawed() {
		priority = 0 // which is how Sentinel is told never to promote it
	}
	s.Count("slave_priority", priority)
	s.Bool("slave_read_only", settings.ReplicaReadOnly)
	s.Bool("replica_announced", settings.ReplicaAnnounced)
}

// WriteRole writes the reply to ROLE.
func (n *Node) WriteRole(out *resp.Writer) {
	if l := n.linkForReport(); l != nil {
		offset := int64(-1)
		if l.state == linkUp {
			offset = n.offset
		}
		out.Array(5)
		out.BulkString("slave")
		out.BulkString(l.primary.Host)
		out.Int(int64(l.primary.Port))
		out.BulkString(string(l.state))
		out.Int(offset)
		return
	}
	out.Array(3)
	out.BulkString("master")
	out.Int(n.offset)
	out.Array(n.onlineReplicas())
	for _, r := range n.replicas {
		if r.state == online {
			out.Strings(r.IP, strconv.Itoa(r.Port), strconv.FormatInt(r.acked, 10))
		}
	}
}

// Peers lists the connections to the primary and to replicas. The lock may be
// held or not.
func (n *Node) Peers() []session.Peer { return *n.peers.Load() }

func (n *Node) publishPeers() {
	var peers []session.Peer
	add := func(id int64, user string, conn net.Conn, since time.Time, isPrimary bool) {
		peers = append(peers, session.Peer{
			ID: id, User: user, Addr: conn.RemoteAddr().String(), LocalAddr: conn.LocalAddr().String(), IsPrimary: isPrimary, Since: since,
			Close: func() { go func() { _ = conn.Close() }() }, // its goroutines notice, and clean up
		})
	}
	if l := n.link; l != nil && l.state == linkUp {
		add(l.attempt.clientID, "(superuser)", l.attempt.conn, l.attempt.created, true)
	}
	for _, r := range n.replicas {
		add(r.ClientID, r.User.Name(), r.conn, r.created, false)
	}
	n.peers.Store(&peers)
}
