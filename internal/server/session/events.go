package session

import (
	"warmfront/internal/server/session/input"
	"warmfront/internal/server/session/socket"
)

// events is the reactor's handler for one client. It feeds the client its commands.
type events struct{ client *Client }

// OnData takes every command that is complete, unless the client is held.
func (e events) OnData(in []byte) int {
	c := e.client
	c.input.NoteArrival(c.worker.loop.Time())
	c.flow.NoteInput()
	used, stopped := 0, false
	for more := true; more; {
		var n int
		n, stopped = e.runBatch(in[used:])
		used += n
		// A batch ends early when its replies are large. They are written between
		// batches so that neither they nor the time under a lock grow without bound.
		if more = !stopped && used < len(in) && c.replies.BatchFull(); more {
			c.replies.Flush()
		}
	}
	c.worker.stats.BytesIn += uint64(used)
	switch {
	case stopped || !c.flow.Ready():
		c.socket.Pause()
	case int64(len(in)-used) > c.worker.server.config.Current().ClientQueryBufferLimit:
		e.protocolError("ERR Protocol error: the request is larger than client-query-buffer-limit")
	case len(in)-used >= socket.BudgetUnit:
		c.socket.EnforceBudget()
	}
	c.flow.Settle()
	return used
}

// runBatch runs commands from in. stopped says that the client, not the input,
// ended the batch.
func (e events) runBatch(in []byte) (used int, stopped bool) {
	c, w := e.client, e.client.worker
	limits, cmd := input.Limits(w.server.config.Current()), w.commands.Take()
	c.replies.BeginBatch()
	c.call.started = w.loop.Time()
	defer func() { // deferred so that a panic leaves no lock taken
		c.executor.EndBatch()
		c.inbox.Drain()
		c.replies.EndBatch()
		c.input.EndBatch()
		w.commands.Return(cmd)
	}()
	for used < len(in) {
		c.inbox.Drain()
		if !c.flow.Ready() {
			return used, true
		}
		limits.Unauthenticated = c.login.Required(w.server.users)
		n, err := c.input.Next(in[used:], &limits, cmd)
		if err != nil {
			e.protocolError("ERR " + err.Error())
			return used, true
		}
		if n == 0 {
			break
		}
		if len(cmd.Args) > 0 && !c.process(cmd) {
			return used, true
		}
		used += n
		if c.replies.BatchFull() {
			break
		}
	}
	return used, false
}

func (e events) protocolError(text string) {
	c := e.client
	c.replies.Unmute()
	c.replies.Error(text)
	c.flow.CloseAfterReplies()
}

// OnDrain lets the commands of a client that was backed up go on.
func (e events) OnDrain() {
	c := e.client
	c.socket.NoteReading()
	c.socket.EnforceBudget()
	if c.socket.Paused() {
		c.flow.Settle()
	}
}

// OnEOF closes the connection once what was received has been answered.
func (e events) OnEOF() { e.client.flow.NoteEOF() }

// OnClose lets go of everything that refers to the client.
func (e events) OnClose(error) {
	c := e.client
	c.socket.NoteDeparture()
	delete(c.worker.clients, c.id)
	c.worker.server.directory.remove(c)
	c.stopPushes()
	defer c.worker.server.leave()
	c.executor.Close()
	c.inbox.Release()
	c.transaction.End()
	c.replies.Flush()
}
