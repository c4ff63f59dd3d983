package replication

import (
	"context"
	"net"
	"time"
)

const (
	// heartbeatInterval is how often a replica acknowledges, and how often
	// either side shows that it is alive while it has nothing to say.
	heartbeatInterval = time.Second
	catchUpPoll       = 10 * time.Millisecond
)

// timedConn counts the bytes of a replication connection, and fails any read or
// write that takes longer than repl-timeout.
type timedConn struct {
	conn net.Conn
	node *Node
}

func (c timedConn) deadline() time.Time { return time.Now().Add(c.node.Config.Current().ReplTimeout) }

func (c timedConn) Read(into []byte) (int, error) {
	if err := c.conn.SetReadDeadline(c.deadline()); err != nil {
		return 0, err
	}
	n, err := c.conn.Read(into)
	c.node.counters.bytesIn.Add(int64(n))
	return n, err
}

func (c timedConn) Write(data []byte) (int, error) {
	if err := c.conn.SetWriteDeadline(c.deadline()); err != nil {
		return 0, err
	}
	n, err := c.conn.Write(data)
	c.node.counters.bytesOut.Add(int64(n))
	return n, err
}

// sleep returns early if ctx ends.
func sleep(ctx context.Context, period time.Duration) {
	timer := time.NewTimer(period)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
}
