package replication

import (
	"context"
	"slices"

	"warmfront/internal/resp"
)

// Wait is a WAIT command that has no answer yet.
type Wait struct {
	offset int64
	needed int
	done   func(acknowledged int)
}

// Acknowledged counts the replicas that have every write so far.
func (n *Node) Acknowledged() int { return n.acknowledged(n.lastWrite) }

func (n *Node) acknowledged(offset int64) (count int) {
	for _, r := range n.replicas {
		if r.state == online && r.acked >= offset {
			count++
		}
	}
	return count
}

// Await calls done, with the lock held, once that many replicas have every
// write so far. It covers all clients' writes, not only the caller's, so it is
// right for a proxy's shared connections too.
func (n *Node) Await(needed int, done func(acknowledged int)) *Wait {
	w := &Wait{offset: n.lastWrite, needed: needed, done: done}
	n.waits = append(n.waits, w)
	n.askForAcks()
	return w
}

func (n *Node) askForAcks() {
	if n.Recording() && len(n.replicas) > 0 && n.askedAcks != n.offset {
		n.record(resp.AppendStrings(nil, "REPLCONF", "GETACK", "*"))
		n.askedAcks = n.offset
		n.Announce()
	}
}

// Abandon ends a wait without calling its done, and returns its count so far.
// It returns false if the wait is over already.
func (n *Node) Abandon(w *Wait) (acknowledged int, ok bool) {
	i := slices.Index(n.waits, w)
	if i < 0 {
		return 0, false
	}
	n.waits = slices.Delete(n.waits, i, i+1)
	return n.acknowledged(w.offset), true
}

func (n *Node) settleWaits() {
	n.waits = slices.DeleteFunc(n.waits, func(w *Wait) bool {
		count := n.acknowledged(w.offset)
		if count >= w.needed {
			w.done(count)
		}
		return count >= w.needed
	})
}

// AwaitReplicas lets the replicas of a stopping primary catch up, until ctx
// ends. The lock must not be held.
func (n *Node) AwaitReplicas(ctx context.Context) {
	for ctx.Err() == nil {
		n.Lock.Lock()
		n.askForAcks()
		behind := n.Recording() && n.Acknowledged() < n.acknowledged(0)
		n.Lock.Unlock()
		if !behind {
			return
		}
		sleep(ctx, catchUpPoll)
	}
	n.Log.Warn("stopping before every replica has the last writes")
}
