package replication

import (
	"context"
	"slices"

	"warmfront/internal/net/resp"
)

// RoleChanged is the error reply for a client that was waiting when the node
// became a replica.
const RoleChanged = "UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)"

// Wait is a WAIT command that has no answer yet.
type Wait struct {
	offset int64
	needed int
	done   func(acknowledged int, refusal string)
}

// Acknowledged counts the replicas that have every write so far.
func (n *Node) Acknowledged() int { return n.acknowledged(n.lastWrite) }

func (n *Node) acknowledged(offset int64) (count int) {
	for _, r := range n.replicas {
		// Writes made before there was a stream have offset 0, as has a silent replica.
		if r.hasAcked && r.acked >= offset {
			count++
		}
	}
	return count
}

func (n *Node) onlineReplicas() (count int) {
	for _, r := range n.replicas {
		if r.state == online {
			count++
		}
	}
	return count
}

// Await calls done, with the lock held, once that many replicas have every
// write so far. It covers all clients' writes, not only the caller's, so it is
// right for a proxy's shared connections too.
func (n *Node) Await(needed int, done func(acknowledged int, refusal string)) *Wait {
	w := &Wait{offset: n.lastWrite, needed: needed, done: done}
	n.waits = append(n.waits, w)
	n.askForAcks()
	return w
}

func (n *Node) askForAcks() {
	if n.Recording() && len(n.replicas) > 0 && (n.askedAcks != n.offset || n.offset == 0) { // INFO shows no ack as offset 0 too
		n.record(resp.AppendStrings(nil, "REPLCONF", "GETACK", "*"))
		n.askedAcks = n.offset
		n.Announce()
	}
}

// Abandon ends a wait now, unless it is over: with an error reply, or else with
// its count so far.
func (n *Node) Abandon(w *Wait, refusal string) {
	if i := slices.Index(n.waits, w); i >= 0 {
		n.waits = slices.Delete(n.waits, i, i+1)
		w.done(n.acknowledged(w.offset), refusal)
	}
}

func (n *Node) refuseWaits() {
	n.refuseLogWaits()
	for len(n.waits) > 0 {
		n.Abandon(n.waits[0], RoleChanged)
	}
}

func (n *Node) settleWaits() {
	n.waits = slices.DeleteFunc(n.waits, func(w *Wait) bool {
		count := n.acknowledged(w.offset)
		if count >= w.needed {
			w.done(count, "")
		}
		return count >= w.needed
	})
}

// AwaitReplicas lets the replicas of a stopping primary catch up, until ctx
// ends. The lock must not be held.
func (n *Node) AwaitReplicas(ctx context.Context) {
	for {
		n.Lock.Lock()
		n.askForAcks()
		behind := n.Recording() && n.Acknowledged() < n.onlineReplicas()
		n.Lock.Unlock()
		if !behind {
			return
		}
		if sleep(ctx, catchUpPoll); ctx.Err() != nil {
			n.Log.Warn("no longer waiting for replicas to get the last writes")
			return
		}
	}
}
