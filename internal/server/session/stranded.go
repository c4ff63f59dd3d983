package session

import "time"

// strandedAfter is how long a command that was under way during a panic may take.
const strandedAfter = 3 * time.Second

// suspectWaiters runs after a panic, which may have cut short the work that some
// client waits for. Nothing says which, so each that is still waiting for the same
// thing a little later is closed, lest it hang or take another reply for that one.
func (w *Worker) suspectWaiters() {
	for _, c := range w.clients {
		if c.Answered() && c.flow.holds == 0 {
			continue
		}
		for r := c.queue.head; r != nil; r = r.next {
			r.suspect = true
		}
		if c.strandTimer == nil {
			lastInput := c.lastInput
			c.strandTimer = w.loop.AfterFunc(strandedAfter, func() { c.closeIfStranded(lastInput) })
		}
	}
}

func (c *Client) closeIfStranded(lastInput int64) {
	c.strandTimer = nil
	head := c.queue.head
	if !c.flow.closed && (head != nil && head.suspect || head == nil && c.flow.holds > 0 && c.lastInput == lastInput) {
		c.worker.server.log.Warn("closing a client whose command may have been lost in a panic",
			"id", c.id, "addr", c.conn.RemoteAddr().String())
		c.Close()
	}
}
