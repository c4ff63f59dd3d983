package move

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	retryInterval = 100 * time.Millisecond
	// turnTime is allowed for a new turn, beyond the time that trouble may take to show.
	turnTime = time.Second
)

// Pull returns once the moving keys among these are on the shards that serve them, or on
// none. So are the keys in the topology.Placer.Reach of each of anchors. If it meets trouble
// it waits for the move to deal with that, and then returns ErrOutdated.
func (e *Engine) Pull(t *topology.Topology, placer *topology.Placer, db int, keys, anchors []string) error {
	w, err := e.enter(t, placer)
	if err != nil {
		return err
	}
	patience := max(cmp.Or(e.fleet.Settings().ShardTimeout, time.Minute), silence(e.fleet.Settings())+turnTime)
	for deadline, pause := time.Now().Add(patience), time.Duration(0); ; pause = retryInterval {
		err = e.fleet.Contain(func() error { return w.pullAll(w.ctx, db, keys, anchors) })
		if err == nil {
			return nil
		}
		w.stallOn(err, func(key string) bool { return len(anchors) > 0 || slices.Contains(keys, key) })
		if away, isAway := errors.AsType[*awayError](err); isAway && away.Silent {
			wait(w.ctx, nil, time.Until(w.began.Add(patience-silence(e.fleet.Settings())))) // it may only be slow
		}
		if _, lost := errors.AsType[*node.Lost](err); lost && time.Now().Before(deadline) {
			if wait(w.ctx, nil, pause); !w.outdated() && w.ctx.Err() == nil {
				continue
			}
		}
		if w.outdated() {
			return ErrOutdated
		}
		return err
	}
}

func (w *way) pullAll(ctx context.Context, db int, keys, anchors []string) error {
	for _, anchor := range anchors {
		if err := w.pullGroup(ctx, db, anchor); err != nil {
			return err
		}
	}
	return w.pull(ctx, db, keys)
}

// anyShard stands for each key's own.
const anyShard = -1

// bound is keys that go the same way.
type bound struct {
	topology.Pair
	keys []string
}

// sort groups the moving keys that a shard has to give, and drops the rest.
func (w *way) sort(db int, keys []string, giver int) (sorted []bound) {
	byPair := map[topology.Pair][]string{}
	for _, key := range keys {
		if from, to, moving := w.placer.Route(db, []byte(key)); moving && (giver == anyShard || from == giver) {
			pair := topology.Pair{From: from, To: to}
			byPair[pair] = append(byPair[pair], key)
		}
	}
	for _, pair := range slices.SortedFunc(maps.Keys(byPair), func(a, b topology.Pair) int { return cmp.Or(a.From-b.From, a.To-b.To) }) {
		sorted = append(sorted, bound{pair, byPair[pair]})
	}
	return sorted
}

func (w *way) pull(ctx context.Context, db int, keys []string) error {
	for _, b := range w.sort(db, keys, anyShard) {
		if d := w.placer.Detour(b.Pair); d != nil && len(d.Away) > 0 {
			if err := w.findAlone(ctx, db, b, d); err != nil {
				return err
			}
			continue
		}
		_, large, err := w.move(ctx, db, b)
		for i := 0; err == nil && i < len(large); i++ {
			err = w.moveLarge(ctx, db, b.Pair, large[i])
		}
		if err == nil && len(w.earlierRounds()) > 0 {
			err = w.transfer(ctx, db, b.Pair, func(t *transfer.Transfer) error { return t.Inherit(ctx, w.t.Move.Turn, b.keys) })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// earlierRounds returns those up to the turn. Until they are spent, a shard that gives keys
// now may go back to a moment at which clients wrote on it.
func (w *way) earlierRounds() []uint64 {
	m := w.t.Move
	if now := w.fleet.Topology(); now.Generation == w.number {
		m = now.Move
	}
	return slices.DeleteFunc(slices.Clone(listedRounds(m)), func(round uint64) bool { return round > m.Turn })
}

// awayError means that a key may be on a shard that cannot be asked.
type awayError struct{ *topology.Detour }

func (a *awayError) Error() string { return "the key is moving, and " + a.Reason }

// findAlone succeeds if the shard that serves alone has all the keys.
func (w *way) findAlone(ctx context.Context, db int, b bound, d *topology.Detour) error {
	if d.Halted() {
		return &awayError{d}
	}
	return w.with(ctx, b.To, db, func(conn node.Conn) error {
		present, err := transfer.Present(ctx, conn, b.keys)
		if err == nil && len(present) < len(b.keys) {
			return &awayError{d}
		}
		return err
	})
}

// legError is the failure of a transfer.
type legError struct {
	topology.Pair
	db       int
	from, to string
	cause    error
}

func (e *legError) Error() string {
	return fmt.Sprintf("cannot move keys from %s to %s: %v", e.from, e.to, e.cause)
}

func (e *legError) Unwrap() error { return e.cause }

func (w *way) move(ctx context.Context, db int, b bound) (moved int, large []string, err error) {
	err = w.transfer(ctx, db, b.Pair, func(t *transfer.Transfer) (err error) {
		moved, large, err = t.Move(ctx, b.keys)
		return err
	})
	return moved, large, err
}

// moveLarge makes one copy of a large key, however many commands wait for it.
func (w *way) moveLarge(ctx context.Context, db int, pair topology.Pair, key string) error {
	result := w.largeKeys.DoChan(fmt.Sprint(db, " ", key), func() (any, error) {
		return nil, w.fleet.Contain(func() error {
			return w.transfer(w.ctx, db, pair, func(t *transfer.Transfer) error { return t.MoveLarge(w.ctx, key) })
		})
	})
	select {
	case <-ctx.Done():
		return ctx.Err()
	case r := <-result:
		return r.Err
	}
}

func (w *way) transfer(ctx context.Context, db int, pair topology.Pair, work func(*transfer.Transfer) error) error {
	m, conflicts := w.t.Move, []string(nil)
	err := w.withBoth(ctx, pair, db, func(from, to node.Conn) error {
		return work(&transfer.Transfer{
			From: from, To: to, DB: db, Keep: m.Keeps, Overfill: m.Waives(fleetstatus.Room) || m.Waives(fleetstatus.Eviction),
			Brim: m.Reversed || w.placer.Detour(pair) != nil, Arriving: &w.arriving[pair.To], Fit: w.fit(pair), Begin: w.beginWriting, TakerWins: m.Shaken,
			Pausing: [2]*atomic.Int64{&w.pausing[pair.From], &w.pausing[pair.To]},
			ConflictName: func(key string, onGiver bool) (string, error) {
				if onGiver {
					return w.conflictName(db, key, pair.From)
				}
				return w.conflictName(db, key, pair.To)
			},
			Conflicted: func(key, name string) {
				conflicts = append(conflicts, name)
				w.log.Warn("a moving key had different values on two shards; both are kept", "db", db, "key", key, "other_value_in", name)
			},
		})
	})
	if err != nil {
		return &legError{pair, db, w.name(pair.From), w.name(pair.To), err}
	}
	return w.pull(ctx, db, conflicts) // the scan may be past them
}

func (w *way) fit(pair topology.Pair) *transfer.Fit {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.fits[pair] == nil {
		w.fits[pair] = w.newFit(pair.To)
	}
	return w.fits[pair]
}

func (w *way) newFit(taker int) *transfer.Fit {
	return &transfer.Fit{Limits: w.t.Move.Limits[w.name(taker)], DropFieldTTLs: w.t.Move.DropsFieldTTLs}
}

// conflictName returns a name that the move would find on a shard.
func (w *way) conflictName(db int, key string, shard int) (string, error) {
	const attempts = 1 << 20
	for range attempts {
		name := transfer.ConflictName(key, rand.IntN(attempts))
		if from, to, moving := w.placer.Route(db, []byte(name)); to == shard || moving && from == shard {
			return name, nil
		}
	}
	return "", fmt.Errorf("the key %.128q has different values on both; rename or delete one, on the shard itself", key)
}
