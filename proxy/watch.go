package proxy

import (
	"bytes"
	"slices"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// watch is a client's WATCH, which lives on a borrowed link until EXEC. If that
// link is lost, the transaction fails as if a key had changed.
type watch struct {
	loan *loan
	keys []watchedKey
	// displaced says that a key has left the loan's shard, or is about to.
	displaced bool
}

type watchedKey struct {
	db   int
	name []byte
}

// follow dooms the transaction if the table has a watched key elsewhere, or holds it.
func (w *watch) follow(next *router.Table) {
	w.displaced = w.displaced || slices.ContainsFunc(w.keys, func(key watchedKey) bool {
		return next.Passage(key.db, key.name) == router.Held || next.Locate(key.db, key.name) != w.loan.kind.shard
	})
}

func (c *client) runWatch(spec *command.Spec, cmd *resp.Command) bool {
	switch {
	case spec.ID == command.Unwatch:
		c.Unwatch()
		c.Out().OK()
		return true
	case c.InMulti():
		c.Out().Error("ERR WATCH inside MULTI is not allowed")
		return true
	case c.watch != nil && c.watch.displaced:
		c.Out().OK() // EXEC will fail whatever is watched
		return true
	case !c.AwaitAnswers():
		return false
	}
	home := c.watchedPlacement()
	if !c.place(&home, c.DB(), spec, cmd.Args) {
		c.refusedWatch = home.crossSlotError(spec)
		c.Reject(spec, c.refusedWatch)
		return true
	}
	if c.watch == nil {
		c.watch = &watch{loan: c.loop.borrow(c.loanKind(home.shard))}
	}
	for _, key := range cmd.Args[1:] {
		c.watch.keys = append(c.watch.keys, watchedKey{c.DB(), bytes.Clone(key)})
	}
	lent, steps := c.watch.loan, []step{{raw: cmd.Raw}}
	if lent.lost {
		c.Out().OK() // EXEC will fail whatever is watched
		return true
	}
	if lent.kind.db != c.DB() {
		steps = []step{{raw: selectCommand(c.DB())}, steps[0], {raw: selectCommand(lent.kind.db)}}
	}
	r := c.begin(home.shard, spec, cmd.Args)
	r.hold()
	collect(steps, lent.send, func(replies [][]byte) {
		if slices.ContainsFunc(replies, resp.IsError) {
			lent.Close()
		}
		if c.redirectsWatch(lent, replies[0]) {
			replies[0] = []byte("+OK\r\n")
		}
		r.answer(func(out *resp.Writer) { merge.First(replies, out) })
	})
	return true
}

// watchedPlacement starts a placement with the watched keys, if there are any.
func (c *client) watchedPlacement() placement {
	if c.watch == nil {
		return placement{}
	}
	return placement{shard: c.watch.loan.kind.shard, key: c.watch.keys[0].name}
}

// Unwatch ends the client's WATCH.
func (c *client) Unwatch() {
	c.refusedWatch = ""
	if c.watch == nil {
		return
	}
	lent := c.watch.loan
	if c.watch = nil; lent.Waiting() > 0 {
		lent.Close() // only a client that has gone leaves a command behind
	}
	if !lent.lost {
		lent.Send(resp.AppendStrings(nil, "UNWATCH"), link.Func(func(frame []byte) {
			if resp.IsError(frame) {
				lent.Close()
			}
			c.loop.giveBack(lent)
		}))
	}
}

func selectCommand(db int) []byte { return resp.AppendStrings(nil, "SELECT", strconv.Itoa(db)) }
