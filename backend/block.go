package backend

import (
	"bytes"

	"warmfront/internal/engine/core"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// wait is a blocked command. Whoever takes it out of the engine, under the engine
// lock, decides its reply: so an element is never both popped and timed out.
type wait struct {
	reply *session.Reply
	timer *reactor.Timer // nil if it waits for ever
}

// block parks the command that the engine has just reported as blocked.
func (c *client) block() {
	s := c.server
	w := &wait{reply: c.conn.Reserve()}
	c.waiting, c.enrolled, s.blocked[c.state.ID] = w, true, c
	c.conn.Block(func(withError bool) { c.abandonWait(w, withError) })
	if deadline := c.state.Deadline(); deadline != core.NoDeadline {
		delay := boundedMillis(deadline - s.engine.Now())
		w.timer = c.conn.Worker().Loop().AfterFunc(delay, func() { c.abandonWait(w, false) })
	}
}

// abandonWait ends a wait at its timeout, or for CLIENT UNBLOCK.
func (c *client) abandonWait(w *wait, withError bool) {
	reply := resp.Writer{RESP3: c.conn.RESP3()}
	if withError {
		reply.Error(session.UnblockedError)
	} else {
		reply.NullArray()
	}
	c.withEngine(func() {
		if c.server.engine.Unblock(&c.state) {
			delete(c.server.blocked, c.state.ID)
			c.conn.Post(func() { c.finishWait(w, reply.Buf) })
		}
	})
}

// served is the engine's hook for a blocked command that now has its reply.
func (s *Server) served(state *core.Client, borrowed []byte) {
	c, reply := s.blocked[state.ID], bytes.Clone(borrowed)
	delete(s.blocked, state.ID)
	c.conn.Post(func() {
		// The pop is a write, made in another client's batch that may not have ended
		// yet. Once the lock has been free, the log is sure to have been given it.
		if !c.conn.Closed() && !c.locked && c.acquire() {
			c.EndBatch()
		}
		c.holdForLog(false)
		c.finishWait(c.waiting, reply)
	})
}

func (c *client) finishWait(w *wait, reply []byte) {
	if w == nil || w != c.waiting {
		return
	}
	c.waiting = nil
	if w.timer != nil {
		w.timer.Stop()
	}
	w.reply.Send(reply)
	c.conn.Unblocked()
}
