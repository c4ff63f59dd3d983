package session

import "sync/atomic"

// budgetUnit is the step in which buffers are counted, so that the many clients
// with little in theirs never touch the shared counters.
const budgetUnit = 64 << 10

// budget is how much of buffer-budget is in use, and by how many clients.
type budget struct{ bytes, holders atomic.Int64 }

// buffered is the memory that the client's input, transaction and output take.
func (c *Client) buffered() int64 {
	size := int64(c.conn.Unread() + c.conn.Unsent() + len(c.out.Buf) + c.queue.earlyBytes + c.queue.heldBytes)
	if c.multi != nil {
		size += c.multi.size
	}
	return size
}

// enforceBudget counts the client's buffers. While all together are over budget it
// closes the client if it holds at least the average. The largest holder always
// does, and no loop has to wait for another to find it.
func (c *Client) enforceBudget() {
	if c.flow.closed {
		return
	}
	if c.charge(c.buffered() / budgetUnit * budgetUnit); c.charged == 0 || c.noEvict {
		return
	}
	s := c.worker.server
	limit, total := s.config.Current().BufferBudget, s.budget.bytes.Load()
	if limit > 0 && total > limit && c.charged*s.budget.holders.Load() >= total {
		c.evict(c.charged)
	}
}

func (c *Client) evict(bytes int64) {
	c.worker.stats.EvictedClients++
	c.dismiss("closing a client because clients' buffers are over buffer-budget", bytes)
}

// Buffered returns how much of buffer-budget is in use.
func (s *Server) Buffered() int64 { return s.budget.bytes.Load() }

// charge sets the client's share of the budget.
func (c *Client) charge(size int64) {
	if size == c.charged {
		return
	}
	shared := &c.worker.server.budget
	shared.bytes.Add(size - c.charged)
	if c.charged == 0 {
		shared.holders.Add(1)
	} else if size == 0 {
		shared.holders.Add(-1)
	}
	c.charged = size
}
