package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/link"
	"warmfront/internal/resp"
	"warmfront/internal/session"
	"warmfront/localcache"
	"warmfront/router"
)

// client is the proxy's half of one connection. It is a session.Executor.
type client struct {
	*session.Client
	loop *loop
	hot  localcache.Client
}

// Execute sends a command on its way, by its routing class.
func (c *client) Execute(spec *command.Spec, cmd *resp.Command) bool {
	if spec.Route == command.RouteKey {
		return c.runKeyed(spec, cmd)
	}
	c.sample(spec, cmd.Args)
	if spec.ID == command.WarmfrontShard {
		c.runShard(cmd)
		return true
	}
	switch spec.Route {
	case command.RouteSplit:
		c.split(spec, cmd)
	case command.RouteAtomic, command.RouteGather:
		c.forwardWhole(spec, cmd)
	default:
		c.Reject(spec, "ERR "+spec.Title()+" is not supported by the proxy; send it to a shard")
	}
	return true
}

// Exec refuses transactions.
func (c *client) Exec(*session.Transaction) bool {
	c.Out().Error("ERR transactions are not supported by the proxy")
	return true
}

// Refusal lets every command through: the shards judge their own state.
func (*client) Refusal(*command.Spec, [][]byte) string { return "" }

// Unwatch has nothing to end.
func (*client) Unwatch() {}

// EndBatch has nothing to do: links are flushed at the end of the loop's turn.
func (*client) EndBatch() {}

// Close has nothing to release.
func (*client) Close() {}

// locate returns the shard of a key in the client's database.
func (c *client) locate(key []byte) *router.Shard { return c.loop.pool.Table().Locate(c.DB(), key) }

// link returns the shared link that carries this client's commands to a shard.
// There is only one, which is what keeps its commands on a key in order.
func (c *client) link(shard *router.Shard) *link.Link {
	return c.loop.pool.Link(shard, c.RESP3(), c.DB())
}

// forward passes a command to one shard, and its reply back, as raw bytes.
func (c *client) forward(shard *router.Shard, spec *command.Spec, cmd *resp.Command) {
	c.link(shard).Send(cmd.Raw, c.begin(shard, spec, cmd.Args))
}

// forwardWhole forwards a command whose keys must share a shard.
func (c *client) forwardWhole(spec *command.Spec, cmd *resp.Command) {
	var home placement
	if !c.place(&home, spec, cmd.Args) {
		c.Reject(spec, home.crossSlotError(spec))
		return
	}
	c.forward(c.shardOf(&home), spec, cmd)
}
