package backend

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// Exec runs a transaction as one unit of the engine's work.
func (c *client) Exec(tx *session.Transaction) bool {
	s := c.server
	if c.acquire() && c.waitsAtGate(tx.Flags) {
		return false
	}
	if refusal := c.transactionRefusal(tx); refusal != "" {
		c.conn.Reject(command.ByID(command.Exec), refusal)
		return true
	}
	c.refresh() // the clock stands still from here on
	c.conn.CatchUp()
	broken := s.engine.WatchBroken(&c.state)
	c.endWatches()
	if broken {
		c.conn.Out().NullArray()
		return true
	}
	c.conn.Out().Array(len(tx.Commands))
	c.inExec = true
	s.engine.Atomically(func() {
		for i := range tx.Commands {
			c.conn.RunQueued(&tx.Commands[i])
		}
	})
	c.inExec = false
	c.afterCommand(tx.Flags)
	s.lock.endBusy()
	return true
}

// transactionRefusal checks the queued commands again, as the server's state may
// have changed since.
func (c *client) transactionRefusal(tx *session.Transaction) string {
	if !c.acquire() {
		return c.server.busyError()
	}
	for i := range tx.Commands {
		if refusal := c.refusal(tx.Commands[i].Spec); refusal != "" {
			return refusal
		}
	}
	return c.server.engine.Refusal(&c.state, tx.Flags)
}

// Unwatch ends the client's watches.
func (c *client) Unwatch() {
	if c.enrolled {
		c.withEngine(c.endWatches)
	}
}

func (c *client) endWatches() {
	c.server.engine.Unwatch(&c.state)
	c.watched.Store(0)
}

// Watched counts the keys that the client watches.
func (c *client) Watched() int { return int(c.watched.Load()) }

func (c *client) watch(args [][]byte) {
	if c.conn.InMulti() {
		c.conn.Out().Error("ERR WATCH inside MULTI is not allowed")
		return
	}
	c.enrolled = true
	request, db := (&resp.Command{Args: args}).Clone(), c.conn.DB() // a busy script postpones the watch
	c.withEngine(func() {
		c.state.DB = db
		for _, key := range request.Args[1:] {
			c.server.engine.Watch(&c.state, key)
		}
		c.watched.Store(int32(c.state.Watched()))
	})
	c.conn.Out().OK()
}

func (c *client) unwatch([][]byte) {
	c.Unwatch()
	c.conn.Out().OK()
}
