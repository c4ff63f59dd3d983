package repair

import (
	"context"
	"maps"
	"slices"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	pageKeys = 500
	// rememberedStrays is how many of a shard's strays a Sampler keeps an eye on.
	rememberedStrays = 16
)

// Sampler looks for strays on one shard, a few keys at a time. SCAN goes by a hash that
// has nothing to do with placement, so any stretch of it is a fair sample, and each
// sample goes on where the last ended. The zero value is ready.
type Sampler struct {
	// Seen and Found count the keys and the strays of the last sample.
	Seen, Found int64
	// Known is some of the strays that were there at the last sample.
	Known []fleetstatus.Stray

	// Spread is the slots of the keys of the last sample.
	Spread Spread

	cursors map[int]uint64 // by database
}

// Shard is a shard to be sampled.
type Shard struct {
	Topology  *topology.Topology
	Locator   *topology.Locator
	Index     int
	Databases map[int]int64 // their sizes
	Client    func(db int) *redis.Client
}

// Sample looks at about that many keys of each database, and checks on the known strays.
// If it is cut short, what it has found counts.
func (s *Sampler) Sample(ctx context.Context, shard *Shard, keys int) error {
	if s.Seen, s.Found, s.Spread = 0, 0, (Spread{}); s.cursors == nil {
		s.cursors = map[int]uint64{}
	}
	s.Known = slices.DeleteFunc(s.Known, func(stray fleetstatus.Stray) bool {
		if shard.Locator.Locate(stray.DB, stray.Exact) == shard.Index {
			return true
		}
		count, err := shard.Client(stray.DB).Exists(ctx, string(stray.Exact)).Result()
		return err == nil && count == 0
	})
	// The databases take turns, so that a large one cannot use up the time.
	open := slices.Sorted(maps.Keys(shard.Databases))
	for ; keys > 0 && len(open) > 0; keys -= pageKeys {
		for _, db := range open {
			if err := s.page(ctx, shard, db); err != nil {
				return err
			}
		}
		open = slices.DeleteFunc(open, func(db int) bool { return s.cursors[db] == 0 })
	}
	return nil
}

func (s *Sampler) page(ctx context.Context, shard *Shard, db int) error {
	keys, next, err := shard.Client(db).Scan(ctx, s.cursors[db], "", pageKeys).Result()
	if err != nil {
		return err
	}
	s.cursors[db] = next
	for _, key := range slices.DeleteFunc(keys, transfer.IsHidden) {
		s.Seen++
		if !shard.Locator.Pinned(db, []byte(key)) {
			s.Spread.add([]byte(key))
		}
		if home := shard.Locator.Locate(db, []byte(key)); home != shard.Index {
			s.Found++
			s.Remember(NewStray(shard.Topology, db, key, shard.Index, home))
		}
	}
	return nil
}

// Remember adds to Known, if that has room.
func (s *Sampler) Remember(stray fleetstatus.Stray) {
	same := func(known fleetstatus.Stray) bool { return known.DB == stray.DB && known.Key == stray.Key }
	if len(s.Known) < rememberedStrays && !slices.ContainsFunc(s.Known, same) {
		s.Known = append(s.Known, stray)
	}
}

// NewStray describes a key that is on one shard and belongs on another.
func NewStray(t *topology.Topology, db int, key string, on, home int) fleetstatus.Stray {
	return fleetstatus.Stray{Key: key, Exact: []byte(key), DB: db, On: t.Shards[on].Name, BelongsOn: t.Shards[home].Name}
}
