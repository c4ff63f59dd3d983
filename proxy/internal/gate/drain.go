package gate

import (
	"slices"
	"time"

	"warmfront/internal/net/reactor"
	"warmfront/proxy/internal/deliver"
)

// drainPoll is how often a loop looks whether it has finished with an old table.
const drainPoll = time.Millisecond

// Drainer is a connection that may have commands under way.
type Drainer interface {
	Answered() bool
	Hold()
	Release()
}

// Drain is what a loop began by earlier tables and has not finished.
type Drain struct {
	loop *reactor.Loop
	pool *deliver.Pool
	// busy reports whether anything else that began by some time is still under way.
	busy func(began int64) bool

	clients  []Drainer // held until they have their replies
	waits    int
	taken    func() // acknowledges the newest table; nil when nothing is draining
	rerouted int64  // when keys last changed their routes
}

// NewDrain returns that of a loop.
func NewDrain(loop *reactor.Loop, pool *deliver.Pool, busy func(began int64) bool) *Drain {
	return &Drain{loop: loop, pool: pool, busy: busy}
}

// Reroute notes that keys change their routes now.
func (d *Drain) Reroute() { d.rerouted = d.loop.Time() }

// Hold keeps a connection's next command, which may take another link, from overtaking
// those under way.
func (d *Drain) Hold(c Drainer) {
	if !c.Answered() {
		c.Hold()
		d.clients = append(d.clients, c)
	}
}

// Await makes the drain last until the result has been called.
func (d *Drain) Await() (done func()) {
	d.waits++
	return func() { d.waits-- }
}

// Finish calls taken when all has ended, unless a later table's takes its place.
func (d *Drain) Finish(taken func()) {
	idle := d.taken == nil
	if d.taken = taken; idle {
		d.check()
	}
}

// check polls, which costs the commands of a settled loop nothing.
func (d *Drain) check() {
	d.clients = slices.DeleteFunc(d.clients, func(c Drainer) bool {
		answered := c.Answered()
		if answered {
			c.Release()
		}
		return answered
	})
	if len(d.clients) > 0 || d.waits > 0 || d.busy(d.rerouted) {
		d.loop.AfterFunc(drainPoll, d.check)
		return
	}
	taken := d.taken
	d.clients, d.taken = nil, nil
	if d.pool.Table().Settled() {
		taken()
	} else {
		d.pool.Flush(taken) // what clients that have gone left on the links
	}
}
