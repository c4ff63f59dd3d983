package control

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"golang.org/x/sync/errgroup"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/repair"
	"warmfront/router/internal/topology"
)

// maxExamples is how many of one shard's strays, and of its conflicts, are named.
const maxExamples = 1000

// verify scans every database of every shard for keys that the placement would not find.
func (p *Plane) verify(ctx context.Context) (fleetstatus.Verification, error) {
	t := p.Topology()
	result := fleetstatus.Verification{Placement: string(t.Layout.Placement), Shards: make([]fleetstatus.ShardCount, len(t.Shards))}
	if t.Move != nil {
		return result, topology.ErrMoveRunning
	}
	locator, err := t.Locator(&t.Layout)
	if err != nil {
		return result, err
	}
	examples, conflicts := make([][]fleetstatus.Stray, len(t.Shards)), make([][]fleetstatus.Conflict, len(t.Shards))
	scans, scanning := errgroup.WithContext(ctx)
	for i, shard := range t.Shards {
		scans.Go(func() (err error) {
			if result.Shards[i], examples[i], conflicts[i], err = p.verifyShard(scanning, t, locator, i); err != nil {
				return fmt.Errorf("cannot scan shard %s (%s): %w", shard.Name, shard.Primary, err)
			}
			return nil
		})
	}
	if err := scans.Wait(); err != nil {
		return result, err
	}
	if p.Topology().Generation != t.Generation {
		return result, errors.New("the topology changed during the scan; run it again")
	}
	for _, count := range result.Shards {
		result.Keys, result.Strays = result.Keys+count.Keys, result.Strays+count.Strays
	}
	result.Examples, result.Conflicts = slices.Concat(examples...), slices.Concat(conflicts...)
	p.recordScan(result.Examples)
	return result, nil
}

func (p *Plane) verifyShard(ctx context.Context, t *topology.Topology, locator *topology.Locator, i int) (
	count fleetstatus.ShardCount, examples []fleetstatus.Stray, conflicts []fleetstatus.Conflict, err error,
) {
	shard := &t.Shards[i]
	count.Name = shard.Name
	report := p.probeShard(ctx, t, shard).Primary
	if report.Reach != node.Answered {
		return count, nil, nil, report.Err
	}
	for _, db := range slices.Sorted(maps.Keys(report.KeysByDB)) {
		err := p.scan(ctx, shard.Primary, db, func(keys []string) error {
			count.Keys += int64(len(keys))
			for _, key := range keys {
				if original, isConflict := repair.ConflictOf(key); isConflict {
					if count.Conflicts++; len(conflicts) < maxExamples {
						conflicts = append(conflicts, repair.NewConflict(db, original, key))
					}
				}
				home := locator.Locate(db, []byte(key))
				if home == i {
					continue
				}
				if count.Strays++; len(examples) < maxExamples {
					examples = append(examples, repair.NewStray(t, db, key, i, home))
				}
			}
			return nil
		})
		if err != nil {
			return count, nil, nil, err
		}
	}
	return count, examples, conflicts, nil
}
