package reactor

// This file is the side of Conn that transports and the loop call: it turns
// their progress into calls of the Handler.

// wantsInput reports whether the transport should read.
func (c *Conn) wantsInput() bool {
	return c.state != stateOpen || !c.paused || c.Unread() < max(pausedInputLimit, c.keep)
}

// received takes new input from the transport. In the usual case nothing is kept
// from before, and the handler reads the transport's buffer in place.
func (c *Conn) received(data []byte) {
	switch {
	case c.state != stateOpen && c.handOff == nil:
	case c.paused || c.handOff != nil:
		c.input.add(&c.loop.buffers, data)
	case c.Unread() == 0:
		c.input.add(&c.loop.buffers, data[c.offer(data):])
	default:
		c.input.add(&c.loop.buffers, data)
		c.offerKept()
	}
}

func (c *Conn) offerKept() {
	c.input.consume(&c.loop.buffers, c.offer(c.input.bytes()))
}

func (c *Conn) offer(in []byte) int {
	c.reoffer = false
	c.enterHandler()
	defer c.leaveHandler()
	defer c.loop.survive(c)
	return len(in[:c.handler.OnData(in[:len(in):len(in)]):len(in)]) // a count out of range panics here
}

// offerIfResumed keeps the promise of Resume.
func (c *Conn) offerIfResumed() {
	if c.reoffer && !c.paused && c.state == stateOpen && c.Unread() > 0 {
		c.offerKept()
	}
}

// receivedEOF takes the end of input from the transport.
func (c *Conn) receivedEOF() {
	c.sawEOF = true
	c.offerIfResumed()
	if c.state == stateOpen {
		c.enterHandler()
		defer c.leaveHandler()
		defer c.loop.survive(c)
		c.handler.OnEOF()
	}
}

// drained is called by the transport when it has emptied the output queue.
func (c *Conn) drained() {
	if c.state != stateOpen {
		c.Close()
		return
	}
	c.enterHandler()
	defer c.leaveHandler()
	defer c.loop.survive(c)
	c.handler.OnDrain()
}

func (c *Conn) enterHandler() {
	l := c.loop
	c.inHandler, l.now = true, Now()
	if l.outbox.overdue(l.now) {
		l.sendOutbox()
		l.now = Now()
	}
}

func (c *Conn) leaveHandler() {
	c.inHandler = false
	if !c.passedOver {
		return
	}
	c.passedOver = false
	c.revisitSoon()
	if c.state == stateClosed {
		c.loop.closed.add(c)
	}
}

func (c *Conn) revisitSoon() {
	if !c.revisiting && c.state != stateClosed {
		c.revisiting = true
		c.loop.revisits.add(c)
	}
}

// revisit does whatever the connection is ready for.
func (c *Conn) revisit() {
	c.revisiting = false
	if c.inHandler {
		c.passedOver = true
		return
	}
	if ahead := c.ahead; ahead != nil {
		c.ahead = nil
		c.received(ahead)
	}
	c.offerIfResumed()
	if c.state != stateClosed {
		c.transport.proceed()
	}
}

// fail marks the connection closed; the first cause counts. The rest happens in
// finish, when no handler is running.
func (c *Conn) fail(cause error) {
	if c.state != stateClosed {
		c.state, c.cause = stateClosed, cause
		c.loop.closed.add(c)
	}
}

func (c *Conn) finish() {
	if c.finished {
		return
	}
	if c.inHandler {
		c.passedOver = true
		return
	}
	c.finished = true
	if take := c.handOff; take != nil {
		unread, await := c.input.bytes(), c.transport.detach()
		go func() {
			conn, more, err := await()
			take(conn, append(unread, more...), err)
		}()
	} else {
		c.transport.close()
	}
	handler := c.handler
	c.input, c.output, c.handler, c.handOff = inputBuffer{}, outputQueue{}, unhandled{}, nil
	defer c.loop.survive(nil)
	c.loop.now = Now()
	handler.OnClose(c.cause)
}
