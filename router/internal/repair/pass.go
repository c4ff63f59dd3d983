package repair

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// listed is how many strays, and how many conflicts, a report names.
const listed = 1000

// Fleet is the shards that a pass works on, by their positions in its topology.
type Fleet interface {
	// Open fails once the placement or a primary has changed. A move that begins later
	// closes the connection before it touches a key.
	Open(ctx context.Context, shard, db int) (node.Conn, error)
	// Secure returns once what the shards hold now is in their logs, snapshots and replicas.
	Secure(ctx context.Context, shards []int) error
}

// Pass is one repair, by one topology.
type Pass struct {
	Fleet    Fleet
	Topology *topology.Topology
	Locator  *topology.Locator
	// Databases has the sizes of each shard's databases.
	Databases []map[int]int64
	// Rate is the most strays to copy a second; 0 is no limit.
	Rate int
	// Force goes on where a shard has no room.
	Force bool
	// Limits has each shard's.
	Limits []topology.Limits
	// DropFieldTTLs lets fields lose an expiry that their home cannot hold.
	DropFieldTTLs bool
	// Record makes a change in the report, which other goroutines read.
	Record func(change func(*fleetstatus.Repair))

	// StrayDBs is the databases in which Survey has found strays.
	StrayDBs []int

	pace pace
	// misfit explains a stray that the last sweeps have had to leave.
	misfit error
}

// place is one database of a shard.
type place struct{ shard, db int }

func (p *Pass) places() (places []place) {
	for shard, sizes := range p.Databases {
		for _, db := range slices.Sorted(maps.Keys(sizes)) {
			places = append(places, place{shard, db})
		}
	}
	return places
}

func (p *Pass) with(ctx context.Context, at place, work func(node.Conn) error) error {
	conn, err := p.Fleet.Open(ctx, at.shard, at.db)
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(conn)
}

// scan gives visit each batch of strays that share a home, and returns how many keys it saw.
func (p *Pass) scan(ctx context.Context, at place, visit func(from node.Conn, home int, keys []string) error) (seen int64, err error) {
	err = p.with(ctx, at, func(from node.Conn) error {
		return transfer.Scan(ctx, from, func(keys []string) error {
			seen += int64(len(keys))
			byHome := map[int][]string{}
			for _, key := range slices.Compact(slices.Sorted(slices.Values(keys))) {
				if home := p.Locator.Locate(at.db, []byte(key)); home != at.shard {
					byHome[home] = append(byHome[home], key)
				}
			}
			for _, home := range slices.Sorted(maps.Keys(byHome)) {
				for batch := range slices.Chunk(byHome[home], p.batchSize()) {
					if err := visit(from, home, batch); err != nil {
						return err
					}
				}
			}
			return nil
		})
	})
	if err != nil {
		err = fmt.Errorf("at the strays of shard %s, database %d: %w", p.Topology.Shards[at.shard].Name, at.db, err)
	}
	return seen, err
}

func (p *Pass) batchSize() int {
	const batchesASecond = 20 // at least, under a limit
	if p.Rate > 0 {
		return min(p.Rate/batchesASecond+1, transfer.BatchKeys)
	}
	return transfer.BatchKeys
}
