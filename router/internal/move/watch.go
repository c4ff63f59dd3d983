package move

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync/atomic"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	watchInterval = 150 * time.Millisecond
	// The rest between attempts to end a detour doubles from one to the other.
	firstRest = 250 * time.Millisecond
	lastRest  = 30 * time.Second
)

// silence is how long a shard may leave a probe unanswered before it counts as away. It
// leaves time for a new turn within shard-timeout.
func silence(settings *config.Settings) time.Duration {
	return max(cmp.Or(settings.ShardTimeout, 15*time.Second)/3, 500*time.Millisecond)
}

// probe returns the health of some shards, by shard.
func (w *way) probe(ctx context.Context, shards []int) []Health {
	ctx, cancel := context.WithTimeout(ctx, silence(w.fleet.Settings()))
	defer cancel()
	t, healths := w.fleet.Topology(), make([]Health, len(w.t.Shards))
	if t.Generation != w.number {
		t = w.t
	}
	for shard, err := range w.each(shards, func(shard int) error {
		healths[shard] = w.fleet.Probe(ctx, t, shard)
		return nil
	}) {
		healths[shard].Unusable = cmp.Or(err, healths[shard].Unusable)
	}
	return healths
}

// resumption spaces the attempts to end a detour, each of which holds commands for a moment.
type resumption struct {
	next   time.Time
	rest   time.Duration
	limits map[string]int64 // the maxmemory of each stalled shard, as last seen
}

func (r *resumption) due() bool { return !time.Now().Before(r.next) }

func (r *resumption) tried() {
	if time.Since(r.next) > lastRest {
		r.rest = 0
	}
	r.rest = min(max(2*r.rest, firstRest), lastRest)
	r.next = time.Now().Add(r.rest)
}

// noteLimit makes the next attempt due if a stalled shard has been given another limit.
func (r *resumption) noteLimit(shard string, limit int64) {
	if last, seen := r.limits[shard]; seen && last != limit {
		r.next, r.rest = time.Time{}, 0
	}
	if r.limits == nil {
		r.limits = map[string]int64{}
	}
	r.limits[shard] = limit
}

// watcher looks at the shards of a move while keys pass.
type watcher struct {
	*driver
	last atomic.Pointer[sight]
}

// sight is one round of probes.
type sight struct {
	healths []Health
	// unsafe says why copies could not be made as safe as their originals now.
	unsafe error
}

func (w *watcher) health(shard int) *Health { return &w.last.Load().healths[shard] }

func (w *watcher) look(ctx context.Context) *sight {
	s := &sight{healths: w.probe(ctx, w.parties())}
	s.unsafe = w.safety(s.healths)
	w.last.Store(s)
	w.note(ctx, "safety", s.unsafe)
	return s
}

func (w *watcher) safety(healths []Health) error {
	for _, pair := range w.openPairs() {
		for _, shard := range []int{pair.From, pair.To} {
			if err := healths[shard].Unusable; err != nil {
				return fmt.Errorf("shard %s is unavailable: %w", w.name(shard), err)
			}
		}
		if text := Shortfall(w.t, pair, healths); text != "" && !w.t.Move.Waives(fleetstatus.Durability) {
			return errors.New(text + "; mend that, or see `warmfront shard cancel` and `warmfront shard resume --force`")
		}
	}
	if len(w.t.Move.Away()) > 0 {
		return errors.New(Trouble(w.t.Move))
	}
	return nil
}

// awaitSafety keeps originals from piling up while they could not be dropped.
func (w *watcher) awaitSafety(ctx context.Context) error {
	for ctx.Err() == nil && w.last.Load().unsafe != nil {
		wait(ctx, nil, watchInterval)
	}
	return ctx.Err()
}

// run returns once it has stored a new turn.
func (w *watcher) run(ctx context.Context) error {
	for s := w.last.Load(); ctx.Err() == nil; s = w.look(ctx) {
		if edit := w.judge(ctx, s.healths); edit != nil && ctx.Err() == nil {
			return w.update(func(next *topology.Topology) error {
				edit(next)
				next.NewTurn()
				return nil
			})
		}
		wait(ctx, nil, watchInterval)
	}
	return ctx.Err()
}

// judge returns what to store with a new turn, or nil if none is needed.
func (w *watcher) judge(ctx context.Context, healths []Health) func(*topology.Topology) {
	if edit := w.news(healths); edit != nil {
		return edit
	}
	m, nothing := w.t.Move, func(*topology.Topology) {}
	away := m.Away()
	for _, shard := range w.involved(w.openPairs()) {
		switch wasAway, isAway := slices.Contains(away, w.name(shard)), healths[shard].Unusable != nil; {
		case isAway && healths[shard].Reach == node.Silent && w.pausing[shard].Load() > 0:
			// A new turn would cut off the transfer that it is busy with, and the next attempt too.
		case isAway && !wasAway:
			return nothing
		case wasAway && !isAway && w.resumption.due():
			w.resumption.tried()
			return nothing
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Stalls)) {
		if w.mended(ctx, name, healths) {
			return func(next *topology.Topology) {
				delete(next.Move.Stalls, name)
				next.Move.ForgetMisfit(name)
			}
		}
	}
	return nil
}

// news returns the edit that tells the move of new runs, evictions and limits, or nil if it knows of all.
func (w *way) news(healths []Health) func(*topology.Topology) {
	m := w.t.Move
	var restarted, evicting, limited []int
	for _, shard := range w.parties() {
		switch h, relied := &healths[shard], m.Runs[w.name(shard)]; {
		case h.Reach != node.Answered || h.Unusable != nil:
		case h.RunID != relied.ID:
			restarted = append(restarted, shard)
		case h.Evicted > relied.Evicted && !slices.Contains(m.Evicting, w.name(shard)):
			evicting = append(evicting, shard)
		case h.Limits != m.Limits[w.name(shard)] && (h.LimitsKnown || m.Limits[w.name(shard)] == topology.Limits{}):
			limited = append(limited, shard)
		}
	}
	if len(restarted)+len(evicting)+len(limited) == 0 {
		return nil
	}
	return func(next *topology.Topology) {
		for _, shard := range restarted {
			next.NoteRun(w.name(shard), healths[shard].Run(), false)
		}
		for _, shard := range evicting {
			next.Move.Evicting = append(next.Move.Evicting, w.name(shard))
		}
		for _, shard := range limited {
			next.Move.SetLimits(w.name(shard), healths[shard].Limits)
		}
		next.NewTurn()
	}
}

// mended reports whether it is worth giving keys to a stalled shard again.
func (w *watcher) mended(ctx context.Context, name string, healths []Health) bool {
	for _, pair := range w.openPairs() {
		if w.name(pair.To) != name {
			continue
		}
		h := &healths[pair.To]
		if h.Unusable != nil || healths[pair.From].Unusable != nil {
			return false
		}
		if w.resumption.noteLimit(name, h.MaxMemory); !w.resumption.due() || h.MaxMemory > 0 && h.Memory > transfer.Usable(transfer.Usable(h.MaxMemory)) {
			return false
		}
		if w.resumption.tried(); slices.ContainsFunc(w.openPairs(), func(p topology.Pair) bool { return p.To == pair.To && w.stillMisfit(ctx, p) }) {
			return false
		}
		err := w.withBoth(ctx, pair, 0, func(from, to node.Conn) error { return transfer.Rehearse(ctx, from, to) })
		return err == nil || errors.Is(err, transfer.ErrFormat) || w.t.Move.Waives(fleetstatus.Rights)
	}
	return true // nothing is left to give it
}
