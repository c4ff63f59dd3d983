package repair

import (
	"context"
	"slices"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// Flow is the strays that are to go from one shard to another.
type Flow struct {
	Bytes int64
	DB    int // the highest that has some
}

// Survey counts the keys and strays, and changes nothing. With foretell, it also counts
// how each stray would fare. Equal values that are encoded differently then count as conflicts.
func (p *Pass) Survey(ctx context.Context, foretell bool) (map[topology.Pair]Flow, error) {
	flows := map[topology.Pair]Flow{}
	for _, at := range p.places() {
		seen, err := p.scan(ctx, at, func(from node.Conn, home int, keys []string) error {
			sizes, err := transfer.Sizes(ctx, from, keys)
			if err != nil {
				return err
			}
			if !slices.Contains(p.StrayDBs, at.db) {
				p.StrayDBs = append(p.StrayDBs, at.db)
			}
			pair := topology.Pair{From: at.shard, To: home}
			flows[pair] = Flow{Bytes: flows[pair].Bytes + sum(sizes), DB: at.db}
			p.Record(func(r *fleetstatus.Repair) {
				r.Strays += int64(len(keys))
				for _, key := range keys[:min(len(keys), listed-len(r.Examples))] {
					r.Examples = append(r.Examples, NewStray(p.Topology, at.db, key, at.shard, home))
				}
			})
			if !foretell {
				return nil
			}
			return p.with(ctx, place{home, at.db}, func(to node.Conn) error { return p.foretell(ctx, from, to, at.db, keys) })
		})
		if err != nil {
			return nil, err
		}
		p.Record(func(r *fleetstatus.Repair) { r.Keys += seen })
	}
	return flows, nil
}

func (p *Pass) foretell(ctx context.Context, from, to node.Conn, db int, keys []string) error {
	doubled, err := transfer.Present(ctx, to, keys)
	if err != nil {
		return err
	}
	strays, err := fingerprints(ctx, from, doubled)
	if err != nil {
		return err
	}
	homely, err := fingerprints(ctx, to, doubled)
	if err != nil {
		return err
	}
	p.Record(func(r *fleetstatus.Repair) {
		r.Moved += int64(len(keys) - len(doubled))
		for i, key := range doubled {
			if !strays[i].large() && strays[i].digest == homely[i].digest {
				r.Duplicates++
			} else {
				recordConflict(r, db, key, transfer.ConflictName(key, 1))
			}
		}
	})
	return nil
}

func sum(sizes []int64) (total int64) {
	for _, size := range sizes {
		total += size
	}
	return total
}
