package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/session"
)

const maxSpareRequests = 8192

// request is a client's command that shards will answer. However the answer is
// obtained, it starts with begin and ends with Receive, so whatever must happen
// around every read or write belongs in those two.
type request struct {
	client *client
	reply  *session.Reply
	spec   *command.Spec
}

// begin reserves the reply of the client's current command.
func (c *client) begin(spec *command.Spec, _ [][]byte) *request {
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

// Receive gives the client its reply and ends the request.
func (r *request) Receive(frame []byte) {
	l, reply := r.client.loop, r.reply
	r.client, r.reply = nil, nil
	if len(l.spareRequests) < maxSpareRequests {
		l.spareRequests = append(l.spareRequests, r)
	}
	reply.Send(frame)
}
