package proxy

import (
	"time"

	"warmfront/internal/net/link"
	"warmfront/router"
)

// maxLoanIdle is how long a link that was given back is kept for the next borrower.
const maxLoanIdle = 10 * time.Second

// loanKind is the state that a borrowed link is in, and must be given back in.
type loanKind struct {
	shard   *router.Shard
	db      int
	resp3   bool
	patient bool   // no timeout applies
	rights  string // the ACL rules it is limited to; empty for the proxy's own
}

// shelf is where idle loans of the kind are kept. The slots of a cluster's node share one.
func (kind loanKind) shelf() loanKind {
	kind.shard = kind.shard.Node()
	return kind
}

// loan is a link that one client has to itself, for what would block or change a
// shared one. It is good for one connection, whose state cannot be made again.
type loan struct {
	*link.Link
	kind     loanKind
	lost     bool
	clientID string // on the shard, once known
	idleFrom int64
}

// borrow returns a link of that kind, except that it may not be limited to the
// rights yet: see restrict.
func (l *loop) borrow(kind loanKind) *loan {
	for idle := l.idleLoans[kind.shelf()]; len(idle) > 0; {
		lent := idle[len(idle)-1]
		idle = idle[:len(idle)-1]
		if l.idleLoans[kind.shelf()] = idle; !lent.lost {
			lent.kind = kind
			return lent
		}
	}
	kind.rights = ""
	lent := &loan{kind: kind}
	lent.Link = l.pool.NewLink(kind.shard, link.Options{
		RESP3: kind.resp3, DB: kind.db, Patient: kind.patient, OnLoss: func(error) { lent.lost = true },
	})
	return lent
}

// giveBack ends a loan. What was sent on it may still be unanswered, but not blocked.
func (l *loop) giveBack(lent *loan) {
	if lent.lost {
		lent.Retire()
		return
	}
	lent.idleFrom = l.worker.Loop().Time()
	l.idleLoans[lent.kind.shelf()] = append(l.idleLoans[lent.kind.shelf()], lent)
}

func (l *loop) closeIdleLoans() {
	now := l.worker.Loop().Time()
	for kind, idle := range l.idleLoans {
		for len(idle) > 0 && time.Duration(now-idle[0].idleFrom) > maxLoanIdle {
			idle[0].Retire()
			idle = idle[1:]
		}
		if l.idleLoans[kind] = idle; len(idle) == 0 {
			delete(l.idleLoans, kind)
		}
	}
}

// loanKind returns the kind of link that stands in for the client's shared one.
func (c *client) loanKind(shard *router.Shard) loanKind {
	return loanKind{shard: shard, db: c.DB(), resp3: c.RESP3()}
}

// sendAside is a sender that uses a link of its own, without a timeout.
func (c *client) sendAside(shard *router.Shard, raw []byte, to link.Receiver) {
	lent := c.loop.borrow(loanKind{shard: shard, resp3: c.RESP3(), patient: true})
	lent.Send(raw, link.Func(func(frame []byte) {
		c.loop.giveBack(lent)
		to.Receive(frame)
	}))
}

// send is a sender on the borrowed link.
func (lent *loan) send(_ *router.Shard, raw []byte, to link.Receiver) { lent.Send(raw, to) }
