package session

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/info"
	"warmfront/internal/server/session/input"
	"warmfront/internal/server/session/replies"
	"warmfront/internal/server/session/servercmd"
	"warmfront/internal/server/session/transaction"
	"warmfront/internal/server/stats"
)

// Mode is what makes a server a proxy or a storage node.
type Mode interface {
	// Open returns the executor of a new client, on that client's loop.
	Open(c *Client) Executor
}

// Executor is the mode's half of one client.
type Executor interface {
	// Execute runs or forwards a command that is not RouteSession, and answers
	// through Client.Out or Client.Reserve. It returns false, having answered
	// nothing, to be offered the same command again when the client's holds end.
	Execute(spec *command.Spec, cmd *resp.Command) bool
	// Exec is Execute for a transaction. It also ends any WATCH.
	Exec(tx *Transaction) bool
	// Refusal returns the error for a command that may not run now, or "". It is
	// asked about connection commands and about those being queued.
	Refusal(spec *command.Spec, args [][]byte) string
	// Unwatch ends any WATCH.
	Unwatch()
	// Watched counts the keys that the client watches.
	Watched() int
	// EndBatch is called after a run of commands, before their replies are written.
	EndBatch()
	// Close is the last call. Reserved replies must still be sent; they go nowhere.
	Close()
}

// The types of a client's parts that a mode handles.
type (
	// Reply is a place in a client's output, reserved for an answer that comes later.
	Reply = replies.Reply
	// Span is where a reply lies in a client's output.
	Span = replies.Span
	// Transaction is the commands between MULTI and EXEC.
	Transaction = transaction.Transaction
	// Queued is one command of a transaction.
	Queued = transaction.Queued
	// Totals is the counters of all workers together, and a census of the clients.
	Totals = stats.Totals
)

// UnblockedError is the reply to a command that CLIENT UNBLOCK ends with an error.
const UnblockedError = "UNBLOCKED client unblocked via CLIENT UNBLOCK"

// NoClusterError is the reply by which clients know a standalone server.
const NoClusterError = servercmd.NoClusterError

// ControlsTransaction reports whether a command runs at once even inside MULTI.
func ControlsTransaction(spec *command.Spec) bool { return transaction.Controls(spec) }

// MaxBulk is the longest string that a server takes or builds.
func MaxBulk(settings *config.Settings) int64 { return input.MaxBulk(settings) }

// Hooks let a mode add to the connection commands. Any may be nil. They are set
// before Listen, and called on the client's loop, between two EndBatch calls.
// Each done must be called exactly once: at once or later, from any goroutine.
type Hooks struct {
	// Learner finds the commands that the table lacks.
	Learner Learner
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
	// Version gives the Redis version to report, in place of that of command-level.
	Version func() dialect.Version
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
