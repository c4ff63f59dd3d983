package failover

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"warmfront/internal/net/link"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// relinkTime is what a replica needs to link again to a primary that is well.
const relinkTime = 1500 * time.Millisecond

// Limits is how long a primary may refuse connections, or be silent.
type Limits struct{ Refused, Silent time.Duration }

// Verdict is what the controller should do about a shard, in the order of the fields.
// The zero value is nothing.
type Verdict struct {
	// Park lists nodes that could destroy the best copy by copying, or by being copied.
	Park []string
	// Promote is the node to make the primary, and Reason says why.
	Promote, Reason string
	// Crown says that the stored primary is still to be made a real one.
	Crown bool
	// Test lists replicas whose link is to be cut, to see whether it comes back.
	// A replica takes a minute to notice by itself that its primary is silent.
	Test []string
	// Repoint lists nodes that should follow the primary and do not.
	Repoint []string
	// Problem is something wrong that no action mends.
	Problem string
	// LeftAlone says that the Problem is a listed replica that does not follow the primary.
	LeftAlone bool
}

// Judge follows one primary through rounds. The zero value is ready.
type Judge struct {
	primary string
	// Zero unless the primary has been failing, or refusing, since then.
	failing, refusing time.Time
	tested, urged     time.Time
}

// Decide takes the next round, which a Witness has observed and which ended at now.
func (j *Judge) Decide(r *Round, now time.Time, limits Limits) Verdict {
	if j.primary != r.Shard.Primary {
		*j = Judge{primary: r.Shard.Primary}
	}
	if r.Primary.Reach != node.Refused {
		j.refusing = time.Time{}
	} else if j.refusing.IsZero() {
		j.refusing = r.Began
	}
	switch r.Primary.Reach {
	case node.Answered:
		j.failing = time.Time{}
		return j.judgeAnswer(r, now)
	case node.Objected:
		j.failing = time.Time{}
		return Verdict{Problem: "the primary answers: " + r.Primary.Err.Error()}
	default:
		if j.failing.IsZero() {
			j.failing = r.Began
		}
		return j.judgeAbsence(r, now, limits)
	}
}

func (j *Judge) judgeAbsence(r *Round, now time.Time, limits Limits) Verdict {
	absent := now.Sub(j.failing)
	verdict := Verdict{Problem: "the primary is down: " + r.Primary.Err.Error(), Park: r.usurpers()}
	if len(r.Replicas) == 0 {
		return verdict
	}
	if absent >= limits.Silent/3 && now.Sub(j.tested) >= max(limits.Silent, 2*relinkTime) {
		for i, replica := range r.Replicas {
			if replica.Linked && replica.Quiet >= time.Second && r.foreign(&replica) == "" {
				verdict.Test, j.tested = append(verdict.Test, r.Shard.Replicas[i]), now
			}
		}
	}
	refusedEnough := !j.refusing.IsZero() && now.Sub(j.refusing) >= limits.Refused
	if !refusedEnough && absent < limits.Silent || r.Began.Sub(j.tested) < relinkTime {
		return verdict
	}
	if linked := r.linkedReplica(); linked != "" {
		verdict.Problem += "; no failover, since " + linked + " still reaches it"
		return verdict
	}
	return r.replace(verdict.Problem)
}

func (j *Judge) judgeAnswer(r *Round, now time.Time) Verdict {
	p := &r.Primary
	if addr := r.leader(); addr != "" && r.Shard.Switch == "" {
		return Verdict{Promote: addr, Reason: "the primary has been made its replica"}
	}
	switch err := r.Whole(); {
	case errors.Is(err, link.ErrLoading):
		return Verdict{Problem: err.Error(), Park: r.usurpers()}
	case err != nil && len(r.Replicas) == 0:
		return Verdict{Problem: err.Error()}
	case errors.Is(err, ErrDemoted) && r.inOldRole():
		return Verdict{Promote: r.Shard.Primary, Reason: "the primary restarted in its old role of replica", Park: r.endangered()}
	case errors.Is(err, ErrDemoted), err != nil && p.RunID == r.Known.RunID && r.Shard.Switch == "":
		return Verdict{Problem: err.Error()} // somebody has meant it
	case err != nil:
		return r.replace(err.Error())
	case r.Shard.Switch == topology.Promoting:
		verdict := Verdict{Crown: true}
		verdict.Repoint, _ = r.strays(true)
		return verdict
	case p.IsReplica:
		return Verdict{Problem: "the primary is a replica of " + p.Follows + "; name the real one with `warmfront shard set`"}
	}
	var verdict Verdict
	urge := now.Sub(j.urged) >= relinkTime
	if verdict.Repoint, verdict.Problem = r.strays(urge); urge && verdict.Repoint != nil {
		j.urged = now
	}
	verdict.LeftAlone = verdict.Problem != ""
	if gap := r.firstGap(); gap != "" && verdict.Problem == "" {
		verdict.Problem = gap + "; upgrade it and let it sync afresh, or if it has since done so, run `CONFIG RESETSTAT` on it"
	}
	return verdict
}

// leader returns the listed node that the primary follows, if that is now the rightful primary.
func (r *Round) leader() string {
	p := &r.Primary
	for i, addr := range r.Shard.Replicas {
		n := &r.Replicas[i]
		if !p.Linked || n.Reach != node.Answered || n.IsReplica || n.History != p.History || r.otherShard(n) != "" {
			continue
		}
		if p.RunID != r.Known.RunID && r.outdone(n) {
			continue // they have restarted, and nobody chose it
		}
		ours := r.member(n) || r.foreign(n) == "" && n.AppendOnly && r.fromLog() && r.Alien == nil // the primary's keys are its keys
		current := ours && r.Known.Copy(addr).InStep && r.serial(n) >= r.Known.Borne
		emptyCache := p.RunID != r.Known.RunID && n.Keys == 0 && r.intact() == nil
		if r.Known.RunID == "" || current || emptyCache || r.hasAllSeen(n) || p.RunID == r.Known.RunID && r.Known.Seen == 0 {
			return addr
		}
	}
	return ""
}

// outdone reports whether a replica has more of the known stream than a node can show.
// A log does not say where it ends, so a node with one gets the benefit of the doubt.
func (r *Round) outdone(n *node.Report) bool {
	has, placed := n.On(r.Known.History)
	return (placed || !n.AppendOnly) && slices.ContainsFunc(r.Replicas, func(other node.Report) bool {
		offset, known := other.On(r.Known.History)
		return known && offset > has
	})
}

// inOldRole reports whether the primary is a replica only because it was started as one.
func (r *Round) inOldRole() bool {
	p := &r.Primary
	ours := r.Shard.Switched || parked(p) || slices.Contains(r.Shard.Replicas, p.Follows)
	return ours && !p.Linked && (p.RunID != r.Known.RunID || parked(p))
}

// replace promotes the best replica, if one is fit. Whatever happens, no copy is to be
// overwritten by what answers, or may soon answer, at the primary's address.
func (r *Round) replace(reason string) Verdict {
	best, found := r.best(r.fit)
	if !found {
		if gap := r.firstGap(); gap != "" {
			reason += "; " + gap
		}
		return Verdict{Park: r.endangered(), Problem: reason + "; no replica is fit to take over, since none is proven to lack " +
			"at most `failover-max-loss` (" + r.Rules.MaxLoss.String() + ") of writes, and " +
			r.failoverCommand() + " promotes the best there is, at the cost of what it lacks"}
	}
	verdict := Verdict{Promote: best, Reason: reason}
	if r.Primary.Reach == node.Answered {
		verdict.Park = r.endangered() // storing the choice takes time
	}
	return verdict
}

// usurpers returns the earlier primaries that have come back as such. The real one may have
// been started to follow one of them, and would copy it if it restarted.
func (r *Round) usurpers() (addrs []string) {
	for i, addr := range r.Shard.Replicas {
		n := &r.Replicas[i]
		if r.Shard.Switched && !n.IsReplica && !n.Loading && r.mayCommand(n) == "" && !r.promotedByHand(addr, n) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// endangered returns the nodes to park while the shard has no primary.
func (r *Round) endangered() []string {
	addrs := r.usurpers()
	for _, addr := range r.Shard.Nodes() {
		n := r.Report(addr)
		// One that has restarted from a log without a mark shows only whom it was told to follow.
		ours := r.member(n) || n.Keys > 0 && r.foreign(n) == "" && slices.Contains(r.Shard.Nodes(), n.Follows)
		if n.IsReplica && !n.Linked && !n.Loading && !parked(n) && ours && (addr != r.Shard.Primary || r.inOldRole()) {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// Imperilled returns the nodes that a proxy without its store may park: members that are about
// to copy a primary's address at which an unfit server answers. The shard may have failed over
// unheard of, so a node that leads, follows another or has a newer mark is not among them.
func (r *Round) Imperilled() (addrs []string) {
	if r.Primary.Reach != node.Answered || r.Primary.Loading || r.intact() == nil || r.serial(&r.Primary) > r.Known.Serial {
		return nil
	}
	for _, addr := range r.endangered() {
		if n := r.Report(addr); n.Follows == r.Shard.Primary && r.serial(n) <= r.Known.Serial {
			addrs = append(addrs, addr)
		}
	}
	return addrs
}

// Predecessor returns the listed primary that the chosen one still follows in step, or "". That
// has all that the chosen one has, so a promotion that was refused can be called off in its favour.
func (r *Round) Predecessor() string {
	p := &r.Primary
	if r.Shard.Switch != topology.Promoting || !r.served() || !p.Linked {
		return ""
	}
	for i, addr := range r.Shard.Replicas {
		if n := &r.Replicas[i]; r.eligible(n) && !n.IsReplica && n.History == p.History {
			return addr
		}
	}
	return ""
}

// promotedByHand reports whether a replica was told by someone else to follow no longer.
func (r *Round) promotedByHand(addr string, n *node.Report) bool {
	c := r.Known.Copy(addr)
	return !n.IsReplica && n.RunID == c.RunID && n.Earlier == c.History && n.Earlier != ""
}

// mayCommand returns why a node must not be sent REPLICAOF, or "".
func (r *Round) mayCommand(n *node.Report) string {
	switch {
	case n.Reach != node.Answered:
		return "it does not answer"
	case r.Rules.anyNode:
		return ""
	case r.serial(n) > r.Known.Serial:
		return "it has a newer copy of the shard than this topology knows of"
	case slices.Contains(r.Known.Past, n.RunID) && n.Keys == 0:
		return ""
	case r.otherShard(n) != "", r.otherFleet(n) != "":
		return cmp.Or(r.otherShard(n), r.otherFleet(n))
	case !r.member(n) && !parked(n) && n.Keys > 0:
		return "it has keys, and nothing shows that they are this shard's"
	}
	return ""
}

// strays returns the replicas to point at the primary, and says which is left alone and why.
// With urge it includes those that follow it, but will not copy it unless told again.
func (r *Round) strays(urge bool) (repoint []string, problem string) {
	for i, addr := range r.Shard.Replicas {
		n := &r.Replicas[i]
		follows := n.Follows == r.Shard.Primary
		switch objection := r.mayCommand(n); {
		case n.Reach != node.Answered || n.Loading || follows && !n.SyncRefused:
		case n.RunID == r.Primary.RunID:
			problem = addr + " is the primary under another address"
		case r.InStep(*n) && !slices.Contains(r.Shard.Replicas, n.Follows) && r.Shard.Switch == "": // it knows the primary by another address
		case n.IsReplica && !r.Shard.Switched && !parked(n) && !n.SyncRefused: // a chain, or an operator's doing
		case objection != "":
			problem = addr + " is listed as a replica but is left alone, since " + objection +
				"; the shard is a replica short until you run " + r.followCommand() + " on it, which erases its data, or list another with `warmfront shard set`"
		case r.promotedByHand(addr, n) && n.Earlier == r.Primary.History && n.Keys > 0 && !r.Shard.Switched:
			problem = addr + " is listed as a replica but has been made a primary; empty it, or run " + r.followCommand() + " on it"
		case !follows || urge:
			repoint = append(repoint, addr)
		}
	}
	return repoint, problem
}

// MarkDue returns the serial that the primary's mark should have, and whether it lacks that
// one. It is 0 if the node is not to be marked.
func (r *Round) MarkDue() (serial uint64, due bool) {
	p := &r.Primary
	if !r.Rules.Marks || !r.served() || p.IsReplica || p.Loading || !p.MarksKnown {
		return 0, false
	}
	serial = max(1, r.Known.Serial, r.serial(p))
	for _, c := range r.Known.Copies {
		serial = max(serial, c.Lacks)
	}
	return serial, serial > r.serial(p)
}
