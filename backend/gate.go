package backend

import "warmfront/internal/command"

// writeGate holds writes back while the node itself needs its data to stand
// still: for FAILOVER, SHUTDOWN and DEBUG RELOAD. Unlike CLIENT PAUSE it is
// guarded by the engine lock, so no write can be under way when it takes hold.
type writeGate struct {
	pauses int
	closed bool // the node is stopping, so waiting is pointless
	parked []*client
}

// writesPaused reports whether the data must not change, even by expiry.
func (s *Server) writesPaused() bool { return s.durable.gate.pauses > 0 }

// pauseWrites begins or ends one pause.
func (s *Server) pauseWrites(paused bool) {
	gate := &s.durable.gate
	if paused {
		gate.pauses++
	} else if gate.pauses--; gate.pauses == 0 {
		gate.wake()
	}
	s.refresh()
}

// closeGate sends away the clients that wait, or come to.
func (s *Server) closeGate() {
	s.durable.gate.closed = true
	s.durable.gate.wake()
}

// wake has the parked clients offer their commands again.
func (g *writeGate) wake() {
	for _, c := range g.parked {
		c.conn.Post(c.conn.Release)
	}
	g.parked = nil
}

// waitsAtGate parks the client if a command with these flags must wait.
func (c *client) waitsAtGate(flags command.Flags) bool {
	gate := &c.server.durable.gate
	switch {
	case gate.pauses == 0 || flags&mayWrite == 0 || c.inExec:
		return false
	case gate.closed:
		c.conn.CloseAfterReplies()
	default:
		c.conn.Hold()
		gate.parked = append(gate.parked, c)
	}
	return true
}
