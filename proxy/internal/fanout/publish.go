package fanout

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/pubsub"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// planPublish sends a message by way of one shard.
func (c *Client) planPublish(home *router.Shard, spec *command.Spec, cmd *resp.Command) plan.Plan {
	kind, channel := pubsub.Channel, bytes.Clone(cmd.Args[1])
	if spec.ID == command.SPublish {
		kind = pubsub.Shard
	}
	home = c.loop.Placer.Channel(channel, kind == pubsub.Shard, home)
	// The shard counts this proxy once for each name that it listens to.
	names, deliveries := c.loop.Hub.Reach(kind, channel)
	return plan.One(home, cmd.Raw, func(replies [][]byte, out *resp.Writer) {
		if kind, receivers, _ := resp.Header(replies[0]); kind == resp.KindInt {
			out.Int(max(receivers-int64(names), 0) + int64(deliveries))
		} else {
			out.Raw(replies[0])
		}
	})
}
