package failover

import (
	"cmp"
	"fmt"
	"slices"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Readdress judges `shard set`. r probed the shard as it is, and to as it is to be, with the
// same evidence. next has the new addresses, and is given its lineage. risk is why the change
// must be forced, and note what else the operator should know.
func (r *Round) Readdress(to *Round, next *topology.Shard) (risk, note string) {
	n := &to.Primary
	r.Store(next)
	if n.RunID != r.Known.RunID || n.IsReplica {
		risk, note = r.risk(to)
		r.adopt(next, n)
		l := &next.Lineage
		l.Seen, l.Gone, l.Sharers, l.Copies = topology.At(to.Began), 0, r.sharers(n), nil
		next.Switched = next.Switched || slices.Contains(next.Replicas, r.Shard.Primary) && risk == "" && !n.IsReplica
		if n.IsReplica {
			next.RunID = "" // it is served as it is, until it is seen as a primary
		}
	}
	for i, addr := range to.Shard.Replicas {
		replica := &to.Replicas[i]
		if replica.Reach != node.Answered || replica.Keys > 0 || replica.IsReplica || slices.Contains(r.Shard.Nodes(), addr) {
			continue
		}
		if reason := r.otherShard(replica); reason != "" {
			risk = cmp.Or(risk, addr+" would be made a replica, but "+reason)
		}
		next.Lineage.Remember(replica.RunID) // named by the operator, and empty
	}
	return risk, note
}

// risk says what serving another run than the proven one may hide or destroy.
func (r *Round) risk(to *Round) (risk, note string) {
	n, addr, old := &to.Primary, to.Shard.Primary, &r.Primary
	trial := r.withPrimary(to)
	switch {
	case n.RunID == old.RunID && r.served(), n.RunID == r.Known.RunID && !to.overwritten():
		return "", ""
	case r.otherShard(n) != "":
		return addr + " is not this shard's: " + r.otherShard(n), ""
	case r.served() && (old.Keys == 0 || r.copiesPrimary(n)):
		return "", ""
	case r.served():
		return fmt.Sprintf("%s has %d keys and is not proven to be a current copy of %s, which is well and has %d that would be out of reach",
			addr, n.Keys, r.Shard.Primary, old.Keys), ""
	case old.Reach == node.Objected && addr != r.Shard.Primary && !r.hasAllSeen(n):
		return fmt.Sprintf("%s is not proven to be a current copy of %s, which lives and answers: %v", addr, r.Shard.Primary, old.Err), ""
	case r.foreign(n) != "" && n.Keys > 0:
		return addr + " is not this shard's: " + r.foreign(n), ""
	case old.Reach == node.Silent && addr != r.Shard.Primary:
		return fmt.Sprintf("%s is silent but may be alive, with data that %s lacks, which would be overwritten or out of reach", r.Shard.Primary, addr), ""
	}
	// A replica's log passes for the primary's own, so a node that is or was one must be fit.
	wasReplica := slices.Contains(r.Shard.Replicas, addr) || slices.Contains(to.Shard.Replicas, r.Shard.Primary)
	current := n.Keys > 0 && (r.fit(addr, n) || !wasReplica && trial.intact() == nil)
	for i, other := range to.Shard.Replicas {
		if r.mayHaveMore(&to.Replicas[i], n, current) {
			return fmt.Sprintf("%s may have data that %s lacks, which would be overwritten", other, addr), ""
		}
	}
	if current {
		return "", ""
	}
	for i, other := range trial.Shard.Replicas {
		if copied := &trial.Replicas[i]; copied.Reach == node.Answered && copied.Keys > 0 && r.member(copied) && trial.ahead(copied) {
			return fmt.Sprintf("%s has data that %s lacks, which would be overwritten or out of reach", other, addr), ""
		}
	}
	if addr == r.Shard.Primary && (n.Keys > 0 || len(r.Replicas) == 0) && trial.intact() != nil {
		return trial.intact().Error(), ""
	}
	if to.Alien != nil {
		return fmt.Sprintf("%s is not this shard's: %v", addr, to.Alien), ""
	}
	return "", fmt.Sprintf("%s is served as it is, with %d keys. Any other data that the shard had is out of reach", addr, n.Keys)
}

// mayHaveMore reports whether a listed node may have writes that a new primary lacks. current
// says that the primary is proven to have what the last one had.
func (r *Round) mayHaveMore(listed, primary *node.Report, current bool) bool {
	ours, theirs := r.serial(primary), r.serial(listed)
	switch have, placed := primary.On(listed.History); {
	case listed.Reach != node.Answered || listed.Loading:
		return !current
	case listed.Keys == 0 || r.foreign(listed) != "":
		return false
	case ours > 0 && theirs > 0 && ours != theirs:
		return theirs > ours
	case placed:
		return listed.Offset > have
	}
	return !current
}

// copiesPrimary reports whether a node follows a primary that is well, or has all that it has.
func (r *Round) copiesPrimary(n *node.Report) bool {
	offset, placed := n.On(r.Primary.History)
	return r.InStep(*n) || placed && offset >= r.Primary.Offset
}

// withPrimary returns a round with to's primary, and all other nodes of r as its replicas.
func (r *Round) withPrimary(to *Round) *Round {
	trial := *to
	trial.Shard, trial.Replicas = &topology.Shard{Name: r.Shard.Name, Primary: to.Shard.Primary}, nil
	for _, addr := range r.Shard.Nodes() {
		if n := r.Report(addr); addr != to.Shard.Primary && (addr != r.Shard.Primary || n.Reach == node.Answered) {
			trial.Shard.Replicas, trial.Replicas = append(trial.Shard.Replicas, addr), append(trial.Replicas, *n)
		}
	}
	return &trial
}
