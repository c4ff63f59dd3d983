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
// and cannot be promoted.

var errDiverged = errors.New("this replica has diverged from its primary")

// divergence is the state of a node whose data is not to be trusted.
type divergence struct {
	reason string
	// at is the last position that was good, if this run has seen it.
	at persist.Position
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
func (n *Node) diverge(reason string) {
	n.divergence.Store(&divergence{reason: reason, at: n.Position()})
	n.dropReplicas("this node has diverged from its primary")
	n.backlog = nil
	n.setLinkState(linkDown)
	n.reportDivergence(reason)
	if err := n.keeper.NoteDivergence(reason); err != nil {
		n.Log.Error("cannot record the divergence, so a restart would forget it", "error", err)
	}
}

func (n *Node) reportDivergence(reason string) {
	n.Log.Error("this node could not apply a command from its primary; until a full transfer succeeds it serves no data and cannot be promoted",
		"reason", reason, "remedy", "remove the cause, and send REPLICAOF HOST PORT to ask for the transfer at once; "+
			"or accept the data as it is with CONFIG SET replay-errors skip")
}

// endDivergence is called when the data has been replaced, or accepted as it is.
func (n *Node) endDivergence() {
	if n.divergence.Swap(nil) == nil {
		return
	}
	if err := n.keeper.ForgetDivergence(); err != nil {
		n.Log.Error("cannot remove the record of the divergence, so a restart would take it up again", "error", err)
	}
}

// acceptDivergenceIfTold makes "replay-errors skip" last, once the setting is changed back.
func (n *Node) acceptDivergenceIfTold() {
	if n.divergence.Load() != nil && !n.Diverged() {
		n.Log.Warn("accepting diverged data as it is, since replay-errors is skip")
		n.endDivergence()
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
