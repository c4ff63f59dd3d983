package deliver

import (
	"strconv"
	"time"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

const (
	// unblockRetry is the wait before a shard is asked again to end a command that had
	// not reached it yet.
	unblockRetry = 5 * time.Millisecond
	// formerAddressGrace is how long a shard's former address has to give up a command.
	formerAddressGrace = 2 * time.Second
)

// Blocker is the sender of a command that may block.
type Blocker interface {
	link.Receiver
	// Sent is called each time that the command goes to a server.
	Sent(b *Blocked)
	// Again returns the command anew, when it has not run and must go elsewhere. With nil
	// the Blocker gives up, and receives nothing.
	Again() []byte
}

// Blocked is a command on one server, on a link borrowed for it, to which no timeout applies.
//
// To end it early the shard is asked to, by CLIENT UNBLOCK, and its reply awaited.
// Closing the link instead would lose an element that is already on its way.
type Blocked struct {
	pool      *Pool
	link      *borrowedLink
	shard     *router.Shard
	answered  bool
	ending    bool
	withError bool
}

// Block sends a command that may block. It may overtake earlier commands.
func (c *Client) Block(shard *router.Shard, raw []byte, writes bool, blocker Blocker) {
	slot, isSlot := shard.Slot()
	if !isSlot {
		c.sendBlocking(shard, false, raw, writes, blocker, blocker)
		return
	}
	r := c.pool.newRedirector(slot)
	var attempt func(raw []byte)
	again := func() {
		if raw := blocker.Again(); raw != nil {
			attempt(raw)
		}
	}
	attempt = func(raw []byte) {
		sent := c.pool.loop.Time()
		c.sendBlocking(r.node, r.asking, raw, writes, blocker, link.Func(func(frame []byte) {
			if r.since != 0 {
				r.since += c.pool.loop.Time() - sent // time spent blocked is no delay
			}
			if !r.follow(frame, again) {
				blocker.Receive(conclusive(frame))
			}
		}))
	}
	attempt(raw)
}

func (c *Client) sendBlocking(node *router.Shard, asking bool, raw []byte, writes bool, blocker Blocker, to link.Receiver) {
	l := c.pool.borrow(linkKind{State: c.State(), shard: node, patient: true})
	b := &Blocked{pool: c.pool, link: l, shard: node}
	if blocker.Sent(b); l.clientID == "" {
		l.Send(resp.AppendStrings(nil, "CLIENT", "ID"), link.Func(func(frame []byte) {
			_, id, _ := resp.Header(frame) // an error gives 0, which is nobody's
			l.clientID = strconv.FormatInt(id, 10)
		}))
	}
	if writes {
		c.noteWrite(node, l.Link)
	}
	if asking {
		l.Send(askingCommand, link.Discard)
	}
	l.Send(raw, link.Func(func(frame []byte) {
		if b.answered = true; b.ending {
			l.Retire() // a CLIENT UNBLOCK may still be on its way to it
		} else {
			c.pool.giveBack(l)
		}
		to.Receive(frame)
	}))
}

// Waiting reports whether the server has yet to answer.
func (b *Blocked) Waiting() bool { return !b.answered }

// Server returns the one that has the command, for questions about its keys.
func (b *Blocked) Server() *router.Shard { return b.shard }

// IsOn reports whether the command waits where one for a shard would go.
func (b *Blocked) IsOn(shard *router.Shard) bool { return shard.Node() == b.shard }

// End asks the server to end the wait, as by its timeout or with an error.
func (b *Blocked) End(withError bool) {
	b.ending, b.withError = true, withError
	b.unblock()
}

func (b *Blocked) unblock() {
	l, retry := b.link, func() { b.pool.loop.AfterFunc(unblockRetry, b.unblock) }
	switch {
	case b.answered:
	case !l.Connected() || l.clientID == "0" || b.shard.Endpoint().Err() != nil:
		l.Close()
	case l.clientID == "":
		retry()
	default:
		how := "TIMEOUT"
		if b.withError {
			how = "ERROR"
		}
		b.pool.Ask(b.shard, resp.AppendStrings(nil, "CLIENT", "UNBLOCK", l.clientID, how), link.Func(func(frame []byte) {
			if resp.IsError(frame) {
				b.cutOff()
			} else {
				retry()
			}
		}))
	}
}

func (b *Blocked) cutOff() {
	if !b.answered {
		b.link.Close()
	}
}

// Stranded reports whether the server has left the table.
func (b *Blocked) Stranded() bool { return !b.pool.table.Has(b.shard) }

// Abandon gives up a command that is Stranded, and reports whether it has done so at once,
// as for a lost primary, which would never confirm. Any other server has some time, since it
// may be alive, with an element on its way.
func (b *Blocked) Abandon() (atOnce bool) {
	if b.ending = true; b.pool.table.Deposed(b.shard) {
		b.cutOff()
		return true
	}
	b.pool.loop.AfterFunc(formerAddressGrace, b.cutOff)
	return false
}
