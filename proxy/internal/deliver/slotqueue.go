package deliver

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

// slotQueue keeps one client's commands on one slot of a Redis Cluster in order.
//
// Plain pipelining cannot: a node may redirect one command and run the next, and by
// then the order is lost. So a queue has one thing under way at a time. What has
// queued up behind it goes next as one MULTI … EXEC, which runs whole or not at all.
// A queue exists only while it has something under way.
type slotQueue struct {
	redirector
	client  *Client
	waiting []queued // the first sent of them are under way
	sent    int
	// singly is how many commands go one by one, because their batch was turned down.
	singly  int
	replies [][]byte // to the batch so far
}

// queued is a command with its receiver, or else a transaction.
type queued struct {
	raw    []byte
	resp3  bool
	writes bool
	to     link.Receiver

	transaction *Transaction
	done        func()
}

// enqueue sends a command or a transaction once the client's earlier ones on the slot have ended.
func (c *Client) enqueue(slot int, e queued) {
	if q := c.queues[slot]; q != nil {
		q.waiting = append(q.waiting, e)
		return
	}
	if c.queues == nil {
		c.queues = map[int]*slotQueue{}
	}
	q := &slotQueue{redirector: c.pool.newRedirector(slot), client: c, waiting: []queued{e}}
	c.queues[slot] = q
	q.send()
}

func (q *slotQueue) send() {
	first := q.waiting[0]
	if q.sent = q.batchSize(); first.transaction != nil {
		q.sendTransaction(first)
		return
	}
	shared := q.pool.shared(q.node, first.resp3, 0)
	if slices.ContainsFunc(q.waiting[:q.sent], func(e queued) bool { return e.writes }) {
		q.client.noteWrite(q.node, shared)
	}
	if q.asking {
		shared.Send(askingCommand, link.Discard)
	}
	if q.sent == 1 {
		shared.Send(first.raw, q)
		return
	}
	shared.Send(multiCommand, (*slotBatch)(q))
	for _, e := range q.waiting[:q.sent] {
		shared.Send(e.raw, (*slotBatch)(q))
	}
	shared.Send(execCommand, (*slotBatch)(q))
}

// batchSize returns how many commands can go together now.
func (q *slotQueue) batchSize() int {
	first := &q.waiting[0]
	if q.singly > 0 || q.asking || first.transaction != nil {
		return 1
	}
	count, size := 1, len(first.raw)
	for ; count < min(len(q.waiting), maxBatchCommands) && size < maxBatchBytes; count++ {
		next := &q.waiting[count]
		if next.transaction != nil || next.resp3 != first.resp3 {
			break
		}
		size += len(next.raw)
	}
	return count
}

// Receive takes the reply to a command that went alone.
func (q *slotQueue) Receive(frame []byte) {
	if !resp.IsError(frame) || !q.follow(frame, q.send) {
		q.waiting[0].to.Receive(conclusive(frame))
		q.advance()
	}
}

func (q *slotQueue) sendTransaction(e queued) {
	t := e.transaction
	t.attempt(q.node, q.asking, func() {
		if !t.Ran() && isRedirection(t.refusal) {
			if q.follow(t.refusal, q.send) {
				return
			}
			t.refusal = conclusive(t.refusal)
			t.failure = t.refusal
		}
		e.done()
		q.advance()
	})
}

// advance drops the commands that have been answered, and sends the next.
func (q *slotQueue) advance() {
	clear(q.waiting[:q.sent])
	q.waiting, q.singly = q.waiting[q.sent:], max(q.singly-q.sent, 0)
	if len(q.waiting) == 0 {
		delete(q.client.queues, q.slot)
		return
	}
	// A node that MOVED named is good for the next too; one that ASK named is not.
	if q.asking || !q.pool.table.Has(q.node) {
		q.node = q.pool.table.Owner(q.slot)
	}
	q.asking, q.hops, q.since = false, 0, 0
	q.send()
}

// slotBatch is a queue as the receiver of MULTI, the queued commands and EXEC.
type slotBatch slotQueue

func (b *slotBatch) Receive(frame []byte) {
	q := (*slotQueue)(b)
	if len(q.replies) <= q.sent {
		var kept []byte // a QUEUED is not needed
		if resp.IsError(frame) || len(q.replies) > 0 && q.replies[0] != nil {
			kept = bytes.Clone(frame)
		}
		q.replies = append(q.replies, kept)
		return
	}
	replies := q.replies
	q.replies = nil
	kind, count, results := resp.Header(frame)
	switch {
	case link.Failed(frame):
		q.answerEach(func(int) []byte { return frame })
	case replies[0] != nil: // MULTI was refused, so each command has had its own outcome
		q.answerEach(func(i int) []byte { return conclusive(replies[1+i]) })
	case kind == resp.KindError:
		q.turnedDown(replies[1:])
	case kind == resp.KindArray && count == int64(q.sent):
		q.answerEach(func(int) (result []byte) {
			result, results = resp.Next(results)
			return result
		})
	default:
		var out resp.Writer
		out.Error(merge.Unexpected)
		q.answerEach(func(int) []byte { return out.Buf })
	}
}

func (q *slotQueue) answerEach(reply func(i int) []byte) {
	for i := range q.sent {
		q.waiting[i].to.Receive(reply(i))
	}
	q.advance()
}

// turnedDown goes on after a batch of which nothing has run. Unless the whole slot
// has moved, each command has to find its own way or its own error.
func (q *slotQueue) turnedDown(refusals [][]byte) {
	if i := slices.IndexFunc(refusals, isMoved); i < 0 || !q.follow(refusals[i], q.send) {
		q.singly = q.sent
		q.send()
	}
}
