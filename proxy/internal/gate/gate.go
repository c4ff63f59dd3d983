// Package gate makes commands wait while their keys are between shards, or their shard is
// between primaries, and tells when a loop has finished with an old table. It is out of the
// commands' way while the table is settled.
//
// A Gate and a Drain belong to their event loop, and a Client to one connection of that loop.
package gate

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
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

// Scripts knows what scripts may touch.
type Scripts interface {
	UsesOnlyKeys(spec *command.Spec, args [][]byte) bool
}

// Gate is that of one event loop.
type Gate struct {
	loop    *reactor.Loop
	routes  *router.Router
	pool    *deliver.Pool
	placer  *plan.Placer
	scripts Scripts

	open    bool     // the table is settled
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

// New returns the gate of a loop, which must be given its first table by Follow.
func New(loop *reactor.Loop, routes *router.Router, pool *deliver.Pool, placer *plan.Placer, scripts Scripts) *Gate {
	return &Gate{loop: loop, routes: routes, pool: pool, placer: placer, scripts: scripts}
}

// Open reports that every command may pass, so that none need be shown to the gate.
func (g *Gate) Open() bool { return g.open }

// Follow is called when the loop has taken a table, and with none before its first.
func (g *Gate) Follow(previous, next *router.Table) {
	g.open, g.overdue = next.Settled(), false
	if previous == nil || previous.Generation() != next.Generation() {
		g.young, g.old, g.youngBytes = nil, nil, 0
	}
	if next.Pulling() {
		g.lastMove, g.lastMoveEnded = next, 0
	} else if g.lastMoveEnded == 0 {
		g.lastMoveEnded = g.loop.Time()
	}
	if g.timer != nil {
		g.timer.Stop()
	}
	if !next.Settled() {
		g.timer = g.loop.AfterFunc(maxHold, func() {
			g.overdue = true
			g.release()
		})
	}
	g.release()
}

func (g *Gate) release() {
	held := g.held
	g.held = nil
	for _, retry := range held {
		retry()
	}
}

func (g *Gate) pulled(p pullable) bool {
	_, young := g.young[p]
	_, old := g.old[p]
	return young || old
}

func (g *Gate) notePulled(pulled []pullable) {
	if g.young == nil || g.youngBytes > maxPulledBytes {
		g.young, g.old, g.youngBytes = map[pullable]struct{}{}, g.young, 0
	}
	for _, p := range pulled {
		g.young[p] = struct{}{}
		g.youngBytes += len(p.name) + pulledOverhead
	}
}

// Passes reports whether a command on a key may run now.
func (g *Gate) Passes(db int, key []byte) bool {
	passage := g.pool.Table().Passage(db, key)
	return passage == router.Free || passage == router.Moving && g.pulled(pullable{db: db, name: string(key)})
}
