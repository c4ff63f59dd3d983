// Package txn serves EXEC and WATCH.
//
// A Loop belongs to its event loop, and a Client to one connection of that loop. A
// transaction's commands belong to it.
package txn

import (
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// Conn is what a transaction needs of its connection.
type Conn interface {
	Out() *resp.Writer
	Reject(spec *command.Spec, text string)
	InMulti() bool
	AwaitAnswers() bool
	Splicer
	Recorder
}

// Splicer runs a connection's own commands between those whose replies come from shards.
type Splicer interface {
	Revoked(q *session.Queued) string
	RunQueued(q *session.Queued)
	Hold()
	Release()
	HoldPushes()
	ReleasePushes()
	Closed() bool
}

// Recorder counts, tracks and shows to monitors the commands that run elsewhere.
type Recorder interface {
	NoteForwarded(q *session.Queued)
	NoteForwardedRead(spec *command.Spec, args [][]byte)
	ShowLater()
	ShowLate(spec *command.Spec, raw []byte)
}

// Planner plans the queued commands that belong to other packages.
type Planner interface {
	// PlanKeyless sends one that any shard can run to home, if that is not nil.
	PlanKeyless(home *router.Shard, q *session.Queued, afterWrite bool) plan.Plan
	PlanKeyByKey(db int, q *session.Queued) plan.Plan
}

// Scripts is what a transaction's scripts and functions need. See package scripts.
type Scripts interface {
	Rights() []string
	Refusal(spec *command.Spec, args [][]byte) string
	ReadyFor(commands []session.Queued) bool
	Delayed()
	Done()
}

// Loop is what the connections of one event loop share.
type Loop struct {
	Config *config.Store
	Placer *plan.Placer
	Gate   *gate.Gate
}

// Client serves one connection.
type Client struct {
	loop     *Loop
	conn     Conn
	shards   *deliver.Client
	requests *request.Client

	watch *watch // nil unless it has sent WATCH
	// refusedWatch is why a WATCH was refused. The next EXEC is refused likewise, as
	// a client that pipelines would otherwise commit without the guard it asked for.
	refusedWatch string
	// known is the reply to a queued command that has already run, while EXEC's
	// reply is being put together.
	known []byte
}

// NewClient returns the part of a connection.
func (l *Loop) NewClient(conn Conn, shards *deliver.Client, requests *request.Client) Client {
	return Client{loop: l, conn: conn, shards: shards, requests: requests}
}

// Known returns the reply to the current command if that is a queued one that has run, or else nil.
func (c *Client) Known() []byte { return c.known }
