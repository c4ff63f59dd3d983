package proxy

import (
	"bytes"
	"cmp"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/reactor"
	"warmfront/internal/session"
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

const (
	heldTooLong = "ERR a change of shards is taking too long; the command was not sent; see `warmfront shard list`"
	refusedMove = " is refused while keys are moving between shards; see `warmfront shard wait`"
)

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

// obstacles is what stands between some commands and their shards.
type obstacles struct {
	refusal string
	held    bool
	pulls   map[int]*pull // by database
}

// pull is the arguments of one Router.Pull, and what it achieves.
type pull struct {
	keys, anchors []string
	pulled        []pullable
}

func (o *obstacles) none() bool { return o.refusal == "" && !o.held && o.pulls == nil }

// addKey notes a key that a command names, or with wholeGroup one near which it may
// reach others.
func (o *obstacles) addKey(l *loop, db int, key []byte, wholeGroup bool) {
	table := l.pool.Table()
	passage, group := table.Passage(db, key), ""
	if wholeGroup {
		group = table.Group(db, key)
	}
	if group != "" {
		passage = table.GroupPassage(db, key)
	}
	if passage != router.Moving {
		o.held = o.held || passage == router.Held
		return
	}
	wanted := pullable{db: db, isGroup: group != "", name: cmp.Or(group, string(key))}
	if l.gate.pulled(wanted) {
		return
	}
	if o.pulls == nil {
		o.pulls = map[int]*pull{}
	}
	if o.pulls[db] == nil {
		o.pulls[db] = new(pull)
	}
	p := o.pulls[db]
	if p.pulled = append(p.pulled, wanted); wanted.isGroup {
		p.anchors = append(p.anchors, string(key))
	} else {
		p.keys = append(p.keys, wanted.name)
	}
}

// addCommand notes what one command needs.
func (o *obstacles) addCommand(c *client, db int, spec *command.Spec, args [][]byte) {
	l, table := c.loop, c.table()
	switch {
	case table.Resharding() && (spec.ID == command.FlushAll || spec.ID == command.FlushDB || spec.ID == command.SwapDB):
		// A key in passage would escape it.
		o.refusal = "ERR " + spec.Title() + refusedMove
	case spec.Route == command.RoutePublish || spec.Route == command.RouteFleet:
		reachesData := spec.Categories&command.CategoryKeyspace != 0 || spec.Is(command.FlagWrite|command.FlagMayReplicate)
		o.held = o.held || table.Switching() && (reachesData || spec.ID == command.Wait)
	default:
		keys, targetDB := l.keysOf(spec, args), c.targetDB(db, spec, args)
		for _, key := range keys {
			o.addKey(l, db, args[key.Index], spec.Route == command.RouteScript)
			if targetDB != db {
				o.addKey(l, targetDB, args[key.Index], false)
			}
		}
		if len(keys) == 0 && spec.Route == command.RouteScript {
			o.addKey(l, db, nil, true)
		}
	}
	if spec.ID == command.Sort || spec.ID == command.SortRO {
		o.addPatterns(l, db, sortPatterns(args))
	}
}

// addPatterns notes the keys that SORT looks up. Unless they are one group, they
// cannot be pulled.
func (o *obstacles) addPatterns(l *loop, db int, patterns [][]byte) {
	for _, pattern := range patterns {
		prefix, _, _ := bytes.Cut(pattern, []byte("*"))
		if table := l.pool.Table(); table.Resharding() && table.Group(db, prefix) == "" {
			o.refusal = "ERR SORT with a pattern that has no hash tag or pin" + refusedMove
		}
		o.addKey(l, db, prefix, true)
	}
}

// overcome starts on the obstacles, and calls retry when it is worth looking again,
// with the error reply if it is not.
func (l *loop) overcome(o *obstacles, retry func(failure string)) {
	table, g := l.pool.Table(), &l.gate
	hold := func() { g.held = append(g.held, func() { retry("") }) }
	if o.held {
		hold()
		return
	}
	for db, p := range o.pulls { // one database at a time
		l.server.router.Pull(table, db, p.keys, p.anchors, func(outdated bool, err error) {
			l.worker.Loop().Post(func() {
				switch {
				case l.pool.Table().Generation() != table.Generation():
					retry("")
				case outdated:
					hold()
				case err != nil:
					retry("ERR " + err.Error() + "; the command was not sent")
				default:
					g.notePulled(p.pulled)
					retry("")
				}
			})
		})
		return
	}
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
