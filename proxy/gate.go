package proxy

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/session"
	"warmfront/router"
)

const (
	// maxHold is how long one table may hold commands before they are refused. It is
	// above the time in which a dead proxy is given up, or a switch called off.
	maxHold = 12 * time.Second
	// maxPulledBytes bounds each half of a loop's memory of pulled keys.
	maxPulledBytes = 4 << 20
	pulledOverhead = 64
)

const heldTooLong = "ERR a change of shards is taking too long; the command was not sent; see `warmfront shard list`"

// gate makes commands wait while their keys are between shards, or their shard is
// between primaries. It is out of their path while the table is settled.
type gate struct {
	active        bool // commands must pass through admit
	readsReplicas bool

	held    []func() // called at the next table
	overdue bool     // this table has held commands for maxHold
	timer   *reactor.Timer

	// What is known to have left its source. The young half takes the place of the
	// old when it is full, so that an entry outlasts the command that it was pulled for.
	young, old map[pullable]struct{}
	youngBytes int

	// lastMove is the last table by which keys were moving, and lastMoveEnded when
	// it was left, or 0.
	lastMove      *router.Table
	lastMoveEnded int64
}

// pullable is a key, or a group of keys.
type pullable struct {
	db      int
	isGroup bool
	name    string
}

// follow is called when the loop has taken a table, and with none before its first.
func (g *gate) follow(l *loop, previous, next *router.Table) {
	g.active, g.overdue = !next.Settled() || g.readsReplicas, false
	if previous == nil || previous.Generation() != next.Generation() {
		g.young, g.old, g.youngBytes = nil, nil, 0
	}
	if next.Pulling() {
		g.lastMove, g.lastMoveEnded = next, 0
	} else if g.lastMoveEnded == 0 {
		g.lastMoveEnded = l.worker.Loop().Time()
	}
	if g.timer != nil {
		g.timer.Stop()
	}
	if !next.Settled() {
		g.timer = l.worker.Loop().AfterFunc(maxHold, func() {
			g.overdue = true
			g.release()
		})
	}
	g.release()
}

func (g *gate) release() {
	held := g.held
	g.held = nil
	for _, retry := range held {
		retry()
	}
}

func (g *gate) pulled(p pullable) bool {
	_, young := g.young[p]
	_, old := g.old[p]
	return young || old
}

func (g *gate) notePulled(pulled []pullable) {
	if g.young == nil || g.youngBytes > maxPulledBytes {
		g.young, g.old, g.youngBytes = map[pullable]struct{}{}, g.young, 0
	}
	for _, p := range pulled {
		g.young[p] = struct{}{}
		g.youngBytes += len(p.name) + pulledOverhead
	}
}

// passes reports whether a command on a key may run now.
func (l *loop) passes(db int, key []byte) bool {
	passage := l.pool.Table().Passage(db, key)
	return passage == router.Free || passage == router.Moving && l.gate.pulled(pullable{db: db, name: string(key)})
}

// admission is a client's state at the gate.
type admission struct {
	// failure answers the command that waited, if the table is still failedBy.
	failure  string
	failedBy *router.Table
	// onReplicas says that all its unanswered commands are reads that replicas may serve.
	onReplicas bool
}

// admit decides about the client's current command. If that may not run, answered
// says whether it has been refused, or is to be offered again.
func (c *client) admit(spec *command.Spec, args [][]byte) (admitted, answered bool) {
	if !c.chooseNodes(c.mayReadReplica(spec)) {
		return false, false
	}
	var o obstacles
	if !c.table().Settled() {
		o.addCommand(c, c.DB(), spec, args)
	}
	return c.pass(spec, &o)
}

// admitTransaction is admit for EXEC.
func (c *client) admitTransaction(tx *session.Transaction) (admitted, answered bool) {
	if !c.chooseNodes(false) {
		return false, false
	}
	var o obstacles
	if !c.table().Settled() {
		for q, state := range c.states(tx) {
			o.addCommand(c, state.db, q.Spec, q.Args)
		}
	}
	return c.pass(command.ByID(command.Exec), &o)
}

func (c *client) pass(spec *command.Spec, o *obstacles) (admitted, answered bool) {
	failedBy := c.failedBy
	c.failedBy = nil
	switch {
	case o.none():
		return true, false
	case o.refusal != "":
		c.Reject(spec, o.refusal)
	case failedBy == c.table():
		c.Reject(spec, c.failure)
	case o.held && c.loop.gate.overdue:
		c.Reject(spec, heldTooLong)
	default:
		c.Hold()
		c.loop.overcome(o, func(failure string) {
			if failure != "" {
				c.failure, c.failedBy = failure, c.table()
			}
			c.Release()
		})
		return false, false
	}
	return false, true
}
