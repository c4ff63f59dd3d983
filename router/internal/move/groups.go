package move

import (
	"context"
	"hash/crc32"
	"maps"
	"slices"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	// maxIndexedKeys bounds a groupIndex.
	maxIndexedKeys = 1 << 19
	filterBits     = 1 << 26
)

// groupIndex is the moving keys that one database of a shard has to give, by group. A
// server cannot look keys up by hash tag, so the index takes a scan; but one is enough
// for a generation, in which no moving key can appear on a giver.
type groupIndex struct {
	building chan struct{} // a lock
	built    bool
	groups   map[string][]string
	keys     int
	// filter takes the place of groups if there are too many keys. It has a bit set for each.
	filter []uint64
}

type indexKey struct{ giver, db int }

func (x *groupIndex) add(found map[string][]string) {
	if x.filter == nil {
		for group, keys := range found {
			x.groups[group], x.keys = append(x.groups[group], keys...), x.keys+len(keys)
		}
		if x.keys <= maxIndexedKeys {
			return
		}
		found, x.groups, x.filter = x.groups, nil, make([]uint64, filterBits/64)
	}
	for group := range maps.Keys(found) {
		word, bit := x.bitOf(group)
		*word |= bit
	}
}

func (x *groupIndex) bitOf(group string) (word *uint64, bit uint64) {
	n := crc32.ChecksumIEEE([]byte(group)) % filterBits
	return &x.filter[n/64], 1 << (n % 64)
}

func (w *way) pullGroup(ctx context.Context, db int, anchor string) error {
	group, keys := w.placer.Reach(db, []byte(anchor)), []string{anchor}
	for _, giver := range w.placer.GroupSources(db, []byte(anchor)) {
		if err := w.pullGroupFrom(ctx, db, group, giver); err != nil {
			return err
		}
	}
	if namesake, found := topology.Namesake(group); found && namesake != anchor {
		keys = append(keys, namesake)
	}
	return w.pull(ctx, db, keys)
}

func (w *way) pullGroupFrom(ctx context.Context, db int, group string, giver int) error {
	for i, d := range w.t.Move.Detours {
		if slices.Contains(d.Away, w.name(giver)) {
			return &awayError{&w.t.Move.Detours[i]}
		}
	}
	index, err := w.indexOf(ctx, db, giver)
	if err != nil {
		return err
	}
	if index.filter == nil {
		return w.pull(ctx, db, index.groups[group])
	}
	if word, bit := index.bitOf(group); *word&bit == 0 {
		return nil
	}
	var keys []string
	if err := w.scanGroups(ctx, db, giver, func(found map[string][]string) { keys = append(keys, found[group]...) }); err != nil {
		return err
	}
	return w.pull(ctx, db, keys)
}

func (w *way) indexOf(ctx context.Context, db, giver int) (*groupIndex, error) {
	w.mu.Lock()
	index := w.indexes[indexKey{giver, db}]
	if index == nil {
		index = &groupIndex{building: make(chan struct{}, 1)}
		w.indexes[indexKey{giver, db}] = index
	}
	w.mu.Unlock()

	index.building <- struct{}{}
	defer func() { <-index.building }()
	if index.built {
		return index, nil
	}
	index.groups, index.keys, index.filter = map[string][]string{}, 0, nil
	err := w.scanGroups(ctx, db, giver, index.add)
	index.built = err == nil
	return index, err
}

// scanGroups gives visit the moving keys of a giver that have a group, page by page.
func (w *way) scanGroups(ctx context.Context, db, giver int, visit func(map[string][]string)) error {
	sort := func(page []string) error {
		visit(w.groupsIn(db, page, giver))
		return ctx.Err()
	}
	return w.with(ctx, giver, db, func(conn node.Conn) error {
		for _, round := range w.earlierRounds() { // keys that have been deleted since are to be inherited
			if err := transfer.ScanSet(ctx, conn, transfer.Received(round), sort); err != nil {
				return err
			}
		}
		return transfer.Scan(ctx, conn, sort)
	})
}

func (w *way) groupsIn(db int, keys []string, giver int) map[string][]string {
	found := map[string][]string{}
	for _, b := range w.sort(db, keys, giver) {
		for _, key := range b.keys {
			if group := w.placer.Group(db, []byte(key)); group != "" {
				found[group] = append(found[group], key)
			}
		}
	}
	return found
}
