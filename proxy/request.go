package proxy

import (
	"bytes"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/router"
)

const maxSpareRequests = 8192

// request is a client's command whose answer comes later. However shards produce
// that answer, the request starts with begin and ends with Receive, which between
// them keep the hot tier coherent.
type request struct {
	client *client
	reply  *session.Reply
	spec   *command.Spec
	ticket localcache.Ticket
	requestState
}

// requestState is the part of a request that starts from zero each time.
type requestState struct {
	opened  bool
	writes  bool
	holding bool // the client's later commands wait for it
	swaps   bool // it has suspended the hot tier
	// gathered is what it counts in the loop's gatherQueue.
	gathered int64
}

// begin reserves the reply of the client's current command, which must then be
// sent. shard is where it will run, or nil if that is several.
func (c *client) begin(shard *router.Shard, spec *command.Spec, args [][]byte) *request {
	r := c.reserve(spec)
	r.open(spec.Flags)
	r.cover(shard, spec, args)
	return r
}

// reserve is begin for a caller that opens the request itself, if it needs to.
func (c *client) reserve(spec *command.Spec) *request {
	l := c.loop
	var r *request
	if last := len(l.spareRequests) - 1; last >= 0 {
		r, l.spareRequests = l.spareRequests[last], l.spareRequests[:last]
	} else {
		r = new(request)
	}
	r.client, r.reply, r.spec = c, c.Reserve(), spec
	return r
}

// open tells the hot tier that commands with these flags are about to be sent for
// the request, and reports whether it needs to be told their keys.
func (r *request) open(flags command.Flags) bool {
	r.opened, r.writes = true, flags&(command.FlagWrite|command.FlagMayReplicate) != 0
	return r.client.loop.cache.Open(&r.ticket, &r.client.hot, r.writes)
}

// cover tells the hot tier the keys of one command of an open request.
func (r *request) cover(shard *router.Shard, spec *command.Spec, args [][]byte) {
	l := r.client.loop
	if spec.ID == command.SwapDB && !r.swaps {
		r.swaps = true // Redis announces no invalidation for it
		l.server.tier.Suspend()
	}
	if changesUnannounced(spec, args) {
		r.ticket.Unannounced()
	}
	switch {
	case !reachesUndeclaredKeys(spec):
		for _, key := range l.keysOf(spec, args) {
			l.cache.Add(&r.ticket, l.server.tier.Hash(args[key.Index]))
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

// hold makes the client's later commands wait until the request has ended. A
// request needs it if it sends anything late, or on another link than the shared one.
func (r *request) hold() {
	r.holding = true
	r.client.Hold()
}

// send sends a command for the request on the client's shared link.
func (r *request) send(shard *router.Shard, raw []byte, to link.Receiver) {
	c := r.client
	if slot, ok := shard.Slot(); ok {
		c.enqueue(slot, errand{raw: bytes.Clone(raw), resp3: c.RESP3(), writes: r.writes, to: to})
		return
	}
	shared := c.link(shard)
	r.noteLink(shard, shared)
	shared.Send(raw, to)
}

// noteLink remembers, for WAIT, that the request is about to be sent on a link.
func (r *request) noteLink(shard *router.Shard, l *link.Link) {
	if r.writes {
		r.client.noteWrite(shard, l)
	}
}

// Receive gives the client its reply and ends the request.
func (r *request) Receive(frame []byte) {
	c, reply, state := r.client, r.reply, r.requestState
	l := c.loop
	if state.swaps {
		l.server.tier.Resume(reactor.Now)
	}
	if state.opened {
		l.cache.Close(&r.ticket)
	}
	if state.holding {
		delete(l.drain.lateWrites, r)
	}
	r.client, r.reply, r.requestState = nil, nil, requestState{}
	if len(l.spareRequests) < maxSpareRequests {
		l.spareRequests = append(l.spareRequests, r)
	}
	reply.Send(frame)
	if state.gathered > 0 {
		l.gatherings.release(state.gathered)
	}
	if state.holding {
		c.Release()
	}
}

// answer is Receive for a reply that is still to be written.
func (r *request) answer(write func(out *resp.Writer)) {
	l := r.client.loop
	out := resp.Writer{Buf: l.encoded, RESP3: r.client.RESP3()}
	l.encoded = nil
	write(&out)
	r.Receive(out.Buf)
	if cap(out.Buf) <= maxKeptScratch {
		l.encoded = out.Buf[:0]
	}
}

// fail is Receive for an error.
func (r *request) fail(text string) { r.answer(func(out *resp.Writer) { out.Error(text) }) }
