package failover

import (
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/net/link"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file decides whether the server at the primary's address may be served.

// ErrDemoted means that the primary has become a replica.
var ErrDemoted = errors.New("the primary has become a replica")

// Whole returns why a primary that answers must not be served: it is another server, it
// has become a replica, or it has restarted without data that it had or that a replica has.
func (r *Round) Whole() error {
	switch err := r.intact(); {
	case errors.Is(err, link.ErrLoading):
		return err
	case err != nil:
		return fmt.Errorf("%w; %s", err, r.remedy())
	case r.Primary.IsReplica && r.Known.RunID != "" && r.Shard.Switch != topology.Promoting:
		return fmt.Errorf("%w of %s; if the address does not follow it, name the real one with `warmfront shard set`", ErrDemoted, r.Primary.Follows)
	}
	return nil
}

// remedy says what to do about a primary that is not intact, beginning with what saves the most.
func (r *Round) remedy() string {
	const restore = "bring back the right server or its files, or serve this one as it is with "
	if len(r.Replicas) == 0 {
		return restore + r.setCommand() + "; with `verify-lone-shards no`, a shard without replicas is always served as it comes back"
	}
	asItIs := restore + r.setCommand() + ", which overwrites the replicas"
	better := func(_ string, n *node.Report) bool {
		return r.eligible(n) && n.Keys > 0 && (r.ahead(n) || r.member(n) && !r.member(&r.Primary))
	}
	if addr, found := r.best(better); found {
		return "keep the data of " + addr + " with " + r.failoverCommand() + "; otherwise " + asItIs
	}
	if slices.ContainsFunc(r.Replicas, func(n node.Report) bool { return n.Reach != node.Answered || n.Loading }) {
		return "start the replicas, and if the shard stays down keep their data with " + r.failoverCommand() + "; otherwise " + asItIs
	}
	return asItIs
}

// served reports whether the primary answers and is proven.
func (r *Round) served() bool { return r.Primary.Reach == node.Answered && r.Whole() == nil }

// intact is Whole for the data alone, whatever the node's role.
func (r *Round) intact() error {
	p := &r.Primary
	switch {
	case r.Rules.Trusted, r.Rules.TrustLone && len(r.Replicas) == 0 && r.foreign(p) == "":
		return nil
	case r.Known.RunID == "":
		if reason := r.otherShard(p); reason != "" && p.Keys > 0 {
			return errors.New("the primary is not this shard's: " + reason)
		}
		return nil
	case p.RunID == r.Known.RunID && !r.overwritten():
		return nil
	case p.Loading:
		return link.ErrLoading
	}
	if err := r.sameData(); err != nil {
		return err
	}
	for i, addr := range r.Shard.Replicas {
		switch replica := &r.Replicas[i]; {
		case replica.Reach != node.Answered || replica.Loading:
			if !r.outdoesAbsent(r.Known.Copy(addr)) {
				return fmt.Errorf("the primary has restarted, perhaps without data that %s has, which does not answer", addr)
			}
		case r.ahead(replica):
			return fmt.Errorf("the primary has restarted without data that %s has", addr)
		}
	}
	return nil
}

// overwritten reports whether the proven run has since copied some other server.
func (r *Round) overwritten() bool {
	_, continues := r.Primary.On(r.Known.History)
	return r.Primary.IsReplica && !continues && r.Known.History != ""
}

// sameData returns why an unproven primary is not the one that was lost, by its own showing.
func (r *Round) sameData() error {
	p := &r.Primary
	_, continues := p.On(r.Known.History)
	switch serial := r.serial(p); {
	case r.foreign(p) != "":
		return errors.New("another server answers at the primary's address: " + r.foreign(p))
	case serial > 0 && serial < r.Known.Kept:
		return errors.New("the primary has come back with an older copy of its data than it had on disk")
	case serial > 0 && serial < r.Known.Borne && p.IsReplica && !continues && !r.ownOldSnapshot():
		return errors.New("the primary was started as a replica, and has copied an earlier primary's older data")
	case serial > 0 || continues:
		return nil
	case p.Keys == 0 && (r.Known.Kept > 0 || r.Known.Logged && r.Known.Lasting > 0):
		return errors.New("the primary has come back without the data that it had on disk")
	case r.Alien != nil:
		return fmt.Errorf("another server answers at the primary's address: %w", r.Alien)
	case r.Known.Kept > 0 && p.MarksKnown:
		return fmt.Errorf("the primary has come back with %d keys but without the mark that it had on disk, "+
			"so it is another server, or an old copy, or its functions were flushed", p.Keys)
	case r.Known.Borne > 0 && p.MarksKnown && p.Keys > 0 && !r.recognised() && !r.Kin:
		return fmt.Errorf("the primary has come back with %d keys but without its mark, "+
			"and nothing shows whether it is another server or a snapshot from before the mark", p.Keys)
	}
	return nil
}

// ownOldSnapshot reports whether the primary is on an earlier primary's stream because it
// loaded a snapshot from before its promotion, and not because that one is still there to copy.
func (r *Round) ownOldSnapshot() bool {
	history := r.Primary.History
	stillThere := func(n node.Report) bool { return n.History == history && slices.Contains(r.Known.Past, n.RunID) }
	return slices.Contains(r.Known.Past, history) && !slices.ContainsFunc(r.Replicas, stillThere)
}

// recognised reports whether the primary's data is the shard's, of whatever age. The run says
// nothing of that once it has copied another server.
func (r *Round) recognised() bool {
	p := &r.Primary
	return r.member(p) && (r.serial(p) > 0 || p.RunID != r.Known.RunID || !r.overwritten())
}

// NeedsSample reports whether only its keys can tell whose the primary is.
func (r *Round) NeedsSample() bool {
	p := &r.Primary
	return p.Reach == node.Answered && !p.Loading && p.Keys > 0 && r.Known.RunID != "" && !r.Rules.Trusted && !r.recognised() && r.foreign(p) == ""
}

// fromLog reports whether a restarted primary has its own log, which is ahead of any replica.
func (r *Round) fromLog() bool {
	p := &r.Primary
	logged := r.Known.Logged || r.Known.Seen == 0 // version 1 of the topology does not say
	if serial := r.serial(p); serial > 0 {
		return p.AppendOnly && logged && serial >= r.Known.Borne
	}
	return p.AppendOnly && logged && p.Keys > 0
}

// hasAllSeen reports whether a node has all that the primary was last seen to have.
func (r *Round) hasAllSeen(n *node.Report) bool {
	offset, known := n.On(r.Known.History)
	return known && offset >= r.Known.Offset
}

// watched reports whether the primary was seen until shortly before it went.
func (r *Round) watched() bool {
	unseen := r.gone().Sub(r.Known.Seen)
	return r.Known.Seen != 0 && (unseen <= slowestRound || r.within(unseen))
}

// outdoesAbsent reports whether a restarted primary has all that a replica can have.
func (r *Round) outdoesAbsent(c topology.Copy) bool {
	if r.fromLog() {
		return true
	}
	// An offset from long before the end says nothing of what a replica in step got since.
	seenToTheEnd := !c.InStep || r.Rules.MaxLoss == 0 || r.gone().Sub(r.Known.Seen) <= slowestRound
	return r.watched() && (seenToTheEnd && r.hasAllSeen(&r.Primary) || c.Lacks > 0 && r.serial(&r.Primary) >= c.Lacks)
}

// ahead reports whether a replica has, or may have, writes that a restarted primary lacks.
func (r *Round) ahead(replica *node.Report) bool {
	p := &r.Primary
	ours, theirs := r.serial(p), r.serial(replica)
	switch {
	case replica.Keys == 0 && p.Keys == 0, r.foreign(replica) != "":
		return false
	case ours > 0 && theirs > 0 && ours != theirs:
		return theirs > ours
	case r.fromLog(), r.InStep(*replica):
		return false
	}
	for _, history := range []string{p.History, p.Earlier} {
		have, _ := p.On(history)
		if _, placed := replica.On(history); placed {
			return replica.Offset > have // on that stream, or on one that branched off it
		}
	}
	return replica.Keys > 0 && (!r.watched() || !r.hasAllSeen(p))
}
