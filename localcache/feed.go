package localcache

import (
	"bytes"
	"errors"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"warmfront/internal/command/dialect"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
)

const (
	// How long a shard is left alone after its link failed, and after it refused
	// something that the tier needs.
	retryAfterLoss    = 100 * time.Millisecond
	retryAfterRefusal = time.Minute
)

var (
	pingCommand  = resp.AppendStrings(nil, "PING")
	helloCommand = resp.AppendStrings(nil, "HELLO", "3")
)

// feed is the tracking link to one shard, and the barriers on it.
type feed struct {
	cache *Cache
	shard Shard
	link  Link
	stamp *atomic.Int64 // the last write to unknown keys of the shard

	// The state of the present connection.
	greeted bool // HELLO has been sent
	server  dialect.Server
	db      int // selected by the last command sent
	// selectError, if set, is the reply to the last SELECT answered. Replies are
	// about the wrong database until the next.
	selectError string

	// generation changes when all of the shard's copies become void.
	generation uint64
	// confirmed is when the newest barrier that has come back was sent.
	confirmed int64
	// barrierSent is when the PING in flight was sent, or 0. There is one at a time,
	// so the busier the loop, the more reads share each.
	barrierSent   int64
	barrierWanted bool
	witness       []byte // in a Redis Cluster, the key that barriers ask about
	// stalled says that reads waited too long. None waits until the link answers.
	stalled bool

	waiting  []*entry // includes every entry with waiting reads
	due      []*fill  // to be sent at the end of the turn
	flushDue bool
	closed   bool

	anyKey, collections pause
}

// pause is a time until which something is not tried, and why.
type pause struct {
	until  int64
	reason string
}

func (c *Cache) feedFor(shard Shard) *feed {
	for shard.ID() >= len(c.feeds) {
		c.feeds = append(c.feeds, nil)
	}
	if c.feeds[shard.ID()] == nil {
		f := &feed{cache: c, shard: shard, stamp: c.tier.shardStamp(shard)}
		f.link = c.host.Connect(shard, link.Options{
			RESP3: true, Setup: [][]string{{"CLIENT", "TRACKING", "ON"}}, OnPush: f.onPush, OnLoss: f.onLoss,
		})
		c.feeds[shard.ID()] = f
	}
	return c.feeds[shard.ID()]
}

func (f *feed) close() {
	f.closed = true
	f.link.Close()
}

func (f *feed) list(e *entry) {
	if !e.listed {
		e.listed = true
		f.waiting = append(f.waiting, e)
	}
}

func (f *feed) wantBarrier() {
	f.barrierWanted = true
	if f.barrierSent == 0 {
		f.flushSoon()
	}
}

// flushSoon puts sending off to the end of the turn, so that what is sent comes
// after the arrival of every read of this turn, and can serve them all.
func (f *feed) flushSoon() {
	if !f.flushDue {
		f.flushDue = true
		f.cache.host.AtTurnEnd(f)
	}
}

// Flush sends the fills and the barrier that are due.
func (f *feed) Flush() {
	f.flushDue = false
	for _, due := range f.due {
		due.start()
	}
	clear(f.due)
	f.due = f.due[:0]
	if f.barrierWanted && f.barrierSent == 0 {
		f.barrierWanted, f.barrierSent = false, f.cache.host.Now()
		f.cache.stats.Barriers++
		f.link.Send(f.barrierCommand(), f)
	}
}

// Receive takes the reply to a barrier.
func (f *feed) Receive(frame []byte) {
	switch {
	case link.Failed(frame):
	case resp.IsError(frame) && !f.passesBarrier(frame):
		f.link.Close() // if it is LOADING or BUSY, the shard's clients should hear of it
		if text := resp.ErrorText(frame); isLasting(text) {
			f.refuse(&f.anyKey, "keys", "it refused PING: "+text)
		}
	default:
		sent := f.barrierSent
		f.barrierSent, f.barrierWanted = 0, false
		f.confirm(sent)
	}
}

// confirm notes that a round trip sent at that time has come back.
func (f *feed) confirm(sent int64) {
	f.confirmed, f.stalled = max(f.confirmed, sent), false
	still := f.waiting[:0]
	for _, e := range f.waiting {
		f.cache.release(e)
		if e.listed = len(e.waiting) > 0; e.listed {
			still = append(still, e)
		} else if cap(e.waiting) > maxKeptWaiting {
			e.waiting = nil
		}
	}
	clear(f.waiting[len(still):])
	f.waiting = still
}

// maxKeptWaiting bounds the room for waiting reads that an entry keeps.
const maxKeptWaiting = 1024

// send sends a command about a key of one database.
func (f *feed) send(db int, to link.Receiver, args ...[]byte) {
	if !f.greeted {
		f.greeted = true
		f.link.Send(helloCommand, link.Func(f.introduced))
	}
	if db != f.db {
		f.db = db
		f.link.Send(resp.AppendStrings(nil, "SELECT", strconv.Itoa(db)), link.Func(f.selected))
	}
	f.link.Send(resp.AppendCommand(nil, args...), to)
}

func (f *feed) introduced(frame []byte) {
	hello, _ := resp.Decode(frame) // the link has scanned it
	f.server = serverOf(f.shard, hello)
}

// unknownDB is feed.db when the next command needs a SELECT whatever its database.
const unknownDB = -1

func (f *feed) selected(frame []byte) {
	f.selectError = ""
	if resp.IsError(frame) && !link.Failed(frame) {
		f.selectError, f.db = resp.ErrorText(frame), unknownDB
	}
}

func (f *feed) onPush(frame []byte) {
	c := f.cache
	keys, all := link.Invalidation(frame)
	if all {
		c.stats.Invalidations++
		f.generation++
	}
	for _, key := range keys {
		for e := range c.entries.withHash(c.tier.Hash(key.Str)) {
			if e.feed == f && bytes.Equal(e.key, key.Str) {
				c.invalidate(e)
			}
		}
	}
}

func (c *Cache) invalidate(e *entry) {
	if e.fill != nil {
		e.fill.spoiled = true
	}
	if e.held {
		c.stats.Invalidations++
		c.dropCopy(e, c.host.Time())
		c.release(e)
	}
}

// onLoss voids what the link fed, since nothing more will be announced.
func (f *feed) onLoss(cause error) {
	f.generation++
	f.witness = nil
	f.greeted, f.server, f.db, f.selectError = false, dialect.Server{}, 0, ""
	f.barrierSent, f.barrierWanted, f.stalled = 0, false, false
	f.anyKey = pause{f.cache.host.Time() + nanos(retryAfterLoss), "the shard is unreachable"}
	if refusal, ok := errors.AsType[*link.Refusal](cause); ok && isLasting(refusal.Reply) {
		f.refuse(&f.anyKey, "keys", refusal.Error())
	}
	for _, due := range f.due {
		due.entry.fill = nil
	}
	f.due = nil
	f.forwardAll()
}

func (f *feed) forwardAll() {
	for _, e := range f.waiting {
		f.cache.forwardWaiting(e, nil)
	}
}

// refuse stops the copying of one key or a class of keys for a while.
func (f *feed) refuse(kind *pause, what, why string) {
	*kind = pause{f.cache.host.Time() + nanos(retryAfterRefusal), "the shard's " + what + " cannot be copied: " + why}
	f.cache.tier.logOnce(f.shard, what, why)
}

// isLasting reports whether an error reply means that the shard lacks a command
// or forbids it, rather than that it cannot run it now.
func isLasting(reply string) bool {
	return strings.HasPrefix(reply, "ERR") || strings.HasPrefix(reply, "NOPROTO") ||
		strings.HasPrefix(reply, "NOPERM") && !strings.Contains(reply, "to access")
}
