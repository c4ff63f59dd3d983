package session

import (
	"cmp"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session/access"
	"warmfront/internal/server/session/input"
	"warmfront/internal/server/session/servercmd"
	"warmfront/internal/server/session/socket"
	"warmfront/internal/server/session/transaction"
)

// This file is the way of a command through a client: check, then queue or run.

// call is the command that a client is running.
type call struct {
	spec     *command.Spec
	raw      []byte
	started  int64 // reactor time
	reserved bool  // its Reply will count it
	shown    bool  // monitors have seen it
}

// process checks one command and queues or runs it. It returns false if the
// command must be offered again.
func (c *Client) process(cmd *resp.Command) bool {
	var spec *command.Spec
	if renames := c.worker.server.renames; renames == nil {
		spec = command.Lookup(cmd.Args)
	} else {
		spec, cmd = renames.Resolve(cmd)
	}
	c.lastSpec = spec
	if spec != nil && spec.ID == command.Ping {
		c.pinged = true
	}
	mode := c.replies.BeginCommand()
	if !c.route(spec, cmd) {
		c.replies.UndoCommand(mode)
		return false
	}
	if c.tracker.CachingSet() && !c.InMulti() {
		c.tracker.EndCaching(spec)
	}
	c.replies.EndCommand()
	return true
}

func (c *Client) route(spec *command.Spec, cmd *resp.Command) bool {
	if spec == nil {
		if input.IsHTTP(cmd.Args[0]) {
			c.worker.server.log.Warn("dropping an HTTP request sent to the Redis port", "addr", c.Conn().RemoteAddr().String())
			c.Close()
			return true
		}
		var ready bool
		if spec, ready = c.lookUpLearnt(cmd); !ready {
			return false
		}
		c.lastSpec = spec
	}
	queueing := c.InMulti() && spec != nil && !transaction.Controls(spec)
	if spec != nil && spec.Route == command.RouteSession && !queueing && !needsNoOrder(spec) && (!c.AwaitAnswers() || !c.awaitCatalog(spec)) {
		return false
	}
	refusal := c.check(spec, cmd.Args)
	if refusal == "" && (queueing || spec.Route == command.RouteSession) {
		refusal = c.executor.Refusal(spec, cmd.Args)
	}
	switch {
	case refusal != "":
		c.Reject(spec, refusal)
	case c.worker.server.pause.Possible() && c.waitsOutPause(spec):
		return false
	case queueing:
		c.enqueue(spec, cmd)
	default:
		return c.run(spec, cmd)
	}
	return true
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
		return c.unknownError(args)
	case !spec.ArityOK(len(args)) && !spec.At(c.worker.server.level()).ArityOK(len(args)),
		spec.HasStrayRankOption(args) && !c.worker.server.level().WiderArities() && !c.worker.server.Version().Level().WiderArities():
		return spec.ArityError()
	case c.login.Required(c.worker.server.users) && !spec.Is(command.FlagNoAuth):
		return "NOAUTH Authentication required."
	case c.InMulti() && spec.Is(command.FlagNoMulti):
		return "ERR Command not allowed inside a transaction"
	}
	if !c.User().Unrestricted() {
		if denial := c.Denial(spec, args, accessContext(c)); denial != nil {
			return denial.Reply()
		}
	}
	switch {
	case c.subscriptions.Any() && !c.RESP3() && !spec.Is(command.FlagWhileSubscribed):
		return "ERR Can't execute '" + spec.Name +
			"': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context"
	case spec.Absent != "":
		return spec.AbsentError()
	}
	return ""
}

// accessContext is where ACL LOG says that a command sent now came from.
func accessContext(c *Client) acl.Context {
	if c.InMulti() {
		return acl.InMulti
	}
	return acl.TopLevel
}

func audit(c *Client, where acl.Context) access.Audit {
	return access.Audit{Users: c.worker.server.users, Context: where, Client: owner{c}}
}

// Reject answers a command, which may be unknown, with an error instead of
// running it, and dooms the transaction that it belongs to.
func (c *Client) Reject(spec *command.Spec, text string) {
	if spec != nil {
		c.worker.stats.Of(spec).Rejected++
		c.call.reserved, c.call.shown = true, true // so it is neither counted as a call nor monitored
	}
	if spec != nil && spec.ID == command.Exec {
		c.discardTransaction()
		text = "EXECABORT Transaction discarded because of: " + strings.TrimPrefix(text, "ERR ")
	} else {
		c.transaction.Doom()
	}
	c.replies.Error(text)
}

// waitsOutPause holds the client if a pause covers its command, which will then
// be offered again.
func (c *Client) waitsOutPause(spec *command.Spec) bool {
	flags := spec.Flags
	if spec.ID == command.Exec && c.InMulti() {
		flags = c.transaction.Current().Flags
	}
	return c.worker.paused.Hold(&c.worker.server.pause, &c.flow, flags)
}

func (c *Client) enqueue(spec *command.Spec, cmd *resp.Command) {
	if !c.transaction.Doomed() {
		if !c.transaction.Queue(spec, cmd, c.worker.server.config.Current().MaxTransactionSize) {
			c.Reject(spec, "ERR the transaction is larger than max-transaction-size")
			return
		}
		c.socket.EnforceBudget()
	}
	c.Out().Simple("QUEUED")
}

// run runs a command that has passed its checks, and counts it.
func (c *Client) run(spec *command.Spec, cmd *resp.Command) bool {
	started := c.call.started
	c.call = call{} // a literal with fields is built on the stack, and copying that stalls
	c.call.spec, c.call.raw, c.call.started = spec, cmd.Raw, started
	c.replies.ClearMark()
	var taken bool
	if spec.Route == command.RouteSession {
		taken = c.runOwn(spec, cmd)
	} else {
		taken = c.executor.Execute(spec, cmd)
	}
	if c.worker.server.monitors.Active() && taken {
		c.showCall()
	}
	if c.worker.server.timeEach {
		c.call.started = reactor.Now()
	}
	if taken && !c.call.reserved {
		c.replies.Record(spec, cmd.Raw, c.replies.Written(), c.call.started-started)
	}
	c.call.raw = nil
	return taken
}

// runOwn runs a RouteSession command. It returns false as Executor.Execute does.
func (c *Client) runOwn(spec *command.Spec, cmd *resp.Command) bool {
	s := c.worker.server
	switch {
	case s.Hooks.Intercept != nil && s.Hooks.Intercept(c, spec, cmd):
	case spec.ID == command.Exec:
		return c.execTransaction()
	case s.handlers[spec.ID] == nil:
		c.Out().Error(command.UnknownError(cmd.Args))
	default:
		if failed := s.handlers[spec.ID](c, cmd.Args); failed != "" {
			c.Out().Error(string(failed))
		}
	}
	return true
}

func (c *Client) execTransaction() bool {
	tx := c.transaction.Current()
	switch {
	case tx == nil:
		c.Out().Error("ERR EXEC without MULTI")
	case c.transaction.Doomed():
		c.discardTransaction()
		c.Out().Error("EXECABORT Transaction discarded because of previous errors.")
	case c.executor.Exec(tx):
		c.transaction.End()
	default:
		return false
	}
	return true
}

func (c *Client) discardTransaction() {
	c.transaction.End()
	c.executor.Unwatch()
}

// RunQueued runs one command of a transaction, for an executor that has written
// the header of EXEC's reply. The command must not ask to be offered again.
func (c *Client) RunQueued(q *Queued) {
	if revoked := c.Revoked(q); revoked != "" {
		c.Out().Error(revoked)
		return
	}
	outer, mark, before := c.call, c.replies.Mark(), c.replies.ReadyBytes()
	c.run(q.Spec, &q.Command)
	outer.started = c.call.started
	c.call = outer
	c.replies.SetMark(mark)
	// A transaction cannot stop half-way, so one whose reply outgrows the budget runs
	// to its end for a closed client.
	if c.replies.ReadyBytes() >= socket.BacklogMark {
		if c.socket.EnforceBudget(); c.Closed() {
			c.replies.Truncate(before)
		}
	}
}

// AnswerNested answers a connection command for the script that the client is
// running. It reports false, having written nothing, for one that changes the
// connection or has to wait for other loops.
func (c *Client) AnswerNested(spec *command.Spec, args [][]byte, out *resp.Writer) bool {
	s, family := c.worker.server, cmp.Or(spec.Parent, spec)
	run := s.handlers[spec.ID]
	switch family.ID {
	case command.Info:
		run = on(infoOf, servercmd.Info.Now)
	case command.PubSub, command.Command, command.SlowLog, command.Lolwut, command.Cluster:
	default:
		return false
	}
	outer := c.call
	c.call.spec = spec
	c.replies.Divert(out, func() {
		if failed := run(c, args); failed != "" {
			out.Error(string(failed))
		}
	})
	c.call = outer
	return true
}

// showCall shows monitors the current command, unless they have seen it.
func (c *Client) showCall() {
	if !c.call.shown {
		c.call.shown = true
		showToMonitors(c, c.call.spec, c.call.raw)
	}
}

func showToMonitors(c *Client, spec *command.Spec, raw []byte) {
	origin, _ := c.socket.Addresses()
	if c.socket.IsUnix() {
		origin = "unix:" + c.Conn().LocalAddr().String()
	}
	c.worker.server.monitors.Show(c.DB(), origin, spec, resp.Arguments(raw))
}
