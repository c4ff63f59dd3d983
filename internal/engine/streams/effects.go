package streams

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
)

// groupChange propagates what a command does to a group. Reads and claims
// depend on the clock and on who was blocked, so replicas and the log get their effects.
type groupChange struct {
	call  *core.Call
	key   []byte
	group *group
}

// consumer returns the named consumer, which it creates if need be, and notes that it has been seen.
func (x groupChange) consumer(name []byte) *consumer {
	c := x.call
	if member := x.group.consumers[string(name)]; member != nil {
		member.seen = c.Now()
		return member
	}
	record(c, x.key, "xgroup-createconsumer")
	c.Propagate("XGROUP", []byte("CREATECONSUMER"), x.key, []byte(x.group.name), name)
	return x.group.addConsumer(string(name), c.Now())
}

// attempt notes that a consumer asks for entries, whether or not there are any.
func (x groupChange) attempt(name []byte) {
	if x.call.Level().ConsumerActivity() {
		x.consumer(name)
	}
}

// delivered propagates the state of a delivery whose entry exists.
func (x groupChange) delivered(d *delivery) {
	c := x.call
	if c.Dirty(); c.Propagating() {
		c.Propagate("XCLAIM", x.key, []byte(x.group.name), []byte(d.owner.name), []byte("0"), d.id.text(),
			[]byte("TIME"), c.Decimal(d.time), []byte("RETRYCOUNT"), c.Decimal(d.count), []byte("FORCE"), []byte("JUSTID"))
	}
}

// abandon drops a delivery whose entry has been deleted.
func (x groupChange) abandon(d *delivery) {
	x.group.acknowledge(d)
	x.call.Dirty()
	x.call.Propagate("XACK", x.key, []byte(x.group.name), d.id.text())
}

// moved propagates the group's position.
func (x groupChange) moved() {
	c, g := x.call, x.group
	if c.Dirty(); c.Propagating() {
		args := [][]byte{[]byte("SETID"), x.key, []byte(g.name), g.last.text()}
		if c.Options().Format != rdb.Version62 { // which has no such count
			args = append(args, []byte("ENTRIESREAD"), c.Decimal(max(g.read, unknownCount)))
		}
		c.Propagate("XGROUP", args...)
	}
}
