package plan

import (
	"bytes"
	"fmt"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/config"
	"warmfront/proxy/internal/deliver"
	"warmfront/router"
)

const (
	// maxQuotedKey is how much of a key an error repeats.
	maxQuotedKey = 128
	// maxKeptKeys bounds the scratch space that one huge command leaves behind.
	maxKeptKeys = 1 << 16
)

// Placer places keys by the table of one event loop.
type Placer struct {
	pool   *deliver.Pool
	config *config.Store
	keys   []command.Key
}

// NewPlacer returns that of a loop.
func NewPlacer(pool *deliver.Pool, cfg *config.Store) *Placer {
	return &Placer{pool: pool, config: cfg}
}

// Keys returns where a command's keys are. The next call reuses the slice.
func (pl *Placer) Keys(spec *command.Spec, args [][]byte) []command.Key {
	if cap(pl.keys) > maxKeptKeys {
		pl.keys = nil
	}
	pl.keys = spec.Keys(args, pl.keys[:0])
	return pl.keys
}

// Placement is the one shard of some keys, or two of them that prove there is none.
// The keys are borrowed.
type Placement struct {
	shard, other  *router.Shard
	key, otherKey []byte
	apart         bool // other may be nil all the same: otherKey is then a pattern
}

// Place adds the keys of a command in a database to p, and reports whether all
// still share a shard.
func (pl *Placer) Place(p *Placement, db int, spec *command.Spec, args [][]byte) bool {
	table, targetDB := pl.pool.Table(), pl.TargetDB(db, spec, args)
	for _, key := range pl.Keys(spec, args) {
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
		for _, pattern := range SortPatterns(args) {
			prefix, _, _ := bytes.Cut(pattern, []byte("*"))
			p.add(table.Holding(db, prefix), pattern)
		}
	default:
	}
	return !p.apart
}

// add reports whether a key is on the same shard as those before it.
func (p *Placement) add(shard *router.Shard, key []byte) bool {
	if p.shard == nil {
		p.shard, p.key = shard, key
	} else if shard != p.shard && !p.apart {
		p.apart, p.other, p.otherKey = true, shard, key
	}
	return shard == p.shard
}

// At returns the placement of one key that is known to be on a shard.
func At(shard *router.Shard, key []byte) Placement { return Placement{shard: shard, key: key} }

// Shard returns that of the first key, or nil if there is none.
func (p *Placement) Shard() *router.Shard { return p.shard }

// Home returns the shard of p's keys. With no keys, as in a malformed command, it is
// that of the empty key, which is the right shard for a pinned database.
func (pl *Placer) Home(p *Placement, db int) *router.Shard {
	if p.shard == nil {
		return pl.pool.Table().Locate(db, nil)
	}
	return p.shard
}

// CrossSlotError is the refusal of a command that must be atomic and spans shards.
func (p *Placement) CrossSlotError(spec *command.Spec) string {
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

// TargetDB returns the database that MOVE or COPY writes to, and otherwise db.
func (pl *Placer) TargetDB(db int, spec *command.Spec, args [][]byte) int {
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
	if target, ok := pl.ParseDB(named); ok {
		return target
	}
	return db
}

// ParseDB reads the number of a database that exists.
func (pl *Placer) ParseDB(arg []byte) (int, bool) {
	db, ok := num.ParseInt(arg)
	return int(db), ok && db >= 0 && db < int64(pl.config.Current().Databases)
}

// SortPatterns returns the patterns by which SORT looks up other keys.
func SortPatterns(args [][]byte) (patterns [][]byte) {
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
