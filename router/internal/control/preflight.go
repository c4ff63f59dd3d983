package control

import (
	"context"
	"errors"
	"fmt"

	"golang.org/x/sync/errgroup"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// sampleKeys is about how many keys of a database an estimate looks at.
const sampleKeys = 10000

// preflight checks that the move in next can be carried out and loses nothing, and
// estimates how many keys it moves.
func (p *Plane) preflight(ctx context.Context, next *topology.Topology, placer *topology.Placer) (keys int64, err error) {
	gives, gets := placer.Flows()
	beacon := *next
	beacon.Epoch = p.Topology().Epoch // a probe must not show an epoch that is not stored
	rounds := p.probeFleet(ctx, &beacon)
	for i, round := range rounds {
		if err := checkShard(next, rounds, i); err != nil && (gives[i] || gets[i]) {
			return 0, fmt.Errorf("shard %s (%s): %w", round.Shard.Name, round.Shard.Primary, err)
		}
	}
	if err := p.checkAlone(ctx, next); err != nil {
		return 0, err
	}
	estimates := make([]int64, len(rounds))
	surveys, ctx := errgroup.WithContext(ctx)
	for i, round := range rounds {
		surveys.Go(func() error {
			for db, size := range round.Primary.KeysByDB {
				way := &passage{Plane: p, topology: next, placer: placer, db: db}
				leaving, err := way.survey(ctx, i, size, gives[i], gets[i])
				if err != nil {
					return fmt.Errorf("shard %s: %w", round.Shard.Name, err)
				}
				estimates[i] += leaving
			}
			return nil
		})
	}
	err = surveys.Wait()
	for _, estimate := range estimates {
		keys += estimate
	}
	return keys, err
}

// checkShard returns why a shard cannot take part in a move.
func checkShard(next *topology.Topology, rounds []*failover.Round, i int) error {
	round := rounds[i]
	primary := round.Primary
	switch err := usable(primary); {
	case err != nil:
		return fmt.Errorf("a move needs it: %w", err)
	case primary.IsReplica:
		return fmt.Errorf("it is a replica of %s; name the primary first", primary.Follows)
	case primary.Cluster:
		return errors.New("it is a node of a Redis Cluster; start it with cluster-enabled no")
	case next.Layout.Member(round.Shard.Name) != nil:
		return round.Whole()
	}
	for _, other := range rounds {
		for _, report := range reportsOf(other) {
			if other != round && report.RunID == primary.RunID && report.RunID != "" {
				return fmt.Errorf("that server is already part of shard %s", other.Shard.Name)
			}
		}
	}
	if primary.Keys > 0 {
		return fmt.Errorf("it is not empty (%d keys), and a new shard must be; FLUSHALL on it if they are not needed", primary.Keys)
	}
	return nil
}

// survey estimates how many of a database's keys leave a shard. On a shard that gets
// keys it looks at them all for strays, such as a script may leave: keys that are
// out of reach now, and that the move would bring to light in place of the real ones.
func (w *passage) survey(ctx context.Context, shard int, size int64, gives, gets bool) (leaving int64, err error) {
	if !gives && !gets {
		return 0, nil
	}
	var seen int64
	errEnough := errors.New("the sample is complete")
	err = transfer.Scan(ctx, w.clients.Data(w.topology.Shards[shard].Primary, w.db), func(keys []string) error {
		for _, key := range keys {
			switch from, to, moving := w.placer.Route(w.db, []byte(key)); {
			case moving && from == shard:
				leaving++
			case moving && to == shard:
				return fmt.Errorf("it has the key %.128q in database %d, which belongs on %s and would take the place of that shard's; "+
					"`warmfront shard verify` lists such keys, to be deleted or moved first", key, w.db, w.topology.Shards[from].Name)
			}
		}
		if seen += int64(len(keys)); seen >= sampleKeys && !gets {
			return errEnough
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		return leaving * size / seen, nil
	}
	return leaving, err
}
