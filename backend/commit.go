package backend

import (
	"slices"
	"sync/atomic"

	"warmfront/backend/internal/persist"
	"warmfront/internal/command"
	"warmfront/internal/format/aof"
	"warmfront/internal/net/reactor"
)

// mayWrite covers the commands that can change data on a client's behalf. A read
// that makes a key expire adds to the log too, but promises nothing about it.
const mayWrite = command.FlagWrite | command.FlagMayReplicate

// committer holds back one loop's replies to writes until the log has those
// writes. It flushes the log once per turn of the loop, for all its clients.
type committer struct {
	loop    *reactor.Loop
	held    []heldReplies
	flushes bool        // Flush is due at the end of this turn
	waiting atomic.Bool // wake must get release called
	release func()      // releaseCommitted, bound once
}

// heldReplies is a client's output, true only once log reaches position.
type heldReplies struct {
	client   *client
	log      *aof.Log
	position aof.Position
	inBatch  bool // they are client.durable.logged, and so can be retracted
}

func newCommitter(loop *reactor.Loop) *committer {
	m := &committer{loop: loop}
	m.release = m.releaseCommitted
	return m
}

// afterCommand stores a FLUSHALL, and notes the reply to a command or transaction
// that was logged.
func (c *client) afterCommand(flags command.Flags) {
	d := &c.server.durable
	if d.keeper.Flushed() && !c.inExec && !c.server.abandoned {
		d.keeper.SaveFlush(d.node.Position())
	}
	if d.logged && !c.inExec {
		if d.logged = false; flags&mayWrite != 0 {
			c.durable.logged = append(c.durable.logged, c.conn.CurrentReply())
		}
	}
}

// beforeReplies ends a batch, under the engine lock.
func (c *client) beforeReplies() {
	if len(c.durable.logged) > 0 && !c.holdForLog(true) {
		c.durable.logged = c.durable.logged[:0]
	}
	c.server.durable.node.Announce()
}

// holdForLog keeps the client's output back, and takes no more of its commands,
// until everything logged so far is committed. It reports whether that is later.
func (c *client) holdForLog(inBatch bool) bool {
	log := c.server.durable.keeper.AppendLog()
	if log == nil || log.Committed() >= log.Appended() {
		return false
	}
	c.conn.Cork()
	c.conn.Hold()
	m := c.server.durable.committers[c.conn.Worker().Loop().Index()]
	m.held = append(m.held, heldReplies{c, log, log.Appended(), inBatch})
	if !m.flushes {
		m.flushes = true
		m.loop.AtTurnEnd(m)
	}
	return true
}

// Flush implements reactor.Flusher.
func (m *committer) Flush() {
	m.flushes = false
	if len(m.held) > 0 {
		m.held[len(m.held)-1].log.Flush()
		m.releaseCommitted()
	}
}

func (m *committer) releaseCommitted() {
	if m.held = slices.DeleteFunc(m.held, heldReplies.tryRelease); len(m.held) > 0 {
		// Look again after asking to be woken, or a commit in between is missed.
		m.waiting.Store(true)
		m.held = slices.DeleteFunc(m.held, heldReplies.tryRelease)
	}
}

// wakeCommitters may be called from any goroutine.
func (s *Server) wakeCommitters() {
	for _, m := range s.durable.committers {
		if m.waiting.Load() && m.waiting.Swap(false) {
			m.loop.Post(m.release)
		}
	}
}

func (h heldReplies) tryRelease() bool {
	c := h.client
	if h.log.Committed() < h.position {
		switch err := h.log.Err(); {
		case err == nil:
			return false
		case h.inBatch:
			c.conn.Retract(c.durable.logged, persist.LogErrorReply(err))
		default:
			c.conn.Close()
		}
	}
	if h.inBatch {
		c.durable.logged = c.durable.logged[:0]
	}
	c.conn.Release()
	c.conn.Uncork()
	return true
}
