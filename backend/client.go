package backend

import (
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// mode is a Server as package session sees it.
type mode Server

// Open gives a new connection its executor.
func (m *mode) Open(conn *session.Client) session.Executor {
	return &client{server: (*Server)(m), conn: conn, state: core.Client{ID: conn.ID()}}
}

// client runs one connection's commands. It belongs to the connection's loop.
type client struct {
	server *Server
	conn   *session.Client
	state  core.Client // guarded by the engine lock

	locked     bool  // it holds the engine lock, until EndBatch
	refreshed  int64 // reactor time at which it last set the engine's clock
	inExec     bool
	enrolled   bool  // it has watched or blocked, so the engine may refer to it
	waiting    *wait // its blocked command
	prefetched int   // how many of its next commands have had their keys prefetched

	watched atomic.Int32 // how many keys; written under the engine lock

	durable clientDurability
}

func clientOf(conn *session.Client) *client {
	c, _ := conn.Executor().(*client) // Open makes no other kind
	return c
}

// acquire makes sure that the client holds the engine lock, unless a script is busy.
func (c *client) acquire() bool {
	if !c.locked {
		if c.locked = c.server.lock.enter(); c.locked {
			c.server.running = c
			c.refresh()
		}
	}
	return c.locked
}

// clockTolerance is how far slow commands may leave the engine's clock behind within
// one batch. Further, and the next command would shorten the lifetime that it sets.
const clockTolerance = int64(time.Millisecond)

// refresh may begin to refuse writes. Inside a script or transaction, which that would
// cut in two, it is only for changed settings.
func (c *client) refresh() {
	c.refreshed = c.conn.CommandStarted()
	c.server.refresh()
}

// withEngine runs task under the engine lock, which may mean later and elsewhere.
func (c *client) withEngine(task func()) {
	if c.locked {
		task()
	} else {
		c.server.lock.do(task)
	}
}

// EndBatch gives the engine back.
func (c *client) EndBatch() {
	if !c.locked {
		return
	}
	s := c.server
	s.lock.endBusy()
	defer s.lock.Unlock()
	c.locked, c.inExec, s.running = false, false, nil
	c.beforeReplies()
}

// Execute runs one command.
func (c *client) Execute(spec *command.Spec, cmd *resp.Command) bool {
	s := c.server
	if !c.acquire() {
		c.executeWhileBusy(spec, cmd.Args)
		return true
	}
	if s.abandoned {
		c.conn.Close()
		return true
	}
	if s.config.Current() != s.applied || c.conn.CommandStarted()-c.refreshed > clockTolerance && !c.inExec {
		c.refresh()
	}
	if refusal := c.refusal(spec); refusal != "" && !c.inExec {
		c.conn.Reject(spec, refusal)
		return true
	}
	if c.waitsAtGate(spec.Flags) {
		return false
	}
	if !c.inExec {
		c.conn.CatchUp()
		c.prefetch()
	}
	c.state.DB, c.state.Tracking, c.state.NoTouch = c.conn.DB(), c.conn.TracksReads(), c.conn.NoTouch()
	if handle := s.handlers[spec.ID]; handle != nil {
		handle(c, cmd.Args)
	} else if s.engine.Exec(&c.state, spec, cmd, c.conn.Out()) == core.Blocked {
		c.block()
	}
	c.afterCommand(spec.Flags)
	if !c.inExec && spec.Route == command.RouteScript {
		s.lock.endBusy()
		s.refresh()
	}
	return true
}

// Refusal decides on a connection command, or on one that is being queued.
func (c *client) Refusal(spec *command.Spec, _ [][]byte) string {
	s := c.server
	queueing := c.conn.InMulti() && !session.ControlsTransaction(spec)
	if s.lock.busy.Load() || queueing && !c.acquire() {
		if spec.Is(command.FlagAllowBusy) {
			return ""
		}
		return s.busyError()
	}
	if refusal := c.refusal(spec); refusal != "" || !queueing {
		return refusal
	}
	// Any queued command takes memory, so none is queued when memory is full.
	return s.engine.Refusal(&c.state, spec.Flags|command.FlagDenyOOM)
}

// Close drops what the engine keeps for the client.
func (c *client) Close() {
	if c.enrolled { // clients that come and go during a busy script must leave nothing behind
		c.withEngine(func() {
			c.server.engine.Forget(&c.state)
			delete(c.server.blocked, c.state.ID)
		})
	}
	if c.durable.endWait != nil {
		c.durable.endWait()
	}
	c.finishWait(c.waiting, nil)
}
