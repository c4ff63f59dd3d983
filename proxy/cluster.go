package proxy

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/router"
)

// In front of a Redis Cluster the table has a shard for each slot, so commands are
// split, gathered and refused by slot with no code of their own. What differs is
// the sending, which goes through a lane; this file has the other differences.

// routeLeg calls attempt to send a leg to its shard, and again if it is redirected.
// done is called when the leg's outcome is known.
func (c *client) routeLeg(g *leg, attempt func(done func()), done func()) {
	if slot, ok := g.shard.Slot(); ok {
		c.enqueue(slot, errand{leg: g, attempt: attempt, done: done})
	} else {
		attempt(done)
	}
}

// runScriptBySlot sends a script as a transaction of one command. A script can write
// and then return an error that reads like a redirection; inside EXEC's reply, that
// cannot be taken for one.
func (r *request) runScriptBySlot(shard *router.Shard, cmd *resp.Command, rights []string) {
	c, queued := r.client, &session.Queued{Spec: r.spec, Command: cmd.Clone()}
	g := &leg{shard: shard, base: c.linkState(), state: c.linkState(), commands: [][]byte{queued.Raw}}
	t := &transaction{client: c, request: r, rights: rights, items: []txItem{{queued: queued, places: []txPlace{{g, 0}}}}}
	if rights != nil {
		r.hold()
	}
	t.sendLeg(g, func() {
		switch {
		case g.results != nil:
			r.Receive(g.results[0])
		case g.refusal == nil && g.failure != nil:
			r.Receive(g.failure)
		default:
			r.answer(g.explain)
		}
	})
}

// mustAwaitLanes reports whether a command for every node is to be offered again, as
// it would overtake commands that wait in lanes.
func (c *client) mustAwaitLanes() bool { return len(c.lanes) > 0 && !c.AwaitAnswers() }

// reachesEveryNode reports whether a transaction has a command for a whole cluster.
// Beside keys that cannot work, since only the keys' commands may be redirected.
func (c *client) reachesEveryNode(tx *session.Transaction) bool {
	return c.table().FrontsCluster() && slices.ContainsFunc(tx.Commands, func(q session.Queued) bool {
		return q.Spec.Route == command.RouteFleet && q.Spec.ID != command.ClusterKeySlot
	})
}

const keysBesideFleetCommand = "CROSSSLOT in front of a Redis Cluster, a transaction cannot have both keys and a command for every node"

// redirectsWatch reports whether a reply on a WATCH's own link says that the keys are
// moving. The watch cannot follow them, so the transaction fails as if one had changed.
func (c *client) redirectsWatch(lent *loan, frame []byte) bool {
	redirected := c.table().FrontsCluster() && isRedirection(frame)
	if redirected {
		c.loop.heed(lent.kind.shard, frame)
	}
	return redirected
}
