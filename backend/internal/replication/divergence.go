package replication

import (
	"errors"
	"fmt"

	"warmfront/backend/internal/persist"
	"warmfront/internal/config"
)

// A replica that cannot apply a command of its primary has diverged. It leaves the link
// and its place in the stream, so that it acknowledges nothing more and neither it nor its
// replicas continue from there. Until a full transfer has replaced its data it serves none,
// and cannot be promoted. With "replay-errors skip" it serves its data and may be promoted by
// hand, and it takes up its place again if the command or transaction that failed left no trace.
//
// A replica that cannot load its primary's snapshot has sound data, but falls ever further
// behind. Neither kind is offered for an automatic failover.

var errDiverged = errors.New("this replica has diverged from its primary")

// divergence is the state of a node whose data is not to be trusted.
type divergence struct {
	reason string
	// at is the last position that was good, if this run has seen it.
	at persist.Position
	// Guarded by the lock.
	resumable bool // the data is exactly as of that position
	accepted  bool // the link has been told to go on
}

// Diverged reports whether the node's data must not be served. The lock need not be held.
func (n *Node) Diverged() bool {
	return n.divergence.Load() != nil && n.Config.Current().ReplayErrors == config.ReplayStop
}

// DivergedReply is the error reply to a command that needs a diverged node's data.
const DivergedReply = "MASTERDOWN This node could not apply a command from its primary, and serves no data until it has a new copy; see INFO replication."

var errUnfit = errors.New("ERR this node could not apply a command from its primary, so it lacks writes; " +
	"to make it a primary all the same, first CONFIG SET replay-errors skip")

// diverge follows the last command that took effect.
func (n *Node) diverge(reason string, resumable bool) {
	n.divergence.Store(&divergence{reason: reason, at: n.Position(), resumable: resumable})
	n.dropReplicas("this node has diverged from its primary")
	n.backlog = nil
	n.setLinkState(linkDown)
	n.reportDivergence(reason)
	n.recordFlaw(persist.Diverged, reason)
}

func (n *Node) noteUnreadable(reason string) {
	if reason != n.unreadable {
		n.unreadable = reason
		n.recordFlaw(persist.Unreadable, reason)
	}
}

// flawed reports whether the node is known to lack writes that it could not take.
func (n *Node) flawed() bool { return n.divergence.Load() != nil || n.unreadable != "" }

func (n *Node) recordFlaw(flaw persist.Flaw, reason string) {
	if err := n.keeper.NoteFlaw(flaw, reason); err != nil {
		n.Log.Error("cannot record that this node lacks writes, so a restart would forget it", "file", string(flaw), "error", err)
	}
}

func (n *Node) forgetFlaw(flaw persist.Flaw) {
	if err := n.keeper.ForgetFlaw(flaw); err != nil {
		n.Log.Error("cannot remove the record that this node lacks writes, so a restart would take it up again", "file", string(flaw), "error", err)
	}
}

func (n *Node) reportDivergence(reason string) {
	n.Log.Error("this node could not apply a command from its primary; until a full transfer succeeds it serves no data and cannot be promoted",
		"reason", reason, "remedy", "remove the cause, and send REPLICAOF HOST PORT to ask for the transfer at once; "+
			"or accept the data as it is with CONFIG SET replay-errors skip")
}

// clearFlaws is called when the node is in step, or its data is accepted as a primary's.
func (n *Node) clearFlaws() {
	if n.divergence.Swap(nil) != nil {
		n.forgetFlaw(persist.Diverged)
	}
	if n.unreadable != "" {
		n.unreadable = ""
		n.forgetFlaw(persist.Unreadable)
	}
}

// acceptDivergenceIfTold acts on "replay-errors skip". A replica stays flawed until it is in step.
func (n *Node) acceptDivergenceIfTold() {
	switch d := n.divergence.Load(); {
	case d == nil || n.Diverged():
	case !n.IsReplica():
		n.Log.Warn("accepting diverged data as it is, since replay-errors is skip")
		n.clearFlaws()
	case !d.accepted && n.link != nil:
		n.Log.Warn("serving diverged data as it is, since replay-errors is skip", "needs_full_transfer", !d.resumable)
		d.accepted, n.link.pacing = true, pacing{}
		if d.resumable {
			n.restartStream(d.at)
		}
	}
}

// lastGoodPosition is Position, but on a diverged node says which writes it is known to have.
func (n *Node) lastGoodPosition() persist.Position {
	if d := n.divergence.Load(); d != nil && n.backlog == nil {
		return d.at
	}
	return n.Position()
}

// failure is a command of the stream that could not be applied.
type failure struct{ name, problem string }

func (f *failure) Error() string { return fmt.Sprintf("%.64q: %.200s", f.name, f.problem) }
