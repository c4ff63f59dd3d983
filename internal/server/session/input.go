package session

import (
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// MaxBulk is the longest string that a server takes or builds. Whatever
// proto-max-bulk-len says, it must fit the 32-bit lengths of the engine's entries.
func MaxBulk(settings *config.Settings) int64 {
	const ceiling = 4095 << 20
	return min(settings.ProtoMaxBulkLen, ceiling)
}

// events is a Client as the reactor sees it.
type events Client

// OnData takes every command that is complete, unless the client is held.
func (e *events) OnData(in []byte) int {
	c := (*Client)(e)
	c.lastInput, c.flow.resuming = c.worker.loop.Time(), false
	used, stopped := 0, false
	for more := true; more; {
		var n int
		n, stopped = c.runBatch(in[used:])
		used += n
		// A batch ends early when its replies are large. They are written between
		// batches so that neither they nor the time under a lock grow without bound.
		if more = !stopped && used < len(in) && len(c.out.Buf) >= flushSize && c.flow.corks == 0; more {
			c.flush()
		}
	}
	c.worker.stats.BytesIn += uint64(used)
	switch {
	case stopped || !c.ready():
		c.flow.paused = true
		c.conn.Pause()
	case int64(len(in)-used) > c.worker.server.config.Current().ClientQueryBufferLimit:
		c.protocolError("ERR Protocol error: the request is larger than client-query-buffer-limit")
	case len(in)-used >= budgetUnit:
		c.enforceBudget()
	}
	c.settle()
	return used
}

// runBatch runs commands from in. stopped says that the client, not the input,
// ended the batch.
func (c *Client) runBatch(in []byte) (used int, stopped bool) {
	w := c.worker
	settings, cmd := w.server.config.Current(), w.takeCommand()
	limits := resp.Limits{MaxBulk: MaxBulk(settings), MaxArgs: settings.MaxArguments, MaxInline: settings.MaxInlineLength}
	c.flow.reading, c.call.started = true, w.loop.Time()
	defer func() { // deferred so that a panic leaves no lock taken
		c.executor.EndBatch()
		c.drainInbox()
		c.flow.reading, c.unparsed = false, nil
		w.returnCommand(cmd)
	}()
	for used < len(in) {
		c.drainInbox()
		if !c.ready() {
			return used, true
		}
		limits.Unauthenticated = c.mustAuthenticate()
		n, err := c.parser.Parse(in[used:], &limits, cmd)
		if err != nil {
			c.protocolError("ERR " + err.Error())
			return used, true
		}
		if n == 0 {
			break
		}
		c.unparsed = in[used+n:]
		if len(cmd.Args) > 0 && !c.process(cmd) {
			return used, true
		}
		used += n
		if len(c.out.Buf) >= flushSize && c.flow.corks == 0 {
			break
		}
	}
	return used, false
}

func (c *Client) protocolError(text string) {
	c.muted = false
	c.Out().Error(text)
	c.worker.stats.countError([]byte(text))
	c.flow.closing = true
}

// OnDrain lets the commands of a client that was backed up go on.
func (e *events) OnDrain() {
	c := (*Client)(e)
	c.noteReading()
	c.enforceBudget()
	if c.flow.paused {
		c.settle()
	}
}

// OnEOF closes the connection once what was received has been answered.
func (e *events) OnEOF() {
	e.flow.sawEOF = true
	(*Client)(e).settle()
}

// OnClose lets go of everything that refers to the client.
func (e *events) OnClose(error) {
	c := (*Client)(e)
	c.flow.closed = true
	c.departed.Store(true)
	delete(c.worker.clients, c.id)
	c.worker.server.directory.remove(c)
	c.stopListening()
	c.charge(0)
	defer c.worker.server.leave()
	c.executor.Close()
	c.inbox.held = false
	c.drainInbox()
	c.multi = nil
	c.flush()
}
