package request

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

const (
	maxSpare = 8192
	// maxKeptScratch bounds the scratch space that one huge reply leaves behind.
	maxKeptScratch = 1 << 20
)

// Request is a client's command whose answer comes later.
type Request struct {
	client *Client
	reply  *session.Reply
	spec   *command.Spec
	ticket localcache.Ticket
	state
}

// state is the part of a request that starts from zero each time.
type state struct {
	opened  bool
	writes  bool
	holding bool // the client's later commands wait for it
	swaps   bool // it has suspended the hot tier
	atEnd   func()
}

// Spec returns the command's entry in the table.
func (r *Request) Spec() *command.Spec { return r.spec }

// Command returns the command as the client sent it, until the answer.
func (r *Request) Command() []byte { return r.reply.Command() }

// Writes reports whether an open request may change anything.
func (r *Request) Writes() bool { return r.writes }

// Charge counts memory that the making of the reply takes against the client's limits.
func (r *Request) Charge(size int) { r.reply.Charge(size) }

// AtEnd sets what is called once the reply has been given.
func (r *Request) AtEnd(work func()) { r.atEnd = work }

// Open tells the hot tier that commands with these flags are about to be sent for
// the request, and reports whether it needs to be told their keys.
func (r *Request) Open(flags command.Flags) bool {
	r.opened, r.writes = true, flags&(command.FlagWrite|command.FlagMayReplicate) != 0
	return r.client.loop.cache.Open(&r.ticket, &r.client.Hot, r.writes)
}

// CoverKey tells the hot tier one key of an open request.
func (r *Request) CoverKey(key localcache.Hash) { r.client.loop.cache.Add(&r.ticket, key) }

// CoverUnannounced tells the hot tier if a command may change a value on Redis with no
// invalidation. A BITFIELD whose writes all fail pads the string with zeros, or creates
// it; PFDEBUG makes a sketch dense.
func (r *Request) CoverUnannounced(spec *command.Spec, args [][]byte) {
	if spec.ID == command.PFDebug || spec.ID == command.BitField && slices.ContainsFunc(args[2:], isFail) {
		r.ticket.Unannounced()
	}
}

func isFail(arg []byte) bool { return command.IsWord(arg, "fail") }

// Cover tells the hot tier the keys of one command of an open request.
func (r *Request) Cover(shard *router.Shard, spec *command.Spec, args [][]byte) {
	l := r.client.loop
	if spec.ID == command.SwapDB && !r.swaps {
		r.swaps = true // Redis announces no invalidation for it
		l.tier.Suspend()
	}
	r.CoverUnannounced(spec, args)
	switch {
	case !reachesUndeclaredKeys(spec):
		for _, key := range l.placer.Keys(spec, args) {
			r.CoverKey(l.tier.Hash(args[key.Index]))
		}
	case shard == nil:
		l.cache.AddUnknown(&r.ticket, nil)
	default:
		l.cache.AddUnknown(&r.ticket, shard)
	}
}

// reachesUndeclaredKeys reports whether a command may read or write keys that its
// arguments do not name.
func reachesUndeclaredKeys(spec *command.Spec) bool {
	return spec.Route == command.RouteScript || spec.ID == command.Sort || spec.ID == command.SortRO ||
		spec.Route == command.RouteFleet && spec.Categories&command.CategoryKeyspace != 0
}

// Hold makes the client's later commands wait until the request has ended. A request
// needs it if it sends anything late, or in a way that they could overtake.
func (r *Request) Hold() {
	r.holding = true
	r.client.conn.Hold()
}

// HoldLateWrite is Hold for a request that may then write. It goes on if its client
// leaves, and a move must wait for it.
func (r *Request) HoldLateWrite() {
	r.Hold()
	l := r.client.loop
	l.lateWrites[r] = l.loop.Time()
}

// Send is a deliver.Sender for the request's commands.
func (r *Request) Send(shard *router.Shard, raw []byte, to link.Receiver) {
	r.client.shards.SendAs(r.writes, shard, raw, to)
}

// SendKey sends a command of the request to whoever holds a key.
func (r *Request) SendKey(key, raw []byte, to link.Receiver) {
	r.Send(r.client.shards.Locate(key), raw, to)
}

// SendWhole opens a reserved request on one key, and sends it.
func (r *Request) SendWhole(key []byte, hash localcache.Hash, raw []byte) {
	if r.Open(r.spec.Flags) {
		r.CoverKey(hash)
	}
	shards := r.client.shards
	shards.SendAs(r.writes, shards.Locate(key), raw, r)
}

func (r *Request) carryOut(p plan.Plan, send deliver.Sender) {
	deliver.Collect(p.Steps, send, func(replies [][]byte) {
		r.Answer(func(out *resp.Writer) { p.Merge(replies, out) })
	})
}

// Receive gives the client its reply and ends the request.
func (r *Request) Receive(frame []byte) {
	c, reply, was := r.client, r.reply, r.state
	l := c.loop
	if was.swaps {
		l.tier.Resume(reactor.Now)
	}
	if was.opened {
		l.cache.Close(&r.ticket)
	}
	if was.holding {
		delete(l.lateWrites, r)
	}
	r.client, r.reply, r.state = nil, nil, state{}
	if len(l.spare) < maxSpare {
		l.spare = append(l.spare, r)
	}
	reply.Send(frame)
	if was.atEnd != nil {
		was.atEnd()
	}
	if was.holding {
		c.conn.Release()
	}
}

// Answer is Receive for a reply that is still to be written.
func (r *Request) Answer(write func(out *resp.Writer)) {
	l := r.client.loop
	out := resp.Writer{Buf: l.encoded, RESP3: r.client.conn.RESP3()}
	l.encoded = nil
	write(&out)
	r.Receive(out.Buf)
	if cap(out.Buf) <= maxKeptScratch {
		l.encoded = out.Buf[:0]
	}
}

// Fail is Receive for an error.
func (r *Request) Fail(text string) { r.Answer(func(out *resp.Writer) { out.Error(text) }) }

// Waiter returns a reserved read of one key as what waits for the hot tier.
func (r *Request) Waiter() localcache.Waiter { return (*waitingRead)(r) }

type waitingRead Request

func (w *waitingRead) Read() (raw []byte, resp3 bool) {
	return w.reply.Command(), w.client.conn.RESP3()
}

func (w *waitingRead) Receive(frame []byte) { (*Request)(w).Receive(frame) }

func (w *waitingRead) Forward() {
	raw := w.reply.Command()
	key := resp.Arguments(raw)[w.spec.FirstKey]
	(*Request)(w).SendWhole(key, w.client.loop.tier.Hash(key), raw)
}
