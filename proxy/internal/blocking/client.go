// Package blocking serves the commands that wait: for keys, such as BLPOP, or for replicas.
//
// A Loop belongs to its event loop, and a Client to one connection of that loop.
package blocking

import (
	"warmfront/internal/net/reactor"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/gate"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
)

// Conn is what a command that waits needs of its connection.
type Conn interface {
	AwaitAnswers() bool
	Block(unblock func(withError bool))
	Unblocked()
	Closed() bool
}

// waiter is a command that waits.
type waiter interface {
	// interrupt ends the wait, for CLIENT UNBLOCK or because the client has gone.
	interrupt(withError bool)
}

// Loop is the commands that wait on one event loop.
type Loop struct {
	loop   *reactor.Loop
	pool   *deliver.Pool
	placer *plan.Placer
	gate   *gate.Gate
	onKeys map[*blockedCommand]struct{}
}

// NewLoop returns that of an event loop.
func NewLoop(loop *reactor.Loop, pool *deliver.Pool, placer *plan.Placer, g *gate.Gate) *Loop {
	return &Loop{loop: loop, pool: pool, placer: placer, gate: g, onKeys: map[*blockedCommand]struct{}{}}
}

// Follow takes commands off the shards that their keys leave by the table now in force.
func (l *Loop) Follow() {
	for b := range l.onKeys {
		b.follow()
	}
}

// Withdrawing reports whether some command has yet to come off such a shard.
func (l *Loop) Withdrawing() bool {
	for b := range l.onKeys {
		if b.displaced && b.sent.Waiting() {
			return true
		}
	}
	return false
}

// Client serves one connection.
type Client struct {
	loop     *Loop
	conn     Conn
	shards   *deliver.Client
	requests *request.Client
	current  waiter // nil unless it is blocked
}

// NewClient returns the part of a connection.
func (l *Loop) NewClient(conn Conn, shards *deliver.Client, requests *request.Client) Client {
	return Client{loop: l, conn: conn, shards: shards, requests: requests}
}

// Blocked reports whether a command is waiting.
func (c *Client) Blocked() bool { return c.current != nil }

// Close ends the wait of a client that has gone.
func (c *Client) Close() {
	if c.current != nil {
		c.current.interrupt(false)
	}
}

func (c *Client) block(w waiter) {
	c.current = w
	c.conn.Block(w.interrupt)
}

func (c *Client) unblock() {
	c.current = nil
	c.conn.Unblocked()
}
