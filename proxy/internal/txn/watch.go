package txn

import (
	"bytes"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// watch is a client's WATCH. If that is lost, the transaction fails as if a key had changed.
type watch struct {
	*deliver.Watch
	keys []watchedKey
	// displaced says that a key has left the watch's shard, or is about to.
	displaced bool
}

type watchedKey struct {
	db   int
	name []byte
}

// Watching reports whether the connection has a WATCH, which its reads must be as new as.
func (c *Client) Watching() bool { return c.watch != nil }

// Watched counts the different keys of the connection's WATCH.
func (c *Client) Watched() int {
	if c.watch == nil {
		return 0
	}
	type place struct {
		db   int
		name string
	}
	keys := map[place]bool{}
	for _, key := range c.watch.keys {
		keys[place{key.db, string(key.name)}] = true
	}
	return len(keys)
}

// Follow dooms the transaction if a table has a watched key elsewhere, or holds it.
func (c *Client) Follow(next *router.Table) {
	if w := c.watch; w != nil {
		w.displaced = w.displaced || slices.ContainsFunc(w.keys, func(key watchedKey) bool {
			return next.Passage(key.db, key.name) == router.Held || next.Locate(key.db, key.name) != w.Shard()
		})
	}
}

// Watch serves WATCH and UNWATCH. It returns false to be offered the command again.
func (c *Client) Watch(spec *command.Spec, cmd *resp.Command) bool {
	switch {
	case spec.ID == command.Unwatch:
		c.Unwatch()
		c.conn.Out().OK()
		return true
	case c.conn.InMulti():
		c.conn.Out().Error("ERR WATCH inside MULTI is not allowed")
		return true
	case c.watch != nil && c.watch.displaced:
		c.conn.Out().OK() // EXEC will fail whatever is watched
		return true
	case !c.conn.AwaitAnswers():
		return false
	}
	home, db := c.watchedPlacement(), c.shards.State().DB
	if !c.loop.Placer.Place(&home, db, spec, cmd.Args) {
		c.refusedWatch = home.CrossSlotError(spec)
		c.conn.Reject(spec, c.refusedWatch)
		return true
	}
	if c.watch == nil {
		c.watch = &watch{Watch: c.shards.Watch(home.Shard())}
	}
	for _, key := range cmd.Args[1:] {
		c.watch.keys = append(c.watch.keys, watchedKey{db, bytes.Clone(key)})
	}
	if c.watch.Lost() {
		c.conn.Out().OK() // EXEC will fail whatever is watched
		return true
	}
	r := c.requests.Begin(home.Shard(), spec, cmd.Args)
	r.Hold()
	c.watch.Add(cmd.Raw, func(replies [][]byte) { r.Answer(func(out *resp.Writer) { merge.First(replies, out) }) })
	return true
}

// watchedPlacement starts a placement with the watched keys, if there are any.
func (c *Client) watchedPlacement() plan.Placement {
	if c.watch == nil {
		return plan.Placement{}
	}
	return plan.At(c.watch.Shard(), c.watch.keys[0].name)
}

// Unwatch ends the client's WATCH.
func (c *Client) Unwatch() {
	w := c.watch
	if c.watch, c.refusedWatch = nil, ""; w != nil {
		w.End()
	}
}
