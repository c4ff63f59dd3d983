// Package failover decides which of a shard's nodes may be served, promoted, parked or
// overwritten. It does no I/O: the stored shard, rounds of probes and the time go in,
// and verdicts come out.
//
// An address proves nothing. A node is known by its run id, by its place in a
// replication stream, and by the mark that it keeps with its data. A Witness gathers that
// evidence from rounds, on every proxy. The controller's Judge says when to store it, so
// that a controller without memory judges no more leniently than the last one would have.
//
// Neither a Witness nor a Judge is safe for concurrent use.
package failover

import (
	"net"
	"slices"
	"strings"
	"time"

	"warmfront/internal/format/mark"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Round is one probe of each node of a shard.
type Round struct {
	Shard    *topology.Shard
	Began    time.Time
	Primary  node.Report
	Replicas []node.Report // in the order of Shard.Replicas
	// Alien is why the primary's keys do not look like the shard's, if they were sampled
	// (see NeedsSample) and do not.
	Alien error
	// Kin says that the sample proves them to be the shard's.
	Kin   bool
	Rules Rules
	// Known is what was known when the round began; see Witness.Brief.
	Known Evidence
}

// Evidence is the last run of the primary that was proven, and the shard's lineage.
type Evidence struct {
	RunID string
	topology.Lineage
}

// Rules is what a judgement needs to know of the fleet and its settings.
type Rules struct {
	Fleet  string   // as in its marks
	Shards []string // the names of all its shards
	// MaxLoss is failover-max-loss; 0 is no bound.
	MaxLoss time.Duration
	// Marks says to write marks. Those that are there count in any case.
	Marks bool
	// Local says that `warmfront up` runs the shard, and Trusted that whatever answers will do.
	Local, Trusted bool
	// TrustLone is `verify-lone-shards no`.
	TrustLone bool

	// Safeguards that only the simulation takes out, to show that it would miss them.
	anyAge, anyNode bool
}

// ParkHost and ParkPort are where no server listens. A node that follows that address
// keeps its data and its place in the stream, copies nothing, and lets nothing copy it.
const (
	ParkHost = "127.0.0.1"
	ParkPort = "0"
)

func parked(n *node.Report) bool { return n.Follows == ParkHost+":"+ParkPort }

// InStep reports whether a replica is linked, and on the primary's stream.
func (r *Round) InStep(replica node.Report) bool {
	return replica.Linked && !replica.Loading && replica.History == r.Primary.History
}

// Report returns the probe of the node at an address, which is blank if that is not the shard's.
func (r *Round) Report(addr string) *node.Report {
	if i := slices.Index(r.Shard.Replicas, addr); i >= 0 {
		return &r.Replicas[i]
	}
	if addr == r.Shard.Primary {
		return &r.Primary
	}
	return new(node.Report)
}

// serial returns that of the shard's mark on a node, or 0 if it bears none.
func (r *Round) serial(n *node.Report) uint64 {
	if m, found := mark.Find(n.Marks, r.Rules.Fleet); found && m.Shard == r.Shard.Name {
		return m.Serial
	}
	return 0
}

// sharers names the marks of other fleets on a node.
func (r *Round) sharers(n *node.Report) (names []string) {
	for _, m := range n.Marks {
		if m.Fleet != r.Rules.Fleet {
			names = append(names, m.Fleet+"/"+m.Shard)
		}
	}
	slices.Sort(names)
	return names
}

// otherShard says which other shard of this fleet a node belongs to, or "". The mark of a
// shard that has been removed does not count on a node without keys.
func (r *Round) otherShard(n *node.Report) string {
	m, found := mark.Find(n.Marks, r.Rules.Fleet)
	if !found || m.Shard == r.Shard.Name || n.Keys == 0 && !slices.Contains(r.Rules.Shards, m.Shard) {
		return ""
	}
	return "it bears the mark of shard " + m.Shard
}

// otherFleet says that a node belongs to a fleet that has not been sharing the shard, or "".
func (r *Round) otherFleet(n *node.Report) string {
	if slices.ContainsFunc(r.sharers(n), func(name string) bool { return !slices.Contains(r.Known.Sharers, name) }) {
		return "it bears the mark of another fleet"
	}
	return ""
}

// foreign says whose a node is, if it is known not to be the shard's.
func (r *Round) foreign(n *node.Report) string {
	if reason := r.otherShard(n); reason != "" || r.serial(n) > 0 {
		return reason
	}
	return r.otherFleet(n)
}

// member reports whether a node is proven to hold a copy of the shard, of whatever age.
func (r *Round) member(n *node.Report) bool {
	known := func(id string) bool {
		return id != "" && (id == r.Known.History || id == r.Known.RunID || slices.Contains(r.Known.Past, id))
	}
	return n.Reach == node.Answered && r.foreign(n) == "" && (r.serial(n) > 0 || known(n.RunID) || known(n.History) || known(n.Earlier))
}

// within reports whether writes over a span of time may be lost.
func (r *Round) within(span time.Duration) bool {
	return r.Rules.MaxLoss == 0 || span <= r.Rules.MaxLoss || r.Rules.anyAge
}

// gone returns when the primary was first found missing or unfit, given that it is now.
func (r *Round) gone() topology.Instant {
	if r.Known.Gone != 0 {
		return r.Known.Gone
	}
	return topology.At(r.Began)
}

// setCommand returns the command that serves the shard's primary as it is.
func (r *Round) setCommand() string {
	shard := r.Shard.Name
	if !r.Rules.Local {
		shard += "=" + strings.Join(r.Shard.Nodes(), ",")
	}
	return "`warmfront shard set " + shard + " --force`"
}

// failoverCommand returns the command that promotes the best replica, fit or not.
func (r *Round) failoverCommand() string {
	return "`warmfront shard failover " + r.Shard.Name + " --force`"
}

// followCommand returns the command that makes a node follow the shard's primary.
func (r *Round) followCommand() string {
	host, port, _ := net.SplitHostPort(r.Shard.Primary) // a primary with replicas has both
	return "`REPLICAOF " + host + " " + port + "`"
}
