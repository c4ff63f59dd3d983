package failover

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/link"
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
		return fmt.Errorf("%w; bring back the right server or its files, or serve this one as it is with %s", err, r.setCommand())
	case r.Primary.IsReplica && r.Known.RunID != "" && r.Shard.Switch != topology.Promoting:
		return fmt.Errorf("%w of %s; if the address does not follow it, name the real one with `warmfront shard set`", ErrDemoted, r.Primary.Follows)
	}
	return nil
}

// served reports whether the primary answers and is proven.
func (r *Round) served() bool { return r.Primary.Reach == node.Answered && r.Whole() == nil }

// intact is Whole for the data alone, whatever the node's role.
func (r *Round) intact() error {
	p := &r.Primary
	switch {
	case r.Rules.Trusted:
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
	case serial > 0 && serial < r.Known.Borne && p.IsReplica && !continues && !slices.Contains(r.Known.Past, p.History):
		return errors.New("the primary was started as a replica, and has copied an earlier primary's older data")
	case serial > 0 || continues:
		return nil
	case r.Known.Kept > 0 && (p.MarksKnown || p.Keys == 0), r.Known.Logged && r.Known.Lasting > 0 && p.Keys == 0:
		return errors.New("the primary has come back without the data that it had on disk")
	case r.Alien != nil:
		return fmt.Errorf("another server answers at the primary's address: %w", r.Alien)
	}
	return nil
}

// NeedsSample reports whether only its keys can tell whose the primary is.
func (r *Round) NeedsSample() bool {
	p := &r.Primary
	return p.Reach == node.Answered && !p.Loading && p.Keys > 0 && r.Known.RunID != "" && !r.Rules.Trusted && !r.member(p) && r.foreign(p) == ""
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
	const slowestRound = 2 * time.Second
	unseen := r.gone().Sub(r.Known.Seen)
	return r.Known.Seen != 0 && (unseen <= slowestRound || r.within(unseen))
}

// outdoesAbsent reports whether a restarted primary has all that a replica can have.
func (r *Round) outdoesAbsent(c topology.Copy) bool {
	if r.fromLog() {
		return true
	}
	return r.watched() && (r.hasAllSeen(&r.Primary) || c.Lacks > 0 && r.serial(&r.Primary) >= c.Lacks)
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
