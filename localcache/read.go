package localcache

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/net/resp"
)

// Verdict is what to do with a read.
type Verdict uint8

// The verdicts.
const (
	Forward Verdict = iota // send it to the shard, with a Ticket
	Answer                 // call Cache.Answer
	Wait                   // call Cache.Park
)

// Decision is the Verdict on one read. It must be acted on before the next call.
type Decision struct {
	Verdict Verdict
	entry   *entry
	after   int64 // the T of the barrier rule
}

// Waiter is a read that waits for a barrier or a fill. It gets exactly one call
// of Receive or Forward.
type Waiter interface {
	// Read returns the command, encoded, and the protocol of its reply.
	Read() (command []byte, resp3 bool)
	// Receive is given the reply, borrowed.
	Receive(frame []byte)
	// Forward must send the read to its shard, with a Ticket.
	Forward()
}

type waiting struct {
	waiter Waiter
	client *Client
	after  int64
	since  int64
}

// Decide judges a FlagCacheable command, or an MGET of one key. It also counts the
// read, and starts whatever will let later ones be answered.
func (c *Cache) Decide(client *Client, spec *command.Spec, cmd *resp.Command, db int, key []byte, hash Hash) Decision {
	if !c.enabled() {
		return Decision{}
	}
	e := c.entries.find(hash, db, key)
	if e == nil {
		if e = c.consider(spec, db, key, hash); e == nil {
			c.stats.Misses++
			return Decision{}
		}
	}
	now := c.host.Time()
	e.readAt = now
	if !c.usable(e, now) && !c.refill(e, now) {
		c.stats.Misses++
		return Decision{}
	}
	f := e.feed
	if e.uncertain = spec.ID != command.Get && !c.certain(f.server, spec, cmd); e.uncertain {
		c.stats.Misses++
		return Decision{}
	}
	if c.behindOwnCommand(client, hash) {
		c.stats.Misses++
		client.detours++
		return Decision{}
	}
	after := max(now-e.maxStale, e.seenAt, c.tier.keys[hash%keyStamps].Load(), f.stamp.Load())
	switch {
	case c.dropUnvouched(e, after) && !c.refill(e, now):
		c.stats.Misses++
		return Decision{}
	case e.held && f.confirmed > after && len(e.waiting) == 0:
		if now-f.confirmed > e.maxStale/2 {
			f.wantBarrier() // ahead of need
		}
		return Decision{Verdict: Answer, entry: e}
	case f.stalled:
		c.stats.Misses++
		return Decision{}
	}
	return Decision{Wait, e, after}
}

// Answer runs a read on the copy, and appends the reply to out.
func (c *Cache) Answer(d Decision, spec *command.Spec, cmd *resp.Command, out *resp.Writer) {
	e := d.entry
	c.stats.Hits++
	e.hits++
	if spec.ID == command.Get && c.answerGet(e, out) {
		return
	}
	c.reader.DB = e.db
	c.engine.SetLevel(e.feed.server.Level())
	c.engine.Exec(&c.reader, spec, cmd, out)
}

// answerGet is the short way for the commonest read: a GET that finds a string.
func (c *Cache) answerGet(e *entry, out *resp.Writer) bool {
	if !e.stored.StillHolds(e.key) {
		e.stored = c.engine.Find(e.db, e.key)
	}
	if !e.stored.Exists() || e.stored.Type() != keyspace.String {
		return false
	}
	c.engine.Touch(e.stored)
	out.Bulk(e.stored.Value())
	return true
}

// Park makes a read wait.
func (c *Cache) Park(d Decision, client *Client, waiter Waiter) {
	e := d.entry
	e.waiting = append(e.waiting, waiting{waiter, client, d.after, c.host.Time()})
	client.parked++
	e.feed.list(e)
	if e.held {
		e.feed.wantBarrier()
	}
}

// release answers the waiting reads of e that may now be answered, in order, and
// sees to it that the others will be.
func (c *Cache) release(e *entry) {
	if len(e.waiting) == 0 {
		return
	}
	if now := c.host.Time(); c.dropUnvouched(e, e.waiting[0].after) || !c.usable(e, now) {
		if !c.refill(e, now) {
			c.forwardWaiting(e, nil)
		}
		return
	}
	served := 0
	for ; served < len(e.waiting) && e.waiting[served].after < e.confirmed(); served++ {
		c.serve(e, &e.waiting[served])
	}
	left := copy(e.waiting, e.waiting[served:])
	clear(e.waiting[left:])
	if e.waiting = e.waiting[:left]; left > 0 {
		e.feed.wantBarrier()
	}
}

// maxKeptAnswer bounds the scratch space that one large answer leaves behind.
const maxKeptAnswer = 64 << 10

func (c *Cache) serve(e *entry, w *waiting) {
	raw, resp3 := w.waiter.Read()
	c.parsed.Reparse(raw)
	c.answer.Buf, c.answer.RESP3 = c.answer.Buf[:0], resp3
	c.Answer(Decision{entry: e}, command.Lookup(c.parsed.Args), &c.parsed, &c.answer)
	c.parsed.Release()
	w.client.parked--
	w.waiter.Receive(c.answer.Buf)
	if cap(c.answer.Buf) > maxKeptAnswer {
		c.answer.Buf = nil
	}
}

// forwardWaiting forwards, in order, the reads that wait on e: those of one client,
// or all if that is nil.
func (c *Cache) forwardWaiting(e *entry, client *Client) {
	var leaving []waiting
	staying := e.waiting[:0]
	for _, w := range e.waiting {
		if client == nil || w.client == client {
			leaving = append(leaving, w)
			w.client.parked--
		} else {
			staying = append(staying, w)
		}
	}
	clear(e.waiting[len(staying):])
	e.waiting = staying
	for _, w := range leaving {
		c.stats.Misses++
		w.waiter.Forward()
	}
}
