package session

// flow decides when a client's commands are taken and when it is closed.
type flow struct {
	holds    int
	corks    int
	awaiting bool // no command is taken until every reply is ready
	unblock  func(withError bool)

	reading  bool // inside OnData
	paused   bool // the connection is paused
	resuming bool // the reactor is about to offer kept input

	sawEOF  bool
	closing bool // no more commands; close once the replies are out
	closed  bool
}

// Hold stops the taking of commands until a matching Release.
func (c *Client) Hold() { c.flow.holds++ }

// Release undoes one Hold.
func (c *Client) Release() {
	c.flow.holds--
	c.settle()
}

// Cork keeps all output back until a matching Uncork.
func (c *Client) Cork() { c.flow.corks++ }

// Uncork undoes one Cork.
func (c *Client) Uncork() {
	c.flow.corks--
	c.settle()
}

// Answered reports whether every earlier command has its reply.
func (c *Client) Answered() bool { return c.queue.head == nil }

// AwaitAnswers is Answered, but if the result is false it also stops the taking
// of commands until it would be true.
func (c *Client) AwaitAnswers() bool {
	c.flow.awaiting = !c.Answered()
	return !c.flow.awaiting
}

// UnblockedError is the reply to a command that CLIENT UNBLOCK ends with an error.
const UnblockedError = "UNBLOCKED client unblocked via CLIENT UNBLOCK"

// Block holds the client for a blocking command, whose reply is already reserved.
// unblock is how CLIENT UNBLOCK asks the executor to end the wait. A blocked
// client that stops sending is closed.
func (c *Client) Block(unblock func(withError bool)) {
	c.flow.unblock = unblock
	c.queue.tail.started = 0 // waiting is not running
	c.Hold()
}

// Unblocked undoes Block.
func (c *Client) Unblocked() {
	c.flow.unblock = nil
	c.Release()
}

// Closed reports whether the connection has ended.
func (c *Client) Closed() bool { return c.flow.closed }

// Close ends the connection at once, dropping unsent replies.
func (c *Client) Close() {
	c.flow.closed = true
	c.charge(0)
	c.conn.Close()
}

// CloseAfterReplies takes no more commands, and closes the connection when the
// replies so far have been sent.
func (c *Client) CloseAfterReplies() {
	c.flow.closing = true
	c.settle()
}

// ready reports whether the next command may be taken.
func (c *Client) ready() bool {
	f := &c.flow
	if f.awaiting && c.Answered() {
		f.awaiting = false
	}
	return f.holds == 0 && !f.awaiting && !f.closing && !f.closed && !c.windowFull() && !c.backedUp()
}

// settle acts on a change of state: it writes what should be written, resumes
// input, or closes. Inside OnData that is left to the end of the batch.
func (c *Client) settle() {
	f := &c.flow
	if f.reading || f.closed {
		return
	}
	if c.Answered() || f.unblock != nil || len(c.out.Buf) >= flushSize {
		c.flush()
	} else if len(c.out.Buf) > 0 {
		c.worker.gather(c)
	}
	if f.paused && c.ready() {
		f.paused, f.resuming = false, c.conn.Unread() > 0
		c.conn.Resume()
	}
	if f.closing || f.sawEOF {
		c.closeIfFinished()
	}
}

func (c *Client) closeIfFinished() {
	f := &c.flow
	inputLeft := !f.closing && (f.paused || f.resuming)
	if f.corks > 0 || f.unblock == nil && (inputLeft || f.holds > 0 || !c.Answered()) {
		return
	}
	f.closing = true
	if f.unblock != nil {
		c.Close() // at once, so that it takes no element with it
	} else {
		c.conn.CloseWhenSent()
	}
}
