package proxy

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/localcache"
	"warmfront/router"
)

// runKeyed serves a command on one key, from the hot tier if it can. It returns
// false to be offered the command again.
func (c *client) runKeyed(spec *command.Spec, cmd *resp.Command) bool {
	cache, key := c.loop.cache, cmd.Args[spec.FirstKey]
	hash := c.loop.server.tier.Hash(key)
	var decision localcache.Decision
	if spec.Is(command.FlagCacheable) && c.mayReadLocally() {
		if c.mustDrain() {
			return false
		}
		cache.Prefetch(&c.hot, c.Upcoming)
		decision = cache.Decide(&c.hot, spec, cmd, c.DB(), key, hash)
	}
	switch decision.Verdict {
	case localcache.Answer:
		cache.Answer(decision, spec, cmd, c.Out())
	case localcache.Wait:
		cache.Park(decision, &c.hot, (*waitingRead)(c.reserve(spec)))
	default:
		r := c.reserve(spec)
		if changesUnannounced(spec, cmd.Args) {
			r.ticket.Unannounced()
		}
		r.sendKeyed(key, hash, cmd.Raw)
	}
	cache.Sample(c.DB(), key, spec.Is(command.FlagWrite))
	return true
}

// mayReadLocally is false under WATCH, where a read must be as new as the watch.
func (c *client) mayReadLocally() bool { return c.watch == nil }

// mustDrain reports whether a read is to be offered again once the client's earlier
// commands are answered, so that the hot tier can serve it.
func (c *client) mustDrain() bool { return c.hot.ShouldDrain() && !c.AwaitAnswers() }

// changesUnannounced reports whether a command may change a value on Redis with no
// invalidation. A BITFIELD whose writes all fail pads the string with zeros, or creates
// it; PFDEBUG makes a sketch dense.
func changesUnannounced(spec *command.Spec, args [][]byte) bool {
	return spec.ID == command.PFDebug || spec.ID == command.BitField && slices.ContainsFunc(args[2:], isFail)
}

func isFail(arg []byte) bool { return command.IsWord(arg, "fail") }

// sendKeyed forwards a reserved request on one key.
func (r *request) sendKeyed(key []byte, hash localcache.Hash, raw []byte) {
	c := r.client
	if r.open(r.spec.Flags) {
		c.loop.cache.Add(&r.ticket, hash)
	}
	r.send(c.locate(key), raw, r)
}

// sample counts the keys of a command that runKeyed does not see.
func (c *client) sample(db int, spec *command.Spec, args [][]byte) {
	for _, key := range c.loop.keysOf(spec, args) {
		c.loop.cache.Sample(db, args[key.Index], key.Access&command.AccessWrite != 0)
	}
}

// waitingRead is a request as a localcache.Waiter.
type waitingRead request

func (w *waitingRead) Read() (raw []byte, resp3 bool) { return w.reply.Command(), w.client.RESP3() }

func (w *waitingRead) Receive(frame []byte) { (*request)(w).Receive(frame) }

func (w *waitingRead) Forward() {
	raw := w.reply.Command()
	key := resp.Arguments(raw)[w.spec.FirstKey]
	(*request)(w).sendKeyed(key, w.client.loop.server.tier.Hash(key), raw)
}

// cacheHost is a loop as a localcache.Host.
type cacheHost struct {
	*reactor.Loop
	loop *loop
}

func (cacheHost) Now() int64 { return reactor.Now() }

func (h cacheHost) Background(work, then func()) { h.loop.background(work, then) }

func (h cacheHost) Source(db int, key []byte) localcache.Shard {
	if !h.loop.passes(db, key) {
		return nil
	}
	return h.loop.pool.Table().Locate(db, key)
}

func (h cacheHost) Connect(shard localcache.Shard, options link.Options) localcache.Link {
	routed, _ := shard.(*router.Shard) // it came from Source
	return h.loop.pool.NewLink(routed, options)
}
