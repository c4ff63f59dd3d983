package proxy

import (
	"bytes"
	"fmt"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/router"
)

// maxQuotedKey is how much of a key an error repeats.
const maxQuotedKey = 128

// placement is the one shard of some keys, or two of them that prove there is none.
// The keys are borrowed.
type placement struct {
	shard, other  *router.Shard
	key, otherKey []byte
	apart         bool // other may be nil all the same: otherKey is then a pattern
}

// place adds the keys of a command in a database to p, and reports whether all
// still share a shard.
func (c *client) place(p *placement, db int, spec *command.Spec, args [][]byte) bool {
	table, targetDB := c.table(), c.targetDB(db, spec, args)
	for _, key := range c.loop.keysOf(spec, args) {
		keyDB := db
		if spec.ID == command.Copy && key.Index == 2 {
			keyDB = targetDB
		}
		if !p.add(table.Locate(keyDB, args[key.Index]), args[key.Index]) {
			return false
		}
	}
	switch spec.ID {
	case command.Move:
		p.add(table.Locate(targetDB, args[1]), args[1])
	case command.Sort, command.SortRO:
		for _, pattern := range sortPatterns(args) {
			prefix, _, _ := bytes.Cut(pattern, []byte("*"))
			p.add(table.Holding(db, prefix), pattern)
		}
	default:
	}
	return !p.apart
}

// add reports whether a key is on the same shard as those before it.
func (p *placement) add(shard *router.Shard, key []byte) bool {
	if p.shard == nil {
		p.shard, p.key = shard, key
	} else if shard != p.shard && !p.apart {
		p.apart, p.other, p.otherKey = true, shard, key
	}
	return shard == p.shard
}

// shardOf returns the shard of p's keys. With no keys, as in a malformed command,
// it is the home of the empty key, which is the right shard for a pinned database.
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
	if _, isSlot := p.shard.Slot(); isSlot {
		return fmt.Sprintf("CROSSSLOT a Redis Cluster needs the keys of %s in one slot, and %.*q and %.*q are not; give them one {hash tag}",
			spec.Title(), maxQuotedKey, p.key, maxQuotedKey, p.otherKey)
	}
	elsewhere := "matches keys on several"
	if p.other != nil {
		elsewhere = "is on " + p.other.Name()
	}
	return fmt.Sprintf("CROSSSLOT %s needs its keys on one shard, but %.*q is on %s and %.*q %s; %s",
		spec.Title(), maxQuotedKey, p.key, p.shard.Name(), maxQuotedKey, p.otherKey, elsewhere, remedies)
}

// targetDB returns the database that MOVE or COPY writes to, and otherwise db.
func (c *client) targetDB(db int, spec *command.Spec, args [][]byte) int {
	var named []byte
	if spec.ID == command.Move {
		named = args[2]
	}
	for i := 3; spec.ID == command.Copy && i+1 < len(args); i++ {
		if command.IsWord(args[i], "db") {
			i++
			named = args[i]
		}
	}
	if target, ok := c.parseDB(named); ok {
		return target
	}
	return db
}

// parseDB reads the number of a database that exists.
func (c *client) parseDB(arg []byte) (int, bool) {
	db, ok := num.ParseInt(arg)
	return int(db), ok && db >= 0 && db < int64(c.loop.server.config.Current().Databases)
}

// sortPatterns returns the patterns by which SORT looks up other keys.
func sortPatterns(args [][]byte) (patterns [][]byte) {
	for i := 2; i+1 < len(args); i++ {
		switch {
		case command.IsWord(args[i], "limit"):
			i += 2
		case command.IsWord(args[i], "store"):
			i++
		case command.IsWord(args[i], "by"), command.IsWord(args[i], "get"):
			if i++; bytes.IndexByte(args[i], '*') >= 0 {
				patterns = append(patterns, args[i])
			}
		}
	}
	return patterns
}
