// Package request follows a command from the reserving of its reply to its answer, and
// tells the hot tier of both, so that no kind of command can forget to.
//
// A Loop belongs to its event loop, and a Client to one connection of that loop. A Request
// is used again for another command once it has been answered.
package request

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// Conn is what a request needs of its connection.
type Conn interface {
	Reserve() *session.Reply
	RESP3() bool
	Hold()
	Release()
	Closed() bool
}

// Loop is what the requests of one event loop share.
type Loop struct {
	loop   *reactor.Loop
	tier   *localcache.Tier
	cache  *localcache.Cache
	placer *plan.Placer

	spare   []*Request
	encoded []byte // scratch space, valid within one call
	// lateWrites is when each request under HoldLateWrite began.
	lateWrites map[*Request]int64
}

// NewLoop returns that of an event loop.
func NewLoop(loop *reactor.Loop, tier *localcache.Tier, cache *localcache.Cache, placer *plan.Placer) *Loop {
	return &Loop{loop: loop, tier: tier, cache: cache, placer: placer, lateWrites: map[*Request]int64{}}
}

// maxLateWrite is how long the request of a client that has gone is waited for. One
// that a panic has cut short would otherwise hold up every move.
const maxLateWrite = time.Minute

// LeftBehind reports whether a client that has gone has a late write under way that had begun
// by some time. Neither the list of clients nor the shared links would show that.
func (l *Loop) LeftBehind(by int64) bool {
	for r, began := range l.lateWrites {
		if began <= by && r.client.conn.Closed() && time.Duration(l.loop.Time()-began) <= maxLateWrite {
			return true
		}
	}
	return false
}

// Client begins one connection's requests.
type Client struct {
	loop   *Loop
	conn   Conn
	shards *deliver.Client
	// Hot is what the hot tier knows of the connection's unanswered commands.
	Hot localcache.Client
}

// NewClient returns the part of a connection.
func (l *Loop) NewClient(conn Conn, shards *deliver.Client) Client {
	return Client{loop: l, conn: conn, shards: shards}
}

// Begin reserves the reply of the connection's current command, which must then be
// sent. shard is where it will run, or nil if that is several.
func (c *Client) Begin(shard *router.Shard, spec *command.Spec, args [][]byte) *Request {
	r := c.Reserve(spec)
	r.Open(spec.Flags)
	r.Cover(shard, spec, args)
	return r
}

// Reserve is Begin for a caller that opens the request itself, if it needs to.
func (c *Client) Reserve(spec *command.Spec) *Request {
	l := c.loop
	var r *Request
	if last := len(l.spare) - 1; last >= 0 {
		r, l.spare = l.spare[last], l.spare[:last]
	} else {
		r = new(Request)
	}
	r.client, r.reply, r.spec = c, c.conn.Reserve(), spec
	return r
}

// Forward passes the current command to one shard, and its reply back, as raw bytes.
func (c *Client) Forward(shard *router.Shard, spec *command.Spec, cmd *resp.Command) {
	r := c.Begin(shard, spec, cmd.Args)
	r.Send(shard, cmd.Raw, r)
}

// Run answers the current command by a plan.
func (c *Client) Run(spec *command.Spec, args [][]byte, p plan.Plan) {
	r := c.Begin(nil, spec, args)
	r.carryOut(p, r.Send)
}

// RunAside is Run for a command that must wait behind no other, or that takes its time.
// The earlier ones must have been answered.
func (c *Client) RunAside(spec *command.Spec, args [][]byte, p plan.Plan) {
	r := c.Begin(nil, spec, args)
	r.Hold()
	r.carryOut(p, c.shards.SendAside)
}

// Sample counts a command's keys towards being hot.
func (c *Client) Sample(db int, spec *command.Spec, args [][]byte) {
	for _, key := range c.loop.placer.Keys(spec, args) {
		c.loop.cache.Sample(db, args[key.Index], key.Access&command.AccessWrite != 0)
	}
}
