package proxy

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/pubsub"
	"warmfront/router"
)

// noDB stands for the database of a channel, which has none.
const noDB = -1

// planPublish sends a message by way of one shard. Subscribers listen on all, so any
// will do; choosing by the channel keeps each channel's messages in order.
func (c *client) planPublish(home *router.Shard, spec *command.Spec, cmd *resp.Command) scatter {
	kind, channel := pubsub.Channel, bytes.Clone(cmd.Args[1])
	if spec.ID == command.SPublish {
		kind = pubsub.Shard
	}
	if kind == pubsub.Shard && c.table().FrontsCluster() {
		home = c.table().Locate(noDB, channel) // no other node takes it
	} else if home == nil {
		home = c.loop.healthy(c.table().Locate(noDB, channel))
	}
	// The shard counts this proxy once for each name that it listens to.
	names, deliveries := c.loop.server.sessions.Hub().Reach(kind, channel)
	return scatter{[]step{{home, cmd.Raw}}, func(replies [][]byte, out *resp.Writer) {
		if kind, receivers, _ := resp.Header(replies[0]); kind == resp.KindInt {
			out.Int(max(receivers-int64(names), 0) + int64(deliveries))
		} else {
			out.Raw(replies[0])
		}
	}}
}
