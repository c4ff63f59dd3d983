package session

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
)

// Hooks let a mode add to the connection commands. Any may be nil. They are set
// before Listen, and called on the client's loop, between two EndBatch calls.
// Each done must be called exactly once: at once or later, from any goroutine.
type Hooks struct {
	// Intercept sees each connection command first, and returns true if it has
	// answered it.
	Intercept func(c *Client, spec *command.Spec, cmd *resp.Command) bool
	// Info adds the mode's lines to INFO.
	Info func(c *Client, report *info.Report, done func())
	// ConfigGet gives more directives that match, or an error reply. The server's own win.
	ConfigGet func(c *Client, patterns []string, done func(more []config.Pair, failure string))
	// ConfigSet takes the directives that are not the server's own, and gives the
	// error reply, or "". The server's own are set only if it succeeds.
	ConfigSet func(c *Client, pairs []config.Pair, done func(failure string))
	// ResetStats zeroes the mode's counters.
	ResetStats func(c *Client)
	// Confirm follows a change of subscriptions, or CLIENT TRACKING ON. The client's output
	// is kept back until done.
	Confirm func(c *Client, done func())
	// IsReplica gives the role that HELLO reports.
	IsReplica func() bool
	// Peers lists the connections that live outside the loops, for CLIENT LIST and KILL.
	Peers func() []Peer
}

// Peer is a replication link.
type Peer struct {
	ID              int64 // that of the Client it was detached from, or from Server.NewID
	User            string
	Addr, LocalAddr string
	IsPrimary       bool // the other end is this node's primary, not its replica
	Since           time.Time
	Close           func() // may be called from any goroutine
}

// NewID returns a number that no client has.
func (s *Server) NewID() int64 { return s.lastID.Add(1) }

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

// confirm keeps the client's replies back until the mode is ready to honour them.
func (c *Client) confirm() {
	hook := c.worker.server.Hooks.Confirm
	if hook == nil {
		return
	}
	c.Cork()
	c.Hold()
	hook(c, func() {
		c.Post(func() {
			c.Uncork()
			c.Release()
		})
	})
}
