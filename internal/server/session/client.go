package session

import (
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
)

// Client is one connection and its state.
type Client struct {
	worker   *Worker
	conn     *reactor.Conn
	executor Executor
	id       int64
	parser   resp.Parser
	unparsed []byte // during a batch, the input after the current command

	db              int
	user            *acl.User
	authenticated   bool
	multi           *Transaction // nil outside MULTI
	subscriptions   int          // of all kinds
	replyMode       replyMode
	identity        identity
	topics          topics
	tracking        *tracker // nil while tracking is off
	caching         bool     // CLIENT CACHING applies to the next command
	monitoring      bool
	noEvict         bool
	pausedByCommand bool        // listed in worker.paused
	charged         int64       // its share of the buffer budget
	departed        atomic.Bool // the connection has ended; for other goroutines

	created, lastInput int64 // reactor time
	lastSpec           *command.Spec

	call   call
	window window
	flow   flow
	inbox  inbox

	out       resp.Writer // replies that are ready, in order; Buf is nil while there are none
	queue     replyQueue  // replies behind the first that is not ready
	muted     bool        // the current command's reply is dropped
	gathering bool        // listed in worker.gathering
	softSince int64       // when the output passed its soft limit; 0 if it is below
	backlog   backlog

	strandTimer *reactor.Timer // nil unless it was waiting during a recent panic
}

// replyMode is the state of CLIENT REPLY.
type replyMode uint8

const (
	repliesOn replyMode = iota
	repliesOff
	repliesSkipNext
)

func newClient(w *Worker, conn *reactor.Conn) *Client {
	now := w.loop.Time()
	c := &Client{worker: w, conn: conn, id: w.server.lastID.Add(1), created: now, lastInput: now}
	c.db = w.server.config.Current().DefaultDB
	c.window.size = firstWindow
	c.logOut()
	return c
}

// ID returns the number that CLIENT ID gives. Any goroutine may call it.
func (c *Client) ID() int64 { return c.id }

// Worker returns the worker that owns the client. Any goroutine may call it.
func (c *Client) Worker() *Worker { return c.worker }

// Conn returns the client's connection. Replies must not be written to it directly.
func (c *Client) Conn() *reactor.Conn { return c.conn }

// DB returns the selected database.
func (c *Client) DB() int { return c.db }

// RESP3 reports whether the client speaks RESP3.
func (c *Client) RESP3() bool { return c.out.RESP3 }

// User returns the user that the client acts as.
func (c *Client) User() *acl.User { return c.user }

// CommandStarted returns the reactor time at which the current command began.
func (c *Client) CommandStarted() int64 { return c.call.started }

// InMulti reports whether the client is queueing a transaction.
func (c *Client) InMulti() bool { return c.multi != nil }

func (c *Client) enforceIdleTimeout() {
	timeout := c.worker.server.config.Current().IdleTimeout
	c.noteReading()
	waiting := c.subscriptions > 0 || c.monitoring || c.flow.holds > 0 || !c.Answered()
	if timeout > 0 && !waiting && time.Duration(c.worker.loop.Time()-max(c.lastInput, c.backlog.readAt)) > timeout {
		c.Close()
	}
}

// Executor returns what Mode.Open gave the client.
func (c *Client) Executor() Executor { return c.executor }
