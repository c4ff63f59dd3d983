package move

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	parallelSources = 4
	parallelBatches = 4 // for each source
)

// scanner moves the keys that no command has pulled.
type scanner struct {
	*driver
	watcher *watcher
	sources []int
	// finished gets each source that has no moving key left.
	finished chan int
}

// newScanner leaves out the sources that have a detour, as keys may be coming back to them.
func newScanner(d *driver, w *watcher) *scanner {
	s := &scanner{driver: d, watcher: w, finished: make(chan int, len(d.t.Shards))}
	for _, pair := range d.openPairs() {
		detoured := slices.ContainsFunc(d.t.Move.Detours, func(detour topology.Detour) bool { return slices.Contains(detour.Between[:], d.name(pair.From)) })
		if !detoured && !slices.Contains(s.sources, pair.From) {
			s.sources = append(s.sources, pair.From)
		}
	}
	return s
}

// run goes on with the other sources when one fails.
func (s *scanner) run(ctx context.Context) {
	var total int64
	for _, source := range s.sources {
		total += s.watcher.health(source).Keys
	}
	if total > 0 {
		s.scanned.Store(0)
		s.total.Store(total)
	}
	var sources errgroup.Group
	sources.SetLimit(parallelSources)
	for _, source := range s.sources {
		sources.Go(func() error {
			s.persist(ctx, "source "+s.name(source), func() error { return s.emptySource(ctx, source) })
			return nil
		})
	}
	_ = sources.Wait() // none fails
}

// emptySource needs one scan, since no moving key can appear on a source.
func (s *scanner) emptySource(ctx context.Context, source int) error {
	dbs, err := s.databases(ctx, source)
	for i := 0; err == nil && i < len(dbs); i++ {
		err = s.emptyDatabase(ctx, dbs[i], source)
	}
	if err != nil {
		return fmt.Errorf("shard %s: %w", s.name(source), err)
	}
	s.finished <- source
	return nil
}

// databases returns those in which a shard has keys.
func (w *way) databases(ctx context.Context, shard int) (dbs []int, err error) {
	err = w.with(ctx, shard, 0, func(conn node.Conn) error {
		// DBSIZE is refused while a server loads its data, of which INFO would show only a part.
		replies, err := node.Run(ctx, conn, []string{"DBSIZE"}, []string{"INFO", "keyspace"})
		if err == nil {
			dbs = slices.Sorted(maps.Keys(node.ParseReport(string(replies[1].Str)).KeysByDB))
		}
		return err
	})
	return dbs, err
}

// emptyDatabase leaves the large keys until last, so that they hold up no others.
func (s *scanner) emptyDatabase(ctx context.Context, db, source int) error {
	batches, working := errgroup.WithContext(ctx)
	batches.SetLimit(parallelBatches)
	var mu sync.Mutex
	var large []string
	send := func(b bound) error {
		moved, left, err := s.move(working, db, b)
		if err != nil {
			return err
		}
		s.note(ctx, "source "+s.name(source), nil)
		s.scanned.Add(int64(len(b.keys) - len(left)))
		s.moved.Add(int64(moved))
		mu.Lock()
		defer mu.Unlock()
		large = append(large, left...)
		return nil
	}
	scanErr := s.with(ctx, source, db, func(conn node.Conn) error {
		return transfer.Scan(working, conn, func(page []string) error {
			s.scanned.Add(int64(len(page)))
			for _, b := range s.sort(db, page, source) {
				s.scanned.Add(-int64(len(b.keys)))
				for keys := range slices.Chunk(b.keys, s.batchSize(len(b.keys), s.watcher.health(source))) {
					s.pace(working, len(keys))
					if err := s.watcher.awaitSafety(working); err != nil {
						return err
					}
					batches.Go(func() error { return s.fleet.Contain(func() error { return send(bound{b.Pair, keys}) }) })
				}
			}
			return working.Err()
		})
	})
	if err := cmp.Or(batches.Wait(), scanErr); err != nil {
		return err
	}
	for _, key := range large {
		if err := cmp.Or(s.watcher.awaitSafety(ctx), s.pull(ctx, db, []string{key})); err != nil {
			return err
		}
		s.scanned.Add(1)
		s.moved.Add(1)
	}
	return nil
}
