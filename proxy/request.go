package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/resp"
	"warmfront/internal/session"
	"warmfront/localcache"
	"warmfront/router"
)

const maxSpareRequests = 8192

// request is a client's command whose answer comes later. However shards produce
// that answer, the request starts with begin and ends with Receive, which between
// them keep the hot tier coherent.
type request struct {
	client   *client
	reply    *session.Reply
	spec     *command.Spec
	ticket   localcache.Ticket
	ticketed bool
}

// begin reserves the reply of the client's current command, which must then be
// sent. shard is where it will run, or nil if that is several.
func (c *client) begin(shard *router.Shard, spec *command.Spec, args [][]byte) *request {
	r := c.reserve(spec)
	if r.open(spec.Flags) {
		r.cover(shard, spec, args)
	}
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
	r.ticketed = true
	return r.client.loop.cache.Open(&r.ticket, &r.client.hot, flags&(command.FlagWrite|command.FlagMayReplicate) != 0)
}

// cover tells the hot tier the keys of one command of an open request.
func (r *request) cover(shard *router.Shard, spec *command.Spec, args [][]byte) {
	l := r.client.loop
	switch {
	case !reachesUndeclaredKeys(spec):
	case shard == nil:
		l.cache.AddUnknown(&r.ticket, nil)
		return
	default:
		l.cache.AddUnknown(&r.ticket, shard)
		return
	}
	for _, key := range l.keysOf(spec, args) {
		l.cache.Add(&r.ticket, l.server.tier.Hash(args[key.Index]))
	}
}

// reachesUndeclaredKeys reports whether a command may read or write keys that its
// arguments do not name.
func reachesUndeclaredKeys(spec *command.Spec) bool {
	return spec.Route == command.RouteScript || spec.ID == command.Sort || spec.ID == command.SortRO ||
		spec.Route == command.RouteFleet && spec.Categories&command.CategoryKeyspace != 0
}

// Receive gives the client its reply and ends the request.
func (r *request) Receive(frame []byte) {
	l, reply := r.client.loop, r.reply
	if r.ticketed {
		l.cache.Close(&r.ticket)
	}
	r.client, r.reply, r.ticketed = nil, nil, false
	if len(l.spareRequests) < maxSpareRequests {
		l.spareRequests = append(l.spareRequests, r)
	}
	reply.Send(frame)
}

// parse returns the arguments of a command that the proxy has parsed or made before.
func parse(raw []byte) *resp.Command {
	var parser resp.Parser
	cmd := new(resp.Command)
	_, _ = parser.Parse(raw, &resp.Limits{MaxBulk: int64(len(raw))}, cmd)
	return cmd
}
