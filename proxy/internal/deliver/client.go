package deliver

import (
	"bytes"

	"warmfront/internal/net/lineage"
	"warmfront/internal/net/link"
	"warmfront/router"
)

// Conn is what delivery needs to know of a client's connection.
type Conn interface {
	ID() int64
	DB() int
	RESP3() bool
	Answered() bool
	AwaitAnswers() bool
}

// State is that of a connection, as far as it decides what a command means.
type State struct {
	DB    int
	RESP3 bool
}

// Client delivers one connection's commands, in order for each key.
type Client struct {
	pool *Pool
	conn Conn
	// onReplicas says that all its unanswered commands are reads that replicas may serve.
	onReplicas bool
	queues     map[int]*slotQueue // nil unless in front of a Redis Cluster
	writes     lineage.Ledger
}

// NewClient returns the part of a connection.
func (p *Pool) NewClient(conn Conn) Client { return Client{pool: p, conn: conn} }

// State returns the connection's.
func (c *Client) State() State { return State{c.conn.DB(), c.conn.RESP3()} }

// Table returns the table in force.
func (c *Client) Table() *router.Table { return c.pool.table }

// Locate returns where to send the current command for a key of the connection's database.
func (c *Client) Locate(key []byte) *router.Shard {
	shard := c.pool.table.Locate(c.conn.DB(), key)
	if c.onReplicas {
		return c.pool.table.Replica(shard, int(c.conn.ID()))
	}
	return shard
}

// Send is a Sender whose commands keep their order.
func (c *Client) Send(shard *router.Shard, raw []byte, to link.Receiver) {
	c.SendAs(false, shard, raw, to)
}

// SendAs is Send for a command that may be a write, which WAIT is then to answer for.
func (c *Client) SendAs(writes bool, shard *router.Shard, raw []byte, to link.Receiver) {
	if slot, ok := shard.Slot(); ok {
		c.enqueue(slot, queued{raw: bytes.Clone(raw), resp3: c.conn.RESP3(), writes: writes, to: to})
		return
	}
	shared := c.shared(shard)
	if writes {
		c.noteWrite(shard, shared)
	}
	shared.Send(raw, to)
}

// SendAside is a Sender whose commands wait behind no others, and have no timeout.
func (c *Client) SendAside(shard *router.Shard, raw []byte, to link.Receiver) {
	borrowed := c.pool.borrow(linkKind{shard: shard, State: State{RESP3: c.conn.RESP3()}, patient: true})
	borrowed.Send(raw, link.Func(func(frame []byte) {
		c.pool.giveBack(borrowed)
		to.Receive(frame)
	}))
}

// Knows reports whether a fact has been noted of the server that Send reaches for a shard,
// and that server cannot have restarted since.
func (c *Client) Knows(shard *router.Shard, fact string) bool {
	return c.shared(shard).Recall(fact) != 0
}

// Note is for Knows.
func (c *Client) Note(shard *router.Shard, fact string) {
	if shared := c.shared(shard); shared.Connected() {
		shared.Remember(fact, 1)
	}
}

// Writes returns where the connection's writes have gone.
func (c *Client) Writes() *lineage.Ledger { return &c.writes }

// shared returns the link that carries the connection's commands to a shard.
// There is only one, which is what keeps its commands on a key in order.
func (c *Client) shared(shard *router.Shard) *link.Link {
	return c.pool.shared(shard, c.conn.RESP3(), c.conn.DB())
}

// noteWrite remembers, for WAIT, that a write is about to be sent to a shard on a link.
func (c *Client) noteWrite(shard *router.Shard, l *link.Link) {
	if s := c.pool.stretch(shard, l); !c.writes.Has(shard.ID(), s) {
		c.writes.Note(c.pool.Tree(), shard.ID(), shard.Name(), s, c.pool.Moves())
	}
}
