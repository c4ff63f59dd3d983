package session

import (
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/inbox"
	"warmfront/internal/server/session/socket"
	"warmfront/internal/server/slowlog"
)

// owner is what a client's parts call back. Each declares the few methods that it needs,
// so that none can reach the rest of the client.
type owner struct{ client *Client }

func (o owner) ID() int64           { return o.client.id }
func (o owner) Settle()             { o.client.flow.Settle() }
func (o owner) Close()              { o.client.socket.Close() }
func (o owner) Departed() bool      { return o.client.socket.Departed() }
func (o owner) Deliver(push []byte) { o.client.inbox.Deliver(push) }
func (o owner) Line() string        { return describe(o.client).Line() }

func (o owner) Class() socket.Class {
	switch {
	case o.client.subscriptions.Any():
		return socket.Subscriber
	case o.client.monitoring:
		return socket.Monitor
	}
	return socket.Normal
}

func (o owner) Buffers() socket.Buffers {
	q := &o.client.replies
	return socket.Buffers{Ready: q.ReadyBytes(), Early: q.EarlyBytes(), Commands: int64(q.HeldBytes()) + o.client.transaction.Size()}
}

func (o owner) LogSlow(spec *command.Spec, raw []byte, elapsed time.Duration) {
	c, s := o.client, o.client.worker.server
	addr, _ := c.socket.Addresses()
	entry := slowlog.Entry{Duration: elapsed, ClientAddr: addr, ClientName: c.identity.Name()}
	s.slowLog.Record(entry, spec, raw, s.config.Current().SlowlogMaxLen)
}

func (o owner) Wake() {
	if c := o.client; !c.replies.InBatch() { // it can be, under a script that lets other events in
		c.inbox.Drain()
		c.flow.Settle()
	}
}

func (o owner) Push(frames []byte) {
	if c := o.client; !c.Closed() {
		c.replies.Push(c.flow.Blocked(), func(w *resp.Writer) { inbox.Encode(w, frames, c.subscriptions.Any()) })
	}
}

func (o owner) Overflow(bytes int64) {
	if !o.client.Closed() {
		o.client.socket.Evict(bytes)
	}
}
