package proxy

import (
	"slices"
	"time"

	"warmfront/router"
)

// drainPoll is how often a loop looks whether it has finished with an old table.
const drainPoll = time.Millisecond

// drain is what a loop began by earlier tables and has not finished.
type drain struct {
	clients []*client // held until they have their replies
	waits   int       // for the relay
	taken   func()    // acknowledges the newest table; nil when nothing is draining

	rerouted   int64 // when keys last changed their routes
	lateWrites lateWrites
}

// takeTable makes the loop route by a new table, and calls taken when all that it
// began by earlier ones has ended.
func (l *loop) takeTable(next *router.Table, taken func()) {
	previous, idle := l.pool.Table(), l.drain.taken == nil
	l.drain.taken = taken
	if previous.Settled() && next.Settled() && previous.Generation() == next.Generation() && !next.FrontsCluster() {
		l.pool.Use(next) // every key stays where it is
	} else {
		l.reroute(previous, next)
	}
	if idle {
		l.checkDrain()
	}
}

func (l *loop) reroute(previous, next *router.Table) {
	l.drain.rerouted = l.worker.Loop().Time()
	l.cache.Reset()
	l.pool.Use(next)
	for s := range l.worker.Clients() {
		c, _ := s.Executor().(*client) // all are
		if c.watch != nil {
			c.watch.follow(next)
		}
		// Its next command may take another link, and must not overtake these.
		if !c.Answered() && c.blockage == nil {
			c.Hold()
			l.drain.clients = append(l.drain.clients, c)
		}
	}
	for b := range l.blockages {
		b.follow(next)
	}
	l.gate.follow(l, previous, next)
	if l == l.server.loops[0] {
		l.drain.waits++
		l.server.relay.Sync(func() { l.drain.waits-- })
	}
}

// checkDrain polls, which costs the commands of a settled loop nothing.
func (l *loop) checkDrain() {
	d := &l.drain
	d.clients = slices.DeleteFunc(d.clients, func(c *client) bool {
		answered := c.Answered()
		if answered {
			c.Release()
		}
		return answered
	})
	busy := len(d.clients) > 0 || d.waits > 0 || d.lateWrites.leftBehind(d.rerouted, l.worker.Loop().Time())
	for b := range l.blockages {
		busy = busy || b.displaced && len(b.waiting) > 0
	}
	if busy {
		l.worker.Loop().AfterFunc(drainPoll, l.checkDrain)
		return
	}
	taken := d.taken
	d.clients, d.taken = nil, nil
	if l.pool.Table().Settled() {
		taken()
	} else {
		l.pool.Flush(taken) // what clients that have gone left on the links
	}
}
