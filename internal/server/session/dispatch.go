package session

import (
	"bytes"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
)

// call is the command that a client is running.
type call struct {
	spec     *command.Spec
	raw      []byte
	started  int64        // reactor time
	writer   *resp.Writer // where its reply went, if it has begun one
	diverted *resp.Writer // where a muted reply goes, if anywhere
	offset   int          // and where in that writer
	reserved bool         // its Reply will count it
	shown    bool         // monitors have seen it
}

// process checks one command and queues or runs it. It returns false if the
// command must be offered again.
func (c *Client) process(cmd *resp.Command) bool {
	var spec *command.Spec
	if renames := c.worker.server.renames; renames == nil {
		spec = command.Lookup(cmd.Args)
	} else {
		spec, cmd = renames.resolve(cmd)
	}
	mode := c.replyMode
	if mode == repliesSkipNext {
		c.replyMode = repliesOn
	}
	c.lastSpec, c.muted = spec, mode != repliesOn
	if !c.route(spec, cmd) {
		c.replyMode = mode
		return false
	}
	if c.caching {
		c.endCaching(spec)
	}
	c.queue.countTail()
	return true
}

func (c *Client) route(spec *command.Spec, cmd *resp.Command) bool {
	if spec == nil && isHTTP(cmd.Args[0]) {
		c.worker.server.log.Warn("dropping an HTTP request sent to the Redis port", "addr", c.conn.RemoteAddr().String())
		c.Close()
		return true
	}
	queueing := c.multi != nil && spec != nil && !ControlsTransaction(spec)
	if spec != nil && spec.Route == command.RouteSession && !queueing && !needsNoOrder(spec) && !c.AwaitAnswers() {
		return false
	}
	refusal := c.check(spec, cmd.Args)
	if refusal == "" && (queueing || spec.Route == command.RouteSession) {
		refusal = c.executor.Refusal(spec, cmd.Args)
	}
	switch {
	case refusal != "":
		c.Reject(spec, refusal)
	case c.worker.server.pause.Load() != nil && c.waitsOutPause(spec):
		return false
	case queueing:
		c.enqueue(spec, cmd)
	default:
		return c.run(spec, cmd)
	}
	return true
}

// isHTTP recognises what a web page can make a browser send to this port.
func isHTTP(name []byte) bool {
	return bytes.EqualFold(name, []byte("post")) || bytes.EqualFold(name, []byte("host:"))
}

// needsNoOrder reports whether a connection command may run while earlier
// commands are unanswered. The others wait, so that they see those commands'
// effects and cannot change the link that they travel on.
func needsNoOrder(spec *command.Spec) bool {
	switch spec.ID {
	case command.Ping, command.Echo, command.Multi, command.Exec, command.Discard:
		return true
	}
	return false
}

// check returns the error for a command that no mode would run, or "". The order
// of the checks is Redis's.
func (c *Client) check(spec *command.Spec, args [][]byte) string {
	switch {
	case spec == nil:
		return c.worker.server.renames.unknownError(args)
	case !spec.ArityOK(len(args)):
		return spec.ArityError()
	case c.mustAuthenticate() && !spec.Is(command.FlagNoAuth):
		return "NOAUTH Authentication required."
	case c.multi != nil && spec.Is(command.FlagNoMulti):
		return "ERR Command not allowed inside a transaction"
	}
	if !c.user.Unrestricted() {
		if denial := c.Denial(spec, args, c.accessContext()); denial != nil {
			return denial.Reply()
		}
	}
	switch {
	case c.subscriptions > 0 && !c.RESP3() && !spec.Is(command.FlagWhileSubscribed):
		return "ERR Can't execute '" + spec.Name +
			"': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context"
	case spec.Absent != "":
		return spec.AbsentError()
	}
	return ""
}

// Reject answers a command, which may be unknown, with an error instead of
// running it, and dooms the transaction that it belongs to.
func (c *Client) Reject(spec *command.Spec, text string) {
	if spec != nil {
		c.worker.stats.Commands[spec.ID].Rejected++
		c.call.reserved, c.call.shown = true, true // so it is neither counted as a call nor monitored
	}
	if spec != nil && spec.ID == command.Exec {
		c.discardTransaction()
		text = "EXECABORT Transaction discarded because of: " + trimErrorCode(text)
	} else if c.multi != nil {
		c.multi.doomed = true
	}
	c.worker.stats.countError([]byte(text))
	c.Out().Error(text)
}

// run runs a command that has passed its checks, and counts it.
func (c *Client) run(spec *command.Spec, cmd *resp.Command) bool {
	started := c.call.started
	c.call = call{} // a literal with fields is built on the stack, and copying that stalls
	c.call.spec, c.call.raw, c.call.started = spec, cmd.Raw, started
	var taken bool
	if spec.Route == command.RouteSession {
		taken = c.runOwn(spec, cmd)
	} else {
		taken = c.executor.Execute(spec, cmd)
	}
	if c.worker.server.monitors.active.Load() && taken {
		c.showCall()
	}
	if c.worker.server.timeEach {
		c.call.started = reactor.Now()
	}
	if taken && !c.call.reserved {
		var reply []byte
		if w := c.call.writer; w != nil {
			reply = w.Buf[c.call.offset:]
		}
		c.finished(spec, cmd.Raw, reply, c.call.started-started)
	}
	c.call.raw = nil
	return taken
}

// finished records a command whose reply is known.
func (c *Client) finished(spec *command.Spec, raw, reply []byte, elapsed int64) {
	c.worker.stats.countCall(spec, reply, elapsed)
	if elapsed >= c.worker.server.slowerThan.Load() {
		c.logSlow(spec, raw, time.Duration(elapsed))
	}
}
