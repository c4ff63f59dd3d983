package deliver

import (
	"slices"

	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/router"
)

// Watch is a WATCH on one shard. It lives on a borrowed link until its transaction or End.
type Watch struct {
	client *Client
	link   *borrowedLink
}

// Watch returns one that has no key yet. What is sent for it may overtake earlier commands.
func (c *Client) Watch(shard *router.Shard) *Watch {
	return &Watch{c, c.pool.borrow(linkKind{State: c.State(), shard: shard})}
}

// Shard returns where the keys are watched.
func (w *Watch) Shard() *router.Shard { return w.link.kind.shard }

// Lost reports whether changes may have gone unseen.
func (w *Watch) Lost() bool { return w.link.lost }

// Add sends a WATCH command for the connection's database. Of the replies that done is
// given, the first error counts, or else the first.
func (w *Watch) Add(raw []byte, done func(replies [][]byte)) {
	b, steps := w.link, []Step{{Raw: raw}}
	if db := w.client.conn.DB(); b.kind.DB != db {
		steps = []Step{{Raw: selectCommand(db)}, steps[0], {Raw: selectCommand(b.kind.DB)}}
	}
	Collect(steps, b.send, func(replies [][]byte) {
		if slices.ContainsFunc(replies, resp.IsError) {
			b.Close()
		}
		if w.client.pool.redirectsWatch(b, replies[0]) {
			replies[0] = []byte("+OK\r\n")
		}
		done(replies)
	})
}

// NewTransaction returns the empty transaction that ends the watch.
func (w *Watch) NewTransaction() *Transaction {
	kind := w.link.kind
	return &Transaction{client: w.client, shard: kind.shard, watched: w.link, base: kind.State, state: kind.State}
}

// End is UNWATCH.
func (w *Watch) End() {
	b := w.link
	if b.Waiting() > 0 {
		b.Close() // only a client that has gone leaves a command behind
	}
	if !b.lost {
		b.Send(resp.AppendStrings(nil, "UNWATCH"), link.Func(func(frame []byte) {
			if resp.IsError(frame) {
				b.Close()
			}
			w.client.pool.giveBack(b)
		}))
	}
}

// redirectsWatch reports whether a reply on a WATCH's own link says that the keys are
// moving. The watch cannot follow them, so the transaction fails as if one had changed.
func (p *Pool) redirectsWatch(b *borrowedLink, frame []byte) bool {
	redirected := p.table.FrontsCluster() && isRedirection(frame)
	if redirected {
		p.heed(b.kind.shard, frame)
	}
	return redirected
}
