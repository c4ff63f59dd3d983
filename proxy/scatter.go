package proxy

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// scatter is a plan for one command: what to send to which shards, and how to
// merge the replies. The same plan serves inside and outside a transaction.
type scatter struct {
	steps []step
	merge merge.Func
}

// step is one command for one shard.
type step struct {
	shard *router.Shard
	raw   []byte
}

// toEach returns the steps that send the same command to each of some shards.
func toEach(shards []*router.Shard, raw []byte) []step {
	steps := make([]step, len(shards))
	for i, shard := range shards {
		steps[i] = step{shard, raw}
	}
	return steps
}

// local is the plan for a reply that needs no shard.
func local(write func(out *resp.Writer)) scatter {
	return scatter{merge: func(_ [][]byte, out *resp.Writer) { write(out) }}
}

func refusal(text string) scatter { return local(func(out *resp.Writer) { out.Error(text) }) }

// sender sends a command to a shard on some link.
type sender func(shard *router.Shard, raw []byte, to link.Receiver)

// collect sends the steps, and calls done with copies of their replies in the same order.
func collect(steps []step, send sender, done func(replies [][]byte)) {
	replies, missing := make([][]byte, len(steps)), len(steps)
	if missing == 0 {
		done(nil)
	}
	for i, s := range steps {
		send(s.shard, s.raw, link.Func(func(frame []byte) {
			replies[i] = bytes.Clone(frame)
			if missing--; missing == 0 {
				done(replies)
			}
		}))
	}
}

// runScatter carries out a plan on the client's shared links.
func (c *client) runScatter(spec *command.Spec, args [][]byte, plan scatter) {
	r := c.begin(nil, spec, args)
	r.carryOut(plan, r.send)
}

func (r *request) carryOut(plan scatter, send sender) {
	collect(plan.steps, send, func(replies [][]byte) {
		r.answer(func(out *resp.Writer) { plan.merge(replies, out) })
	})
}

// ask is a sender for the proxy's own questions, which are put in RESP2 and concern
// no database.
func (l *loop) ask(shard *router.Shard, raw []byte, to link.Receiver) {
	l.pool.Link(shard, false, 0).Send(raw, to)
}

// askAll puts one question to every shard.
func (l *loop) askAll(done func(replies [][]byte), args ...string) {
	collect(toEach(l.pool.Table().Shards(), resp.AppendStrings(nil, args...)), l.ask, done)
}

// healthy returns the preferred shard, or if that is down one that is not.
func (l *loop) healthy(preferred *router.Shard) *router.Shard {
	if preferred.Endpoint().Err() != nil {
		for _, shard := range l.pool.Table().Shards() {
			if shard.Endpoint().Err() == nil {
				return shard
			}
		}
	}
	return preferred
}
