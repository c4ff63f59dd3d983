package control

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// ErrOutdated means that a move has ended, or a primary has changed, since the
// topology that the caller went by.
var ErrOutdated = errors.New("the topology has changed")

// maxIndexedKeys bounds a groupIndex.
const maxIndexedKeys = 1 << 19

// passage is one database in one move.
type passage struct {
	*Plane
	topology *topology.Topology
	placer   *topology.Placer
	db       int
}

// leg is a source and a destination, as positions in Topology.Shards.
type leg struct{ from, to int }

// anySource stands for each key's own.
const anySource = -1

// sort groups the moving keys that belong on a source, and drops the rest.
func (w *passage) sort(keys []string, source int) map[leg][]string {
	bound := map[leg][]string{}
	for _, key := range keys {
		if from, to, moving := w.placer.Route(w.db, []byte(key)); moving && (source == anySource || from == source) {
			bound[leg{from, to}] = append(bound[leg{from, to}], key)
		}
	}
	return bound
}

func (w *passage) route(l leg) *transfer.Route {
	from, to := &w.topology.Shards[l.from], &w.topology.Shards[l.to]
	return &transfer.Route{
		From: w.clients.Data(from.Primary, w.db), To: w.clients.Data(to.Primary, w.db),
		Replicated: w.replicated(to), Timeout: w.config.Current().ShardTimeout, Permit: w.permit,
	}
}

// permit lets a transfer write. The proxy takes no other move until it has done so.
func (w *passage) permit() (done func(), err error) {
	w.transferring.RLock()
	if w.Topology().Generation != w.topology.Generation {
		w.transferring.RUnlock()
		return nil, ErrOutdated
	}
	return w.transferring.RUnlock, nil
}

func (w *passage) explain(l leg, err error) error {
	return fmt.Errorf("cannot move keys from %s to %s: %w", w.topology.Shards[l.from].Name, w.topology.Shards[l.to].Name, err)
}

// moveLarge makes one copy of a large key, however many commands wait for it.
func (w *passage) moveLarge(ctx context.Context, key string) error {
	from, to, _ := w.placer.Route(w.db, []byte(key))
	result := w.largeKeys.DoChan(fmt.Sprint(w.topology.Generation, w.db, " ", key), func() (any, error) {
		return nil, w.contain(func() error { return w.route(leg{from, to}).MoveLarge(w.ctx, key) })
	})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case r := <-result:
		if r.Err != nil {
			return w.explain(leg{from, to}, r.Err)
		}
		return nil
	}
}

// Pull returns once the moving keys among these have left their sources. So have
// the keys that share a topology.Placer.Group with any of anchors.
func (p *Plane) Pull(ctx context.Context, t *topology.Topology, placer *topology.Placer, db int, keys, anchors []string) error {
	way := &passage{Plane: p, topology: t, placer: placer, db: db}
	err := p.contain(func() error {
		for _, anchor := range anchors {
			if err := way.pullGroup(ctx, anchor); err != nil {
				return err
			}
		}
		return way.pull(ctx, keys)
	})
	if err != nil && p.Topology().Generation != t.Generation {
		return ErrOutdated
	}
	return err
}

func (w *passage) pull(ctx context.Context, keys []string) error {
	for l, keys := range w.sort(keys, anySource) {
		_, large, err := w.route(l).Move(ctx, keys)
		if err != nil {
			return w.explain(l, err)
		}
		for _, key := range large {
			if err := w.moveLarge(ctx, key); err != nil {
				return err
			}
		}
	}
	return nil
}

// groupIndex is the moving keys of one database of a source, by group. A server
// cannot look keys up by hash tag, so the index takes a scan; but one is enough for
// the whole move, since no moving key can appear on a source.
type groupIndex struct {
	building sync.Mutex
	built    bool
	groups   map[string][]string // nil if there are too many keys
}

type indexKey struct {
	generation uint64
	source, db int
}

func (w *passage) pullGroup(ctx context.Context, anchor string) error {
	group := w.placer.Group(w.db, []byte(anchor))
	for _, from := range w.placer.GroupSources(w.db, []byte(anchor)) {
		if err := w.pullGroupFrom(ctx, group, from); err != nil {
			return err
		}
	}
	return nil
}

func (w *passage) pullGroupFrom(ctx context.Context, group string, from int) error {
	groups, err := w.groupsOf(ctx, from)
	if err != nil {
		return err
	}
	if groups != nil {
		return w.pull(ctx, groups[group])
	}
	return w.scanGroups(ctx, from, func(found map[string][]string) error { return w.pull(ctx, found[group]) })
}

func (w *passage) groupsOf(ctx context.Context, source int) (map[string][]string, error) {
	key := indexKey{w.topology.Generation, source, w.db}
	w.mu.Lock()
	index := w.indexes[key]
	if index == nil {
		index = new(groupIndex)
		w.indexes[key] = index
	}
	w.mu.Unlock()

	index.building.Lock()
	defer index.building.Unlock()
	if index.built {
		return index.groups, nil
	}
	groups, count, errTooMany := map[string][]string{}, 0, errors.New("too many keys to index")
	err := w.scanGroups(ctx, source, func(found map[string][]string) error {
		for group, keys := range found {
			groups[group], count = append(groups[group], keys...), count+len(keys)
		}
		if count > maxIndexedKeys {
			return errTooMany
		}
		return nil
	})
	if errors.Is(err, errTooMany) {
		groups, err = nil, nil
	}
	index.built, index.groups = err == nil, groups
	return groups, err
}

// scanGroups gives visit the moving keys of a source that have a group, page by page.
func (w *passage) scanGroups(ctx context.Context, source int, visit func(map[string][]string) error) error {
	return transfer.Scan(ctx, w.clients.Data(w.topology.Shards[source].Primary, w.db), func(page []string) error {
		found := map[string][]string{}
		for _, keys := range w.sort(page, source) {
			for _, key := range keys {
				if group := w.placer.Group(w.db, []byte(key)); group != "" {
					found[group] = append(found[group], key)
				}
			}
		}
		return visit(found)
	})
}
