package proxy

import (
	"math/bits"

	"warmfront/internal/command"
	"warmfront/internal/link"
	"warmfront/internal/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/relay"
	"warmfront/router"
)

// replicationMark makes a shard count everything written so far as written by the
// link that it is sent on, since WAIT waits only for a connection's own writes.
var replicationMark = resp.AppendStrings(nil, "PUBLISH", relay.PrivateChannel, "")

// runWait waits on every shard that the client has written to.
func (c *client) runWait(spec *command.Spec, cmd *resp.Command) bool {
	if !c.AwaitAnswers() {
		return false
	}
	r, b := c.begin(nil, spec, cmd.Args), c.block()
	send := func(shard *router.Shard, raw []byte, to link.Receiver) { b.sendAfter(replicationMark, shard, raw, to) }
	collect(c.planKeyless(nil, spec, cmd).steps, send, func(replies [][]byte) {
		r.answer(func(out *resp.Writer) { merge.Least(replies, out) })
		c.unblock()
	})
	return true
}

// shardSet is a set of shards, as a bit for each ID. The zero value is empty.
type shardSet []uint64

func (s *shardSet) add(shard *router.Shard) {
	for shard.ID()/64 >= len(*s) {
		*s = append(*s, 0)
	}
	(*s)[shard.ID()/64] |= 1 << (shard.ID() % 64)
}

// among returns the members of the set. If it is empty, or has one that is not
// among the shards because the topology has changed, it returns them all.
func (s shardSet) among(shards []*router.Shard) []*router.Shard {
	size := 0
	for _, word := range s {
		size += bits.OnesCount64(word)
	}
	var members []*router.Shard
	for _, shard := range shards {
		if id := shard.ID(); id/64 < len(s) && s[id/64]&(1<<(id%64)) != 0 {
			members = append(members, shard)
		}
	}
	if size == 0 || len(members) < size {
		return shards
	}
	return members
}
