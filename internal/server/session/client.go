package session

import (
	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session/access"
	"warmfront/internal/server/session/flow"
	"warmfront/internal/server/session/identity"
	"warmfront/internal/server/session/inbox"
	"warmfront/internal/server/session/input"
	"warmfront/internal/server/session/replies"
	"warmfront/internal/server/session/socket"
	"warmfront/internal/server/session/subscription"
	"warmfront/internal/server/session/tracker"
	"warmfront/internal/server/session/transaction"
)

// Client is one connection. Its exported methods are what an Executor may do with it.
type Client struct {
	worker   *Worker
	executor Executor
	id       int64

	socket  socket.Socket
	input   input.Reader
	replies replies.Queue
	flow    flow.Control
	inbox   inbox.Inbox

	login         access.Login
	identity      identity.Identity
	transaction   transaction.State
	subscriptions subscription.Set
	tracker       tracker.Tracker

	call         call
	lastSpec     *command.Spec
	created      int64 // reactor time
	db           int32
	monitoring   bool
	noTouch      bool
	readsReplica bool // it has sent READONLY
	pinged       bool
}

func newClient(w *Worker, conn *reactor.Conn) *Client {
	s, now := w.server, w.loop.Time()
	c := &Client{worker: w, id: s.NewID(), created: now, db: int32(s.config.Current().DefaultDB)}
	c.socket.Init(&w.sockets, conn, owner{c})
	c.replies.Init(&w.replies, &c.socket, owner{c})
	c.flow.Init(&c.socket, &c.replies)
	c.inbox.Init(&w.sockets, owner{c})
	c.input.NoteArrival(now)
	c.login.LogOut(s.users)
	return c
}

// ID returns the number that CLIENT ID gives. Any goroutine may call it.
func (c *Client) ID() int64 { return c.id }

// Pinged reports whether the client has ever sent PING, even one that was refused.
func (c *Client) Pinged() bool { return c.pinged }

// Worker returns the worker that owns the client. Any goroutine may call it.
func (c *Client) Worker() *Worker { return c.worker }

// Executor returns what Mode.Open gave the client.
func (c *Client) Executor() Executor { return c.executor }

// Conn returns the client's connection. Replies must not be written to it directly.
func (c *Client) Conn() *reactor.Conn { return c.socket.Conn() }

// DB returns the selected database.
func (c *Client) DB() int { return int(c.db) }

// RESP3 reports whether the client speaks RESP3.
func (c *Client) RESP3() bool { return c.replies.RESP3() }

// NoTouch reports whether CLIENT NO-TOUCH is on.
func (c *Client) NoTouch() bool { return c.noTouch }

// FollowsRedirects reports whether the client has sent CLIENT CAPA redirect.
func (c *Client) FollowsRedirects() bool { return c.identity.FollowsRedirects() }

// ReadsReplica reports whether a client that follows redirects wants a replica to serve its reads.
func (c *Client) ReadsReplica() bool { return c.readsReplica }

// User returns the user that the client acts as.
func (c *Client) User() *acl.User { return c.login.User() }

// CommandStarted returns the reactor time at which the current command began.
func (c *Client) CommandStarted() int64 { return c.call.started }

// InMulti reports whether the client is queueing a transaction.
func (c *Client) InMulti() bool { return c.transaction.Active() }

// Upcoming appends to into, up to its capacity, the first argument of each
// complete request that follows the current one in this batch. That is nearly
// always a key, so an executor can start fetching it from memory. The slices are
// borrowed like the current command.
func (c *Client) Upcoming(into [][]byte) [][]byte { return c.input.Upcoming(&c.worker.commands, into) }

// Out returns the writer for a reply that is ready now, which will follow all
// earlier ones. It is valid until the next call into this package.
func (c *Client) Out() *resp.Writer { return c.replies.Out() }

// Reserve keeps the place of the current command's reply. The caller must call
// Send exactly once, even if the client has gone.
func (c *Client) Reserve() *Reply {
	c.call.reserved = true
	return c.replies.Reserve(c.call.spec, c.call.raw, c.call.started)
}

// AnswerLater reserves the current command's reply and takes no more commands
// until it is given. The result must be called exactly once, from any goroutine;
// write then runs on the client's loop.
func (c *Client) AnswerLater() func(write func(w *resp.Writer)) {
	reply, w := c.Reserve(), resp.Writer{RESP3: c.RESP3()}
	c.Hold()
	return func(write func(*resp.Writer)) {
		c.Post(func() {
			write(&w)
			reply.Send(w.Buf)
			c.Release()
		})
	}
}

// CurrentReply returns the span of what the current command has answered.
func (c *Client) CurrentReply() Span { return c.replies.CurrentReply() }

// Retract replaces replies that turned out to be untrue with an error. The spans
// are in order. If one cannot be replaced, the connection is closed instead.
func (c *Client) Retract(spans []Span, text string) { c.replies.Retract(spans, text) }

// Cork keeps all output back until a matching Uncork.
func (c *Client) Cork() { c.replies.Cork() }

// Uncork undoes one Cork.
func (c *Client) Uncork() { c.replies.Uncork() }

// Answered reports whether every earlier command has its reply.
func (c *Client) Answered() bool { return c.replies.Answered() }

// AwaitAnswers is Answered, but if the result is false it also stops the taking
// of commands until it would be true.
func (c *Client) AwaitAnswers() bool { return c.flow.AwaitAnswers() }

// Hold stops the taking of commands until a matching Release.
func (c *Client) Hold() { c.flow.Hold() }

// Release undoes one Hold.
func (c *Client) Release() { c.flow.Release() }

// Block holds the client for a blocking command, whose reply is already reserved.
// unblock is how CLIENT UNBLOCK asks the executor to end the wait. A blocked
// client that stops sending is closed.
func (c *Client) Block(unblock func(withError bool)) { c.flow.Block(unblock) }

// Unblocked undoes Block.
func (c *Client) Unblocked() { c.flow.Unblocked() }

// Closed reports whether the connection has ended.
func (c *Client) Closed() bool { return c.socket.Closed() }

// Close ends the connection at once, dropping unsent replies.
func (c *Client) Close() { c.socket.Close() }

// CloseAfterReplies takes no more commands, and closes the connection when the
// replies so far have been sent.
func (c *Client) CloseAfterReplies() { c.flow.CloseAfterReplies() }

// Deliver queues a RESP3 push, which it copies. A RESP2 client gets it as an
// array. Any goroutine may call it.
func (c *Client) Deliver(push []byte) { c.inbox.Deliver(push) }

// Post runs task on the client's loop, between commands and in order with
// Deliver. It runs even if the client has closed. Any goroutine may call it.
func (c *Client) Post(task func()) { c.inbox.Post(task) }

// CatchUp writes the pushes that have come since the current command was taken, so
// that they precede its reply. An executor calls it once nothing can change the
// data before the command runs, and never inside a transaction's reply.
func (c *Client) CatchUp() { c.inbox.Drain() }

// HoldPushes keeps pushes and posted tasks back until ReleasePushes, so that none
// lands inside a reply that is written in pieces.
func (c *Client) HoldPushes() { c.inbox.Hold() }

// ReleasePushes undoes HoldPushes.
func (c *Client) ReleasePushes() {
	c.inbox.Release()
	c.flow.Settle()
}

// TracksReads reports whether the keys that the current command reads are to be
// remembered for the client.
func (c *Client) TracksReads() bool { return c.tracker.TracksReads() }

// NoteForwardedRead remembers the keys that a command is about to read, if the client
// tracks them. A script is taken to read every key that it declares.
func (c *Client) NoteForwardedRead(spec *command.Spec, args [][]byte) {
	c.tracker.NoteRead(&c.worker.server.tracking, spec, args)
}

// NoteForwarded counts a queued command that will not go through RunQueued, and
// shows it to monitors.
func (c *Client) NoteForwarded(q *Queued) {
	c.worker.stats.CountCall(q.Spec, nil, 0)
	c.ShowLate(q.Spec, q.Raw)
}

// ShowLater keeps the current command from monitors, for a ShowLate that follows.
func (c *Client) ShowLater() { c.call.shown = true }

// ShowLate shows monitors a command that is not the current one.
func (c *Client) ShowLate(spec *command.Spec, raw []byte) {
	if c.worker.server.monitors.Active() {
		showToMonitors(c, spec, raw)
	}
}

// ShowNested shows monitors a command of the script that the client is running.
func (c *Client) ShowNested(db int, spec *command.Spec, args [][]byte) {
	if m := &c.worker.server.monitors; m.Active() {
		c.showCall()
		m.Show(db, "lua", spec, args)
	}
}

// CountNested counts a command of the script that the client is running. Its time
// is the script's.
func (c *Client) CountNested(spec *command.Spec, failed bool) {
	c.worker.stats.CountNested(spec, failed)
}

// Denial returns why the client's user may not run a command, and records it in
// ACL LOG. It returns nil if the user may.
func (c *Client) Denial(spec *command.Spec, args [][]byte, where acl.Context) *acl.Denial {
	if c.User().Unrestricted() {
		return nil
	}
	return c.login.Denial(audit(c, where), spec, args)
}

// Revoked returns the error for a queued command that the client's user may no
// longer run, or "".
func (c *Client) Revoked(q *Queued) string {
	if denial := c.Denial(q.Spec, q.Args, acl.InMulti); denial != nil {
		return denial.ExecReply()
	}
	return ""
}

// stopPushes ends everything that sends the client pushes.
func (c *Client) stopPushes() {
	s := c.worker.server
	if c.monitoring {
		c.monitoring = false
		s.monitors.Remove(&c.inbox)
	}
	c.tracker.Stop(&s.tracking)
	c.subscriptions.Clear(&s.hub, &c.inbox)
}
