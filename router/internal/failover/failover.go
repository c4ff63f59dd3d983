// Package failover decides when a shard needs another primary, and which. It does
// no I/O: rounds of probes and the time go in, and verdicts come out.
//
// A Judge belongs to the goroutine that watches its shard.
package failover

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

const (
	// relinkTime is what a replica needs to link again to a primary that is well.
	relinkTime = 1500 * time.Millisecond
	// maxStaleness is how long before its primary's loss a replica may have lost
	// its link, and still be promoted.
	maxStaleness = time.Minute
)

// Round is one probe of each node of a shard.
type Round struct {
	Shard    *topology.Shard
	Began    time.Time
	Primary  node.Report
	Replicas []node.Report // in the order of Shard.Replicas
}

// Limits is how long a primary may refuse connections, or be silent.
type Limits struct{ Refused, Silent time.Duration }

// Verdict is what the controller should do about a shard. The zero value is nothing.
type Verdict struct {
	// Promote is the node to make the primary, and Reason says why.
	Promote, Reason string
	// Vouch says to store the primary's run as one that holds the data.
	Vouch bool
	// Test lists replicas whose link is to be cut, to see whether it comes back.
	// A replica takes a minute to notice by itself that its primary is silent.
	Test []string
	// Repoint lists nodes that should follow the primary and do not.
	Repoint []string
	// Problem is something wrong that no action mends.
	Problem string
}

// Judge follows one primary through rounds. The zero value is ready.
type Judge struct {
	primary string
	history string // the primary's, when it last was well; "" if it never was

	// Zero unless the primary has been failing, or refusing, since then.
	failing, refusing time.Time
	tested            time.Time
}

// Decide takes the next round, which ended at now.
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
		return j.judgeAnswer(r)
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
	verdict := Verdict{Problem: "the primary is down: " + r.Primary.Err.Error()}
	if absent >= limits.Silent/3 && now.Sub(j.tested) >= max(limits.Silent, 2*relinkTime) {
		for i, replica := range r.Replicas {
			if replica.Linked && replica.Quiet >= time.Second {
				verdict.Test, j.tested = append(verdict.Test, r.Shard.Replicas[i]), now
			}
		}
	}
	refusedEnough := !j.refusing.IsZero() && now.Sub(j.refusing) >= limits.Refused
	if !refusedEnough && absent < limits.Silent || r.Began.Sub(j.tested) < relinkTime {
		return verdict
	}
	if i := r.linkedReplica(); i >= 0 {
		verdict.Problem += "; no failover, since " + r.Shard.Replicas[i] + " still reaches it"
		return verdict
	}
	return j.replace(r, verdict.Problem, absent)
}

func (j *Judge) judgeAnswer(r *Round) Verdict {
	restarted := r.Primary.RunID != r.Shard.RunID
	if r.Primary.IsReplica && (!restarted || !r.Shard.Switched) {
		for i, replica := range r.Replicas {
			if replica.Reach == node.Answered && !replica.IsReplica && r.Primary.Linked && replica.History == r.Primary.History {
				return Verdict{Promote: r.Shard.Replicas[i], Reason: "the primary has been made its replica"}
			}
		}
	}
	switch err := r.Whole(); {
	case errors.Is(err, errLoading):
		return Verdict{Problem: err.Error()}
	case err != nil:
		return j.replace(r, err.Error(), 0)
	case r.Primary.IsReplica && r.Shard.Switched && restarted && !r.Primary.Linked:
		return Verdict{Promote: r.Shard.Primary, Reason: "the primary restarted in its old role of replica"}
	case r.Primary.IsReplica:
		return Verdict{Problem: "the primary is a replica of " + r.Primary.Follows + "; name the real one with `warmfront shard set`"}
	}
	j.history = r.Primary.History
	verdict := Verdict{Vouch: restarted}
	verdict.Repoint, verdict.Problem = r.Strays()
	return verdict
}

// replace promotes the best replica, if there is one.
func (j *Judge) replace(r *Round, reason string, absent time.Duration) Verdict {
	best, found := r.best(j.history, func(replica node.Report) bool {
		promotedByOthers := j.history != "" && replica.Earlier == j.history
		if !replica.IsReplica {
			return promotedByOthers
		}
		return eligible(replica) && (j.history == "" || absent == 0 || replica.Unlinked <= absent+maxStaleness)
	})
	if !found {
		return Verdict{Problem: reason + "; no replica is fit to take over"}
	}
	return Verdict{Promote: best, Reason: reason}
}

// eligible reports whether a replica may be promoted and has ever had the data.
func eligible(replica node.Report) bool {
	return replica.IsReplica && !replica.Loading && replica.Priority > 0 && (replica.Unlinked >= 0 || replica.Keys > 0)
}

// best returns the best of the answering replicas that fit. Offsets are comparable
// only within one history, so a replica on the primary's beats any other.
func (r *Round) best(history string, fits func(node.Report) bool) (addr string, found bool) {
	behind := func(replica node.Report) int {
		if replica.History == history || replica.Earlier == history {
			return 0
		}
		return 1
	}
	var best node.Report
	for i, replica := range r.Replicas {
		if replica.Reach != node.Answered || !fits(replica) {
			continue
		}
		order := cmp.Or(behind(replica)-behind(best), cmp.Compare(replica.Priority, best.Priority), cmp.Compare(best.Offset, replica.Offset))
		if !found || order < 0 {
			best, addr, found = replica, r.Shard.Replicas[i], true
		}
	}
	return addr, found
}

// linkedReplica returns the index of a replica that is linked to the primary, or -1.
func (r *Round) linkedReplica() int {
	return slices.IndexFunc(r.Replicas, func(replica node.Report) bool {
		return replica.Linked && !slices.Contains(r.Shard.Replicas, replica.Follows)
	})
}

// Successor chooses the replica for an operator's switch, among them all or only
// the one wanted. It is planned if the primary is there to hand over its last writes.
func (r *Round) Successor(wanted string) (addr string, planned bool, err error) {
	planned = r.Primary.Reach == node.Answered && r.Whole() == nil
	if i := r.linkedReplica(); !planned && i >= 0 {
		return "", false, fmt.Errorf("the primary does not answer this proxy but %s still reaches it, so a switch could lose writes", r.Shard.Replicas[i])
	}
	candidates := *r
	if wanted != "" {
		i := slices.Index(r.Shard.Replicas, wanted)
		if i < 0 {
			return "", false, fmt.Errorf("%.128q is not a replica of shard %s", wanted, r.Shard.Name)
		}
		candidates.Shard, candidates.Replicas = &topology.Shard{Replicas: []string{wanted}}, r.Replicas[i:i+1]
	}
	addr, found := candidates.best(r.Primary.History, func(replica node.Report) bool {
		return eligible(replica) && (!planned || r.InStep(replica))
	})
	if !found {
		return "", false, fmt.Errorf("no replica is fit to take over shard %s: it must answer, be in sync, and have a replica-priority above 0", r.Shard.Name)
	}
	return addr, planned, nil
}

// InStep reports whether a replica is linked, and on the primary's stream.
func (r *Round) InStep(replica node.Report) bool {
	return replica.Linked && !replica.Loading && replica.History == r.Primary.History
}

// Strays returns the replicas to point at the primary. One that holds keys of
// unknown origin is not overwritten, but named as a problem.
func (r *Round) Strays() (repoint []string, problem string) {
	for i, replica := range r.Replicas {
		addr := r.Shard.Replicas[i]
		followsAnother := slices.Contains(r.Shard.Replicas, replica.Follows)
		switch {
		case replica.Reach != node.Answered || replica.Loading || replica.Follows == r.Shard.Primary:
		case replica.RunID == r.Primary.RunID:
			problem = addr + " is the primary under another address"
		case r.InStep(replica) && !followsAnother: // it knows the primary by another address
		case r.Shard.Switched || !replica.IsReplica && replica.Keys == 0:
			repoint = append(repoint, addr)
		case !replica.IsReplica:
			problem = addr + " is listed as a replica but is a primary with keys; empty it, or give it REPLICAOF yourself"
		}
	}
	return repoint, problem
}

var errLoading = errors.New("the primary has restarted and is loading its data")

// Whole returns why a primary that answers must not be served: it has restarted,
// and its replicas have, or may have, data that it lacks.
func (r *Round) Whole() error {
	primary := r.Primary
	switch {
	case r.Shard.RunID == "" || r.Shard.RunID == primary.RunID:
		return nil
	case primary.Loading:
		return errLoading
	case primary.AppendOnly && primary.Keys > 0:
		return nil // its log is ahead of any replica
	}
	heard := false
	for i, replica := range r.Replicas {
		heard = heard || replica.Reach == node.Answered
		continued := (replica.History == primary.History || replica.History == primary.Earlier) && (replica.Linked || primary.Offset >= replica.Offset)
		if replica.Keys > 0 && !continued {
			return fmt.Errorf("the primary has restarted without data that %s has", r.Shard.Replicas[i])
		}
	}
	if !heard && primary.Keys == 0 {
		return errors.New("the primary has restarted empty and no replica answers; to serve it as it is, name it again with `warmfront shard set`")
	}
	return nil
}
