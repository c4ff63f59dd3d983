package session

import (
	"time"

	"warmfront/internal/net/reactor"
)

// This file deals with a client whose replies wait to be read.
//
// Once backlogMark bytes wait, its commands do too, so a slow reader costs little.
// That alone would deadlock with the many clients that write a whole pipeline
// before they read. So while a client reads nothing, its input is taken in, unrun.
// If that fills maxKeptPipeline, or the client does nothing for
// client-stall-timeout, its commands run after all, as in Redis, and
// client-stall-limit decides its fate.
const (
	backlogMark     = 16 << 20
	maxKeptPipeline = 64 << 20
	backlogInterval = 20 * time.Millisecond
)

// backlog is what is known of a client's reading.
type backlog struct {
	sent           int64 // Conn.BacklogSent, at the last look
	readAt         int64 // reactor time at which that had grown
	piled, largest int64 // the replies since then, and the largest of them
	released       bool  // since then, holding its commands has been given up

	// While its commands are held:
	timer    *reactor.Timer
	unread   int   // Conn.Unread, at the last look
	activeAt int64 // when it last read or wrote
}

// backedUp reports whether the client's commands wait for it to read.
func (c *Client) backedUp() bool {
	return c.conn.Unsent()+len(c.out.Buf) >= backlogMark && c.holdForBacklog()
}

func (c *Client) holdForBacklog() bool {
	b := &c.backlog
	if c.noteReading(); !b.released && b.timer == nil {
		b.activeAt, b.timer = c.worker.loop.Time(), c.worker.loop.AfterFunc(backlogInterval, c.checkBacklog)
	}
	return !b.released
}

// noteReading starts the count afresh if the client has read since the last look, or
// has nothing to read.
func (c *Client) noteReading() {
	b, sent := &c.backlog, c.conn.BacklogSent()
	hasRead := sent != b.sent
	if hasRead {
		b.sent, b.readAt = sent, c.worker.loop.Time()
	}
	if hasRead || c.conn.Unsent() == 0 {
		b.piled, b.largest, b.released = 0, 0, false
	}
}

// checkBacklog runs every backlogInterval while the client's commands are held.
func (c *Client) checkBacklog() {
	b, now, settings := &c.backlog, c.worker.loop.Time(), c.worker.server.config.Current()
	c.noteReading()
	reading, unread := b.readAt > b.activeAt, c.conn.Unread()
	if reading || unread != b.unread || c.conn.Unsent() == 0 {
		b.activeAt, b.unread = now, unread
	}
	kept := int(min(maxKeptPipeline, settings.ClientQueryBufferLimit))
	if !reading && unread >= kept || time.Duration(now-b.activeAt) >= settings.ClientStallTimeout {
		b.released = true
	}
	held := !c.flow.closed && c.backedUp()
	if held {
		b.timer.Reset(backlogInterval)
	} else {
		b.timer = nil
	}
	if held && !reading && c.conn.Unsent() > 0 {
		c.conn.KeepWhilePaused(kept)
	} else {
		c.conn.KeepWhilePaused(0)
	}
	c.enforceBudget()
	c.settle()
}

// pile counts a reply against client-stall-limit. The largest is left out, so that
// a value of any size may be followed by more.
func (c *Client) pile(size int) {
	if c.subscriptions > 0 || c.monitoring || c.flow.closed {
		return
	}
	b, s := &c.backlog, c.worker.server
	c.noteReading()
	b.piled, b.largest = b.piled+int64(size), max(b.largest, int64(size))
	if limit := s.config.Current().ClientStallLimit; limit > 0 && b.piled-b.largest > limit {
		c.dismiss("closing a client that does not read its replies; see client-stall-limit", b.piled)
	}
}

// enforceOutputLimit closes a client that has too much unread output. It looks
// at what was there before the newest reply, so one large reply always passes.
func (c *Client) enforceOutputLimit() {
	waiting := int64(c.conn.Unsent() + c.queue.earlyBytes)
	if waiting == 0 || c.flow.closed {
		c.softSince = 0
		return
	}
	limits := &c.worker.server.config.Current().OutputLimits
	limit, now := limits.Normal, c.worker.loop.Time()
	if c.subscriptions > 0 {
		limit = limits.PubSub
	} else if c.monitoring {
		limit = limits.Replica
	}
	if limit.Soft == 0 || waiting < limit.Soft {
		c.softSince = 0
	} else if c.softSince == 0 {
		c.softSince = now
	}
	if limit.Hard > 0 && waiting >= limit.Hard || c.softSince != 0 && time.Duration(now-c.softSince) > limit.SoftFor {
		c.dismiss("closing a client that does not read its replies; see client-output-buffer-limit", waiting)
	}
	c.enforceBudget()
}

// dismiss closes a client that holds too many bytes, and logs why.
func (c *Client) dismiss(reason string, bytes int64) {
	c.worker.server.log.Warn(reason, "id", c.id, "addr", c.conn.RemoteAddr().String(), "bytes", bytes)
	c.Close()
}
