package proxy

import (
	"bytes"
	"slices"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
)

// A batch ends at whichever of these it reaches first, since its node does nothing
// else meanwhile.
const maxBatchCommands, maxBatchBytes = 128, 256 << 10

// lane keeps one client's commands on one slot of a Redis Cluster in order.
//
// Plain pipelining cannot: a node may redirect one command and run the next, and by
// then the order is lost. So a lane has one thing under way at a time. What has
// queued up behind it goes next as one MULTI … EXEC, which runs whole or not at all.
// A lane exists only while it has something under way.
type lane struct {
	trip
	errands []errand // the first sent of them are under way
	sent    int
	// singly is how many errands go one by one, because their batch was turned down.
	singly  int
	replies [][]byte // to the batch so far
}

// errand is a command with its receiver, or else a transaction's leg.
type errand struct {
	raw    []byte
	resp3  bool
	writes bool
	to     link.Receiver

	leg     *leg
	attempt func(done func()) // sends the leg to leg.shard
	done    func()
}

// enqueue sends an errand once the client's earlier ones on the slot have ended.
func (c *client) enqueue(slot int, e errand) {
	if l := c.lanes[slot]; l != nil {
		l.errands = append(l.errands, e)
		return
	}
	if c.lanes == nil {
		c.lanes = map[int]*lane{}
	}
	l := &lane{trip: c.newTrip(slot), errands: []errand{e}}
	c.lanes[slot] = l
	l.send()
}

func (l *lane) send() {
	first := l.errands[0]
	if l.sent = l.batchSize(); first.leg != nil {
		l.sendLeg(first)
		return
	}
	shared := l.client.loop.pool.Link(l.node, first.resp3, 0)
	if slices.ContainsFunc(l.errands[:l.sent], func(e errand) bool { return e.writes }) {
		l.client.noteWrite(l.node, shared)
	}
	if l.asking {
		shared.Send(askingCommand, link.Discard)
	}
	if l.sent == 1 {
		shared.Send(first.raw, l)
		return
	}
	shared.Send(multiCommand, (*laneBatch)(l))
	for _, e := range l.errands[:l.sent] {
		shared.Send(e.raw, (*laneBatch)(l))
	}
	shared.Send(execCommand, (*laneBatch)(l))
}

// batchSize returns how many errands can go together now.
func (l *lane) batchSize() int {
	first := &l.errands[0]
	if l.singly > 0 || l.asking || first.leg != nil {
		return 1
	}
	count, size := 1, len(first.raw)
	for ; count < min(len(l.errands), maxBatchCommands) && size < maxBatchBytes; count++ {
		next := &l.errands[count]
		if next.leg != nil || next.resp3 != first.resp3 {
			break
		}
		size += len(next.raw)
	}
	return count
}

// Receive takes the reply to a command that went alone.
func (l *lane) Receive(frame []byte) {
	if !resp.IsError(frame) || !l.follow(frame, l.send) {
		l.errands[0].to.Receive(conclusive(frame))
		l.advance()
	}
}

func (l *lane) sendLeg(e errand) {
	g := e.leg
	g.shard, g.asking, g.failure, g.refusal = l.node, l.asking, nil, nil
	e.attempt(func() {
		if g.results == nil && isRedirection(g.refusal) {
			if l.follow(g.refusal, l.send) {
				return
			}
			g.refusal = conclusive(g.refusal)
			g.failure = g.refusal
		}
		e.done()
		l.advance()
	})
}

// advance drops the errands that have been answered, and sends the next.
func (l *lane) advance() {
	clear(l.errands[:l.sent])
	l.errands, l.singly = l.errands[l.sent:], max(l.singly-l.sent, 0)
	if len(l.errands) == 0 {
		delete(l.client.lanes, l.slot)
		return
	}
	// A node that MOVED named is good for the next too; one that ASK named is not.
	if l.asking || !l.client.table().Has(l.node) {
		l.node = l.client.table().Owner(l.slot)
	}
	l.asking, l.hops, l.since = false, 0, 0
	l.send()
}

// laneBatch is a lane as the receiver of MULTI, the queued commands and EXEC.
type laneBatch lane

func (b *laneBatch) Receive(frame []byte) {
	l := (*lane)(b)
	if len(l.replies) <= l.sent {
		var kept []byte // a QUEUED is not needed
		if resp.IsError(frame) || len(l.replies) > 0 && l.replies[0] != nil {
			kept = bytes.Clone(frame)
		}
		l.replies = append(l.replies, kept)
		return
	}
	replies := l.replies
	l.replies = nil
	kind, count, results := resp.Header(frame)
	switch {
	case link.Failed(frame):
		l.answerEach(func(int) []byte { return frame })
	case replies[0] != nil: // MULTI was refused, so each command has had its own outcome
		l.answerEach(func(i int) []byte { return conclusive(replies[1+i]) })
	case kind == resp.KindError:
		l.turnedDown(replies[1:])
	case kind == resp.KindArray && count == int64(l.sent):
		l.answerEach(func(int) (result []byte) {
			result, results = resp.Next(results)
			return result
		})
	default:
		var out resp.Writer
		out.Error(merge.Unexpected)
		l.answerEach(func(int) []byte { return out.Buf })
	}
}

func (l *lane) answerEach(reply func(i int) []byte) {
	for i := range l.sent {
		l.errands[i].to.Receive(reply(i))
	}
	l.advance()
}

// turnedDown goes on after a batch of which nothing has run. Unless the whole slot
// has moved, each command has to find its own way or its own error.
func (l *lane) turnedDown(refusals [][]byte) {
	if i := slices.IndexFunc(refusals, isMoved); i < 0 || !l.follow(refusals[i], l.send) {
		l.singly = l.sent
		l.send()
	}
}
