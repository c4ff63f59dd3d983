package localcache

import (
	"bytes"

	"warmfront/internal/net/resp"
)

// A node of a Redis Cluster can stop being in charge of a key without announcing
// anything, in two ways. Both must keep a copy from answering.
//
// While a slot migrates, a key that the node lacks is written on the other node. So
// no barrier vouches for a copy that says "no such key": only its own fill does, which
// the node redirects once the migration has begun. A key that exists is deleted when
// it migrates, and that is announced.
//
// After a failover the node still answers PING. So the barrier is a command on a key
// that the node has served, and MOVED in reply voids all its copies.

// barrierCommand returns what a barrier sends.
func (f *feed) barrierCommand() []byte {
	if f.witness == nil {
		return pingCommand
	}
	return resp.AppendCommand(nil, []byte("EXISTS"), f.witness)
}

// passesBarrier reports whether an error reply to a barrier still comes from a node
// that is in charge of its slots.
func (f *feed) passesBarrier(frame []byte) bool {
	return f.witness != nil && bytes.HasPrefix(frame, []byte("-ASK "))
}

// noteClusterFill is called when e has a new copy.
func (c *Cache) noteClusterFill(e *entry, absent bool) {
	if c.tier.frontsCluster {
		e.feed.witness, e.vouchesForItself = e.key, absent
	}
}

// confirmed returns a time at which e's copy is known to have been current.
func (e *entry) confirmed() int64 {
	if e.vouchesForItself {
		return e.filledAt
	}
	return e.feed.confirmed
}

// dropUnvouched drops a copy of an absence that is too old for a read with that T,
// and reports whether it did.
func (c *Cache) dropUnvouched(e *entry, after int64) bool {
	tooOld := e.vouchesForItself && e.held && e.filledAt <= after
	if tooOld {
		c.dropCopy(e, c.host.Time())
	}
	return tooOld
}
