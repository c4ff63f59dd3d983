package proxy

import (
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
