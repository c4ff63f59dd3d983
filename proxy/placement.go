package proxy

import (
	"fmt"

	"warmfront/internal/command"
	"warmfront/router"
)

// maxQuotedKey is how much of a key an error repeats.
const maxQuotedKey = 128

// placement is the one shard of some keys, or two of them that prove there is none.
// The keys are borrowed.
type placement struct {
	shard, other  *router.Shard
	key, otherKey []byte
}

// place adds a command's keys to p, and reports whether all still share a shard.
func (c *client) place(p *placement, spec *command.Spec, args [][]byte) bool {
	for _, key := range c.loop.keysOf(spec, args) {
		if !p.add(c.locate(args[key.Index]), args[key.Index]) {
			return false
		}
	}
	return p.other == nil
}

// add reports whether a key is on the same shard as those before it.
func (p *placement) add(shard *router.Shard, key []byte) bool {
	if p.shard == nil {
		p.shard, p.key = shard, key
	} else if shard != p.shard && p.other == nil {
		p.other, p.otherKey = shard, key
	}
	return shard == p.shard
}

// shardOf returns the shard of p's keys. With no keys, as in a malformed command,
// it is the home of the empty key, which is on the right shard for a pinned database.
func (c *client) shardOf(p *placement) *router.Shard {
	if p.shard == nil {
		return c.locate(nil)
	}
	return p.shard
}

// crossSlotError is the refusal of a command that must be atomic and spans shards.
func (p *placement) crossSlotError(spec *command.Spec) string {
	remedies := "give them one {hash tag}, or keep them together with pin or pin-db"
	if spec.ID == command.Exec {
		remedies += ", or set cross-shard-multi split"
	}
	return fmt.Sprintf("CROSSSLOT %s needs its keys on one shard, but %.*q is on %s and %.*q is on %s; %s",
		spec.Title(), maxQuotedKey, p.key, p.shard.Name(), maxQuotedKey, p.otherKey, p.other.Name(), remedies)
}
