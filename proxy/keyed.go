package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/localcache"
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
		cache.Prefetch(&c.requests.Hot, c.conn.Upcoming)
		decision = cache.Decide(&c.requests.Hot, spec, cmd, c.conn.DB(), key, hash)
	}
	switch decision.Verdict {
	case localcache.Answer:
		cache.Answer(decision, spec, cmd, c.conn.Out())
	case localcache.Wait:
		cache.Park(decision, &c.requests.Hot, c.requests.Reserve(spec).Waiter())
	default:
		r := c.requests.Reserve(spec)
		r.CoverUnannounced(spec, cmd.Args)
		r.SendWhole(key, hash, cmd.Raw)
	}
	cache.Sample(c.conn.DB(), key, spec.Is(command.FlagWrite))
	return true
}

// mayReadLocally is false under WATCH, where a read must be as new as the watch.
func (c *client) mayReadLocally() bool { return !c.txn.Watching() }

// mustDrain reports whether a read is to be offered again once the client's earlier
// commands are answered, so that the hot tier can serve it.
func (c *client) mustDrain() bool { return c.requests.Hot.ShouldDrain() && !c.conn.AwaitAnswers() }
