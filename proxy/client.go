package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/blocking"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/fanout"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/learn"
	"warmfront/proxy/internal/request"
	"warmfront/proxy/internal/scripts"
	"warmfront/proxy/internal/txn"
)

// client is the proxy's half of one connection: its part of each package. It is a session.Executor.
type client struct {
	conn *session.Client
	loop *loop

	shards   deliver.Client
	requests request.Client
	gate     gate.Client

	learn    learn.Client
	fanout   fanout.Client
	txn      txn.Client
	scripts  scripts.Client
	blocking blocking.Client
}

func newClient(l *loop, conn *session.Client) *client {
	c := &client{conn: conn, loop: l, shards: l.pool.NewClient(conn), gate: l.gate.NewClient(conn)}
	c.requests = l.requests.NewClient(conn, &c.shards)
	c.fanout = l.fanout.NewClient(conn, &c.shards, &c.requests)
	c.txn = l.txn.NewClient(conn, &c.shards, &c.requests)
	c.scripts = l.scripts.NewClient(conn, &c.shards, &c.requests)
	c.blocking = l.blocking.NewClient(conn, &c.shards, &c.requests)
	return c
}

func clientOf(conn *session.Client) *client {
	c, _ := conn.Executor().(*client) // all are
	return c
}

// Execute admits a command and routes it.
func (c *client) Execute(spec *command.Spec, cmd *resp.Command) bool {
	if known := c.txn.Known(); known != nil {
		c.conn.Out().Raw(known)
		return true
	}
	if !c.shards.InOrder() || !c.loop.gate.Open() {
		if verdict := c.admit(spec, cmd.Args); verdict != gate.Admitted {
			c.scripts.Delayed()
			return verdict == gate.Refused
		}
	}
	if c.conn.TracksReads() {
		c.conn.NoteForwardedRead(spec, cmd.Args)
	}
	if spec.Route == command.RouteKey && spec.ID != command.Move {
		return c.runKeyed(spec, cmd)
	}
	return c.route(spec, cmd)
}

func (c *client) admit(spec *command.Spec, args [][]byte) gate.Verdict {
	// WATCH and tracking would miss a change that a lagging copy has yet to get.
	if !c.shards.Ready(spec, c.txn.Watching() || c.conn.TracksReads()) {
		return gate.Held
	}
	if c.loop.gate.Open() {
		return gate.Admitted
	}
	var needs gate.Needs
	c.loop.gate.Examine(&needs, c.conn.DB(), spec, args)
	return c.gate.Admit(spec, &needs)
}

// Exec is Execute for a transaction.
func (c *client) Exec(tx *session.Transaction) bool {
	return c.txn.Exec(tx, txn.Others{Gate: &c.gate, Scripts: &c.scripts, Planner: c})
}

// Unwatch ends any WATCH.
func (c *client) Unwatch() { c.txn.Unwatch() }

// Watched counts the keys that the client watches.
func (c *client) Watched() int { return c.txn.Watched() }

// Refusal leaves it to the shards to judge their own state.
func (*client) Refusal(spec *command.Spec, args [][]byte) string {
	if spec.ID == command.ClientNoTouch && command.IsWord(args[2], "on") {
		return "ERR a proxy cannot turn CLIENT NO-TOUCH on, as its clients share their connections to the shards; send it to a shard"
	}
	return ""
}

// EndBatch has nothing to do: links are flushed at the end of the loop's turn.
func (*client) EndBatch() {}

// Close gives back what the client has borrowed.
func (c *client) Close() {
	c.txn.Unwatch()
	c.blocking.Close()
}
