package deliver

import (
	"time"

	"warmfront/internal/net/link"
	"warmfront/router"
)

// maxIdle is how long a link that was given back is kept for the next borrower.
const maxIdle = 10 * time.Second

// linkKind is the state that a borrowed link is in, and must be given back in.
type linkKind struct {
	State
	shard   *router.Shard
	patient bool   // no timeout applies
	rights  string // the ACL rules it is limited to; empty for the proxy's own
}

// shelf is where idle links of the kind are kept. The slots of a cluster's node share one.
func (kind linkKind) shelf() linkKind {
	kind.shard = kind.shard.Node()
	return kind
}

// borrowedLink is one that a client has to itself, for what would block or change a
// shared one. It is good for one connection, whose state cannot be made again.
type borrowedLink struct {
	*link.Link
	kind     linkKind
	lost     bool
	clientID string // on the shard, once known
	idleFrom int64
}

// borrow returns a link of that kind, except that it may not be limited to the
// rights yet: see restrict.
func (p *Pool) borrow(kind linkKind) *borrowedLink {
	for idle := p.idle[kind.shelf()]; len(idle) > 0; {
		b := idle[len(idle)-1]
		idle = idle[:len(idle)-1]
		if p.idle[kind.shelf()] = idle; !b.lost {
			b.kind = kind
			return b
		}
	}
	kind.rights = ""
	b := &borrowedLink{kind: kind}
	b.Link = p.NewLink(kind.shard, link.Options{
		RESP3: kind.RESP3, DB: kind.DB, Patient: kind.patient, OnLoss: func(error) { b.lost = true },
	})
	return b
}

// giveBack takes a borrowed link back. What was sent on it may still be unanswered, but not blocked.
func (p *Pool) giveBack(b *borrowedLink) {
	if b.lost {
		b.Retire()
		return
	}
	b.idleFrom = p.loop.Time()
	p.idle[b.kind.shelf()] = append(p.idle[b.kind.shelf()], b)
}

// CloseIdle closes the links that nobody has borrowed for a while.
func (p *Pool) CloseIdle() {
	now := p.loop.Time()
	for kind, idle := range p.idle {
		for len(idle) > 0 && time.Duration(now-idle[0].idleFrom) > maxIdle {
			idle[0].Retire()
			idle = idle[1:]
		}
		if p.idle[kind] = idle; len(idle) == 0 {
			delete(p.idle, kind)
		}
	}
}

// send is a Sender on the link.
func (b *borrowedLink) send(_ *router.Shard, raw []byte, to link.Receiver) { b.Send(raw, to) }
