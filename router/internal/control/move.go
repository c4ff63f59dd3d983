package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"warmfront/internal/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	parallelSources = 4
	parallelBatches = 4 // for each source
	reportInterval  = 100 * time.Millisecond
	retryInterval   = 250 * time.Millisecond
)

// mover is the controller's work on one move.
type mover struct {
	*Plane
	began          uint64
	scanned, total atomic.Int64
	moved          atomic.Int64
	problem        atomic.Pointer[string]
	logged         string // the last problem
	pacer          pacer
}

// driveMoves carries out each stored move, while this proxy is the controller.
func (p *Plane) driveMoves(ctx context.Context) {
	m := new(mover)
	for ctx.Err() == nil {
		changed, t := p.changed.next(), p.Topology()
		if t.Move == nil || !p.standing().Leading {
			wait(ctx, changed, time.Hour)
			continue
		}
		if m.began != t.Move.Began {
			m = &mover{Plane: p, began: t.Move.Began}
			p.log.Info("moving keys", "epoch", m.began)
		}
		err := p.contain(func() error { return m.attempt(ctx, t) })
		if err != nil && ctx.Err() == nil && p.Topology().Generation == t.Generation {
			if m.problem.Store(new(err.Error())); m.logged != err.Error() {
				m.logged = err.Error()
				p.log.Warn("the move is waiting", "problem", m.logged)
			}
			m.report()
			wait(ctx, nil, retryInterval)
		}
	}
}

// attempt works on the move's phase until that is over, or a shard or the controller changes.
func (m *mover) attempt(ctx context.Context, t *topology.Topology) error {
	ctx, cancel := context.WithCancel(ctx)
	var reporting sync.WaitGroup
	defer reporting.Wait()
	defer cancel()
	reporting.Go(func() {
		defer cancel()
		for ctx.Err() == nil && m.Topology().Generation == t.Generation && m.standing().Leading {
			m.report()
			wait(ctx, nil, reportInterval)
		}
	})
	placer, err := t.Placer()
	if err != nil {
		return err
	}
	if t.Move.Phase == topology.Preparing {
		return m.prepare(ctx, t, placer)
	}
	m.allowProxies(ctx, t.Epoch) // to begin hiding the keyspace events that a move causes
	if err := m.emptySources(ctx, t, placer); err != nil {
		return err
	}
	if err := m.advance(ctx, t, (*topology.Topology).Finish); err != nil {
		return err
	}
	m.log.Info("the move is complete", "keys", m.moved.Load())
	return nil
}

func (m *mover) report() {
	m.store.Report(fleetstatus.Progress{
		Began: m.began, Scanned: m.scanned.Load(), Total: m.total.Load(), Moved: m.moved.Load(),
		Problem: *cmp.Or(m.problem.Load(), new(string)),
	})
}

// advance stores a step of the move, unless the move or a primary has changed since t.
func (m *mover) advance(ctx context.Context, t *topology.Topology, edit func(*topology.Topology)) error {
	// The step itself may end the attempt, so its context must outlast that.
	ctx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(m.ctx, cancel)()
	return m.update(ctx, func(next *topology.Topology) error {
		if next.Generation != t.Generation || next.MoveBegan() != m.began {
			return ErrOutdated
		}
		edit(next)
		return nil
	})
}

// emptySources goes on with the other sources when one fails.
func (m *mover) emptySources(ctx context.Context, t *topology.Topology, placer *topology.Placer) error {
	gives, _ := placer.Flows()
	reports, total := m.probeFleet(ctx, t), int64(0)
	var sources errgroup.Group
	sources.SetLimit(parallelSources)
	var pending []int
	for i, shard := range t.Shards {
		if gives[i] && !slices.Contains(t.Move.Emptied, shard.Name) {
			pending, total = append(pending, i), total+reports[i].Primary.Keys
		}
	}
	m.scanned.Store(0)
	m.total.Store(total)
	for _, i := range pending {
		sources.Go(m.contained(func() error {
			name := t.Shards[i].Name
			if err := m.emptySource(ctx, t, placer, i, reports[i].Primary); err != nil {
				err = fmt.Errorf("shard %s: %w", name, err)
				if ctx.Err() == nil {
					m.problem.Store(new(err.Error())) // without waiting for the other sources
				}
				return err
			}
			return m.advance(ctx, t, func(next *topology.Topology) { next.Move.Emptied = append(next.Move.Emptied, name) })
		}))
	}
	return sources.Wait()
}

// emptySource needs one scan, since no moving key can appear on a source.
func (m *mover) emptySource(ctx context.Context, t *topology.Topology, placer *topology.Placer, from int, before node.Report) error {
	if err := usable(before); err != nil {
		return err
	}
	for _, db := range slices.Sorted(maps.Keys(before.KeysByDB)) {
		if err := m.emptyDatabase(ctx, &passage{Plane: m.Plane, topology: t, placer: placer, db: db}, from); err != nil {
			return err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, m.patience())
	defer cancel()
	after := m.clients.Probe(ctx, t.Shards[from].Primary, t.Epoch)
	if after.Err == nil && after.RunID != before.RunID {
		return errors.New("it restarted during the scan")
	}
	return after.Err
}

// usable returns why a primary's keys cannot be read now.
func usable(report node.Report) error {
	if report.Loading {
		return errors.New("it is loading its data")
	}
	return report.Err
}

// emptyDatabase leaves the large keys until last, so that they hold up no others.
func (m *mover) emptyDatabase(ctx context.Context, way *passage, from int) error {
	batches, working := errgroup.WithContext(ctx)
	batches.SetLimit(parallelBatches)
	var mu sync.Mutex
	var large []string
	scanErr := transfer.Scan(working, m.clients.Data(way.topology.Shards[from].Primary, way.db), func(keys []string) error {
		bound := way.sort(keys, from)
		m.scanned.Add(int64(len(keys)))
		for leg, keys := range bound {
			m.scanned.Add(-int64(len(keys)))
			for batch := range slices.Chunk(keys, m.batchSize(len(keys))) {
				if m.pace(working, len(batch)); working.Err() != nil {
					return working.Err()
				}
				batches.Go(m.contained(func() error {
					moved, left, err := way.route(leg).Move(working, batch)
					if err != nil {
						return way.explain(leg, err)
					}
					m.problem.Store(nil)
					m.scanned.Add(int64(len(batch) - len(left)))
					m.moved.Add(int64(moved))
					mu.Lock()
					defer mu.Unlock()
					large = append(large, left...)
					return nil
				}))
			}
		}
		return working.Err()
	})
	if err := cmp.Or(batches.Wait(), scanErr); err != nil {
		return err
	}
	for _, key := range large {
		if err := way.moveLarge(ctx, key); err != nil {
			return err
		}
		m.scanned.Add(1)
		m.moved.Add(1)
	}
	return nil
}
