package session

import (
	"iter"
	"log/slog"
	"time"

	"warmfront/internal/net/reactor"
)

// strandedAfter is how long a command that was under way during a panic may take.
const strandedAfter = 3 * time.Second

// strandWatch finds the clients of one loop that a panic has left waiting for ever.
type strandWatch struct {
	loop    *reactor.Loop
	log     *slog.Logger
	after   time.Duration
	watched map[int64]bool // by ID, the clients that a timer will look at
}

// suspect runs after a panic, which may have cut short the work that some client
// waits for. Nothing says which, so each that is still waiting for the same thing
// a little later is closed, lest it hang or take another reply for that one.
func (s *strandWatch) suspect(clients iter.Seq[*Client]) {
	for c := range clients {
		if !c.flow.Waiting() {
			continue
		}
		c.replies.Suspect()
		if !s.watched[c.id] {
			s.watched[c.id] = true
			lastInput := c.input.ArrivedAt()
			s.loop.AfterFunc(s.after, func() { s.closeIfStranded(c, lastInput) })
		}
	}
}

func (s *strandWatch) closeIfStranded(c *Client, lastInput int64) {
	delete(s.watched, c.id)
	stillHeld := c.Answered() && c.flow.Held() && c.input.ArrivedAt() == lastInput
	if !c.Closed() && (c.replies.AwaitsSuspect() || stillHeld) {
		s.log.Warn("closing a client whose command may have been lost in a panic",
			"id", c.id, "addr", c.Conn().RemoteAddr().String())
		c.Close()
	}
}
