package backend

import (
	"time"

	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// waitForReplicas is WAIT.
func (c *client) waitForReplicas(args [][]byte) {
	node := c.server.durable.node
	needed, neededOK := num.ParseInt(args[1])
	timeout, timeoutOK := num.ParseInt(args[2])
	switch have := node.Acknowledged(); {
	case node.IsReplica():
		c.conn.Out().Error("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica is " +
			"configured to be writable (which is not the default) writes to replicas are just local and are not propagated.")
	case !neededOK:
		c.conn.Out().Error(errNotInteger)
	case !timeoutOK:
		c.conn.Out().Error("ERR timeout is not an integer or out of range")
	case timeout < 0:
		c.conn.Out().Error("ERR timeout is negative")
	case int64(have) >= needed || c.inExec:
		c.conn.Out().Int(int64(have))
	default:
		c.blockForReplicas(int(needed), boundedMillis(timeout))
	}
}

func (c *client) blockForReplicas(needed int, timeout time.Duration) {
	node, w := c.server.durable.node, &wait{reply: c.conn.Reserve()}
	finish := func(acknowledged int, refusal string) {
		var reply resp.Writer
		if refusal != "" {
			reply.Error(refusal)
		} else {
			reply.Int(int64(acknowledged))
		}
		c.conn.Post(func() { c.finishWait(w, reply.Buf) })
	}
	pending := node.Await(needed, finish)
	c.blockUntil(w, timeout, func(refusal string) { node.Abandon(pending, refusal) })
}

// blockUntil holds the client for WAIT or WAITAOF. end makes that answer at once, under the engine lock.
func (c *client) blockUntil(w *wait, timeout time.Duration, end func(refusal string)) {
	abandon := func(withError bool) {
		refusal := ""
		if withError {
			refusal = session.UnblockedError
		}
		c.withEngine(func() { end(refusal) })
	}
	c.waiting, c.durable.endWait = w, func() { abandon(false) }
	c.conn.Block(abandon)
	if timeout > 0 {
		w.timer = c.conn.Worker().Loop().AfterFunc(timeout, c.durable.endWait)
	}
}
