package failover

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file chooses the node that takes a primary's place.

// eligible reports whether a node holds a copy, and may be promoted.
func (r *Round) eligible(n *node.Report) bool {
	return n.Reach == node.Answered && !n.Loading && !n.Diverged && r.foreign(n) == "" && (!n.IsReplica || n.Priority > 0)
}

// proven returns a time before which a replica has every write, or 0.
func (r *Round) proven(addr string, replica *node.Report) (at topology.Instant) {
	c := r.Known.Copy(addr)
	if _, continues := replica.On(c.History); continues && c.RunID == replica.RunID {
		at = c.Proven
	}
	if r.hasAllSeen(replica) || r.joinedUnseen(replica) {
		at = max(at, r.Known.Seen)
	}
	return at
}

// joinedUnseen reports whether the primary got its first replica, and with it a new stream,
// after its last probe. That replica has all that the probe saw.
func (r *Round) joinedUnseen(replica *node.Report) bool {
	if replica.Follows != r.Shard.Primary || !replica.Linked && replica.Unlinked < 0 {
		return false
	}
	_, placed := replica.On(r.Known.History)
	return !placed && !slices.Contains(r.Known.Past, replica.History) && r.Primary.Reach != node.Answered &&
		r.Known.Borne > 0 && r.serial(replica) >= r.Known.Borne && r.gone().Sub(r.Known.Seen) <= time.Second &&
		!slices.ContainsFunc(r.Known.Copies, func(c topology.Copy) bool { return c.InStep })
}

// fit reports whether promoting a replica loses no more than is allowed.
func (r *Round) fit(addr string, replica *node.Report) bool {
	if !r.eligible(replica) || replica.Skipped > 0 && r.Rules.MaxLoss > 0 {
		return false
	}
	if at := r.proven(addr, replica); at != 0 && r.within(r.gone().Sub(at)) {
		return true
	}
	return r.Rules.MaxLoss == 0 && r.member(replica) || r.outlivesPrimary(addr, replica)
}

// outlivesPrimary reports whether the primary is back from a snapshot, every node answers,
// and a replica that was in step has all that any of them has.
func (r *Round) outlivesPrimary(addr string, replica *node.Report) bool {
	has, placed := replica.On(r.Known.History)
	lesser := func(n node.Report) bool {
		offset, known := n.On(r.Known.History)
		return known && offset <= has && (n.RunID == replica.RunID || n.IsReplica || n.Offset == offset || n.RunID == r.Primary.RunID)
	}
	return placed && r.Known.Copy(addr).InStep && r.Primary.RunID != r.Known.RunID && lesser(r.Primary) && r.serial(replica) >= r.Known.Kept &&
		!slices.ContainsFunc(r.Replicas, func(n node.Report) bool { return !lesser(n) })
}

// best returns the best of the replicas that pass. Offsets are comparable only within one
// stream, so a replica on the primary's beats any other. So does one promoted by hand.
func (r *Round) best(passes func(addr string, replica *node.Report) bool) (addr string, found bool) {
	passing := slices.DeleteFunc(slices.Clone(r.Shard.Replicas), func(addr string) bool { return !passes(addr, r.Report(addr)) })
	if len(passing) == 0 {
		return "", false
	}
	return slices.MinFunc(passing, func(first, second string) int {
		a, b := r.Report(first), r.Report(second)
		_, aPlaced := a.On(r.Known.History)
		_, bPlaced := b.On(r.Known.History)
		return cmp.Or(prefer(!a.DiskFault, !b.DiskFault), prefer(aPlaced, bPlaced), prefer(a.Skipped == 0, b.Skipped == 0),
			prefer(r.promotedByHand(first, a), r.promotedByHand(second, b)),
			cmp.Compare(rank(a), rank(b)), cmp.Compare(r.serial(b), r.serial(a)), cmp.Compare(b.Offset, a.Offset))
	}), true
}

// prefer orders true before false.
func prefer(a, b bool) int {
	switch {
	case a == b:
		return 0
	case a:
		return -1
	}
	return 1
}

// rank is a node's replica-priority. Only a replica shows that, so others have the default.
func rank(n *node.Report) int {
	const usual = 100
	return cmp.Or(n.Priority, usual)
}

// linkedReplica returns a replica that is linked to a primary that does not answer, or "".
func (r *Round) linkedReplica() string {
	for i, replica := range r.Replicas {
		if replica.Linked && !slices.Contains(r.Shard.Replicas, replica.Follows) && r.Primary.Reach != node.Answered {
			return r.Shard.Replicas[i]
		}
	}
	return ""
}

// Choice is the outcome of an operator's switch.
type Choice struct {
	Addr string
	// Planned says that the primary is there to hand over its last writes.
	Planned bool
	// Risk, if it has a text, is why the switch must be forced.
	Risk fleetstatus.Finding
}

// Successor chooses the replica for an operator's switch, among them all or only the one wanted.
func (r *Round) Successor(wanted string) (Choice, error) {
	choice := Choice{Planned: r.served() && !r.Primary.IsReplica}
	if linked := r.linkedReplica(); linked != "" {
		return choice, fmt.Errorf("the primary does not answer this proxy but %s still reaches it, so a switch could lose writes", linked)
	}
	if wanted != "" && !slices.Contains(r.Shard.Replicas, wanted) {
		return choice, fmt.Errorf("%.128q is not a replica of shard %s", wanted, r.Shard.Name)
	}
	choose := func(passes func(string, *node.Report) bool) (found bool) {
		choice.Addr, found = r.best(func(addr string, n *node.Report) bool {
			return (wanted == "" || addr == wanted) && r.eligible(n) && passes(addr, n)
		})
		return found
	}
	switch {
	case choice.Planned && choose(func(_ string, n *node.Report) bool { return r.InStep(*n) }), !choice.Planned && choose(r.fit):
		if r.Report(choice.Addr).DiskFault {
			choice.Risk = fleetstatus.Finding{Check: fleetstatus.Durability, Text: choice.Addr + " cannot write to its disk, and as a primary would refuse writes"}
		} else if gap := r.gap(choice.Addr); gap != "" {
			choice.Risk = fleetstatus.Finding{Check: fleetstatus.Identity, Text: gap}
		}
	case !choice.Planned && choose(func(_ string, n *node.Report) bool { return n.Keys > 0 || r.member(n) }):
		choice.Risk = fleetstatus.Finding{Check: fleetstatus.Identity, Text: r.loss(choice.Addr)}
	default:
		return choice, fmt.Errorf("no replica is fit to take over shard %s: it must answer, be in sync, and have a replica-priority above 0", r.Shard.Name)
	}
	return choice, nil
}

// gap says that a replica has passed over some of its primary's writes, or is "".
func (r *Round) gap(addr string) string {
	if r.Report(addr).Skipped == 0 {
		return ""
	}
	return addr + " could not apply some commands from its primary, as happens to an older release, and so may lack those writes"
}

func (r *Round) firstGap() (gap string) {
	for _, addr := range r.Shard.Replicas {
		gap = cmp.Or(gap, r.gap(addr))
	}
	return gap
}

// loss says what promoting an unfit replica may cost.
func (r *Round) loss(addr string) string {
	const fate = "; the old primary is overwritten if it returns"
	if gap := r.gap(addr); gap != "" {
		return gap + fate
	}
	at := r.proven(addr, r.Report(addr))
	if at == 0 {
		return addr + " cannot show how recent its data is, so any of the shard's writes may be lost" + fate
	}
	return fmt.Sprintf("%s was last in step %v before the primary went, so the writes of that time may be lost%s",
		addr, r.gone().Sub(at).Round(time.Second/10), fate)
}

// Promote makes one of the shard's nodes its primary in the next topology.
func (r *Round) Promote(next *topology.Shard, addr string) {
	r.Store(next)
	l, successor := &next.Lineage, r.Report(addr)
	if i := slices.Index(next.Replicas, addr); i >= 0 {
		next.Replicas[i] = next.Primary
		l.Copies = append(slices.DeleteFunc(l.Copies, func(c topology.Copy) bool { return c.Addr == addr }),
			topology.Copy{Addr: next.Primary, RunID: next.RunID, History: l.History, Proven: l.Seen, InStep: r.served()})
	}
	next.Primary, next.Switch, next.Successor, next.Switched = addr, topology.Promoting, "", true
	r.adopt(next, successor)
}

// adopt makes a node the proven primary in a shard that has the round's evidence.
func (r *Round) adopt(next *topology.Shard, n *node.Report) {
	l := &next.Lineage
	l.Remember(next.RunID)
	l.Remember(l.History)
	// The old primary may have been given the next serial by a controller that died before storing it.
	l.Serial = max(l.Serial, r.serial(n)) + 2
	l.Borne, l.Kept, l.Logged, l.Lasting = r.serial(n), 0, n.AppendOnly, n.Lasting
	if n.AppendOnly && !n.DiskFault {
		l.Kept = l.Borne
	}
	if offset, placed := n.On(l.History); placed {
		l.Offset = offset
	} else {
		l.History, l.Offset = n.History, n.Offset
	}
	for i := range l.Copies {
		l.Copies[i].Lacks = 0
	}
	next.RunID = n.RunID
}
