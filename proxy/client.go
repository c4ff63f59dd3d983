package proxy

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/net/lineage"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/router"
)

// client is the proxy's half of one connection. It is a session.Executor.
type client struct {
	*session.Client
	loop *loop
	hot  localcache.Client

	admission
	lanes    map[int]*lane // by slot; nil unless in front of a Redis Cluster
	writes   lineage.Ledger
	watch    *watch    // nil unless it has sent WATCH
	blockage *blockage // nil unless it is blocked
	// refusedWatch is why a WATCH was refused. The next EXEC is refused likewise, as
	// a client that pipelines would otherwise commit without the guard it asked for.
	refusedWatch string
	// known is the reply to a queued command that has already run, while EXEC's
	// reply is being put together.
	known []byte
	// functionsChecked lets the command that waited for a check of functions pass.
	functionsChecked bool
	inventory        *inventory // nil unless the current command has waited for one
}

// Execute sends a command on its way, by its routing class.
func (c *client) Execute(spec *command.Spec, cmd *resp.Command) bool {
	if c.known != nil {
		c.Out().Raw(c.known)
		return true
	}
	if c.loop.gate.active || c.onReplicas {
		if admitted, answered := c.admit(spec, cmd.Args); !admitted {
			c.inventory = nil
			return answered
		}
	}
	if c.TracksReads() {
		c.NoteForwardedRead(spec, cmd.Args)
	}
	if spec.Route == command.RouteKey && spec.ID != command.Move {
		return c.runKeyed(spec, cmd)
	}
	if spec.Route == command.RouteSplit {
		return c.runSplit(spec, cmd)
	}
	if !c.dispatch(spec, cmd) {
		return false
	}
	c.sample(c.DB(), spec, cmd.Args)
	return true
}

func (c *client) dispatch(spec *command.Spec, cmd *resp.Command) bool {
	switch spec.Route {
	case command.RouteWatch:
		return c.runWatch(spec, cmd)
	case command.RouteFleet, command.RouteNode, command.RoutePublish:
		return c.runKeyless(spec, cmd)
	default:
		return c.runWhole(spec, cmd)
	}
}

// runWhole serves a command that needs all its keys in one place.
func (c *client) runWhole(spec *command.Spec, cmd *resp.Command) bool {
	var home placement
	together := c.place(&home, c.DB(), spec, cmd.Args)
	blocks := spec.Route == command.RouteBlocking && mayBlock(spec, cmd.Args)
	switch {
	case together && spec.Route == command.RouteScript:
		return c.runScript(c.shardOf(&home), spec, cmd)
	case together && blocks:
		return c.runBlocking(c.shardOf(&home), spec, cmd)
	case together:
		c.forward(c.shardOf(&home), spec, cmd)
	case spec.Route == command.RouteGather:
		c.gather(spec, cmd)
	case spec.ID == command.XRead && !blocks:
		c.runScatter(spec, cmd.Args, c.planStreamRead(cmd.Args))
	default:
		c.Reject(spec, home.crossSlotError(spec))
	}
	return true
}

// Refusal lets every command through: the shards judge their own state.
func (*client) Refusal(*command.Spec, [][]byte) string { return "" }

// EndBatch has nothing to do: links are flushed at the end of the loop's turn.
func (*client) EndBatch() {}

// Close gives back what the client has borrowed.
func (c *client) Close() {
	c.Unwatch()
	if c.blockage != nil {
		c.blockage.interrupt(false)
	}
}

// table returns the placement in force.
func (c *client) table() *router.Table { return c.loop.pool.Table() }

// locate returns the shard of a key in the client's database, or the replica that
// stands in for it.
func (c *client) locate(key []byte) *router.Shard {
	shard := c.table().Locate(c.DB(), key)
	if c.onReplicas {
		return c.table().Replica(shard, int(c.ID()))
	}
	return shard
}

// link returns the shared link that carries this client's commands to a shard.
// There is only one, which is what keeps its commands on a key in order.
func (c *client) link(shard *router.Shard) *link.Link {
	return c.loop.pool.Link(shard, c.RESP3(), c.DB())
}

// sendShared is a sender on the client's shared links.
func (c *client) sendShared(shard *router.Shard, raw []byte, to link.Receiver) {
	if slot, ok := shard.Slot(); ok {
		c.enqueue(slot, errand{raw: bytes.Clone(raw), resp3: c.RESP3(), to: to})
	} else {
		c.link(shard).Send(raw, to)
	}
}

// forward passes a command to one shard, and its reply back, as raw bytes.
func (c *client) forward(shard *router.Shard, spec *command.Spec, cmd *resp.Command) {
	r := c.begin(shard, spec, cmd.Args)
	r.send(shard, cmd.Raw, r)
}
