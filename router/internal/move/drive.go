package move

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/topology"
)

const reportInterval = 100 * time.Millisecond

// tally is what a controller remembers of one move. Nothing in it is needed for safety.
type tally struct {
	began                 uint64
	scanned, total, moved atomic.Int64
	pacer                 pacer
	resumption            resumption

	mu       sync.Mutex
	problems map[string]string // by the part of the work that has them
	logged   string
}

// driver is the controller's work on one phase of one turn.
type driver struct {
	*way
	*tally
}

// Drive carries out each stored move while this proxy is the controller, until the engine ends.
func (e *Engine) Drive() {
	count := new(tally)
	for e.ctx.Err() == nil {
		changed, t := e.fleet.Changed(), e.fleet.Topology()
		if t.Move == nil || !e.fleet.Leading() {
			wait(e.ctx, changed, time.Hour)
			continue
		}
		if count.began != t.Move.Began {
			count = &tally{began: t.Move.Began, problems: map[string]string{}, pacer: newPacer()}
			e.log.Info("moving keys", "epoch", count.began)
		}
		if err := e.fleet.Contain(func() error { return e.drivePhase(t, count) }); err != nil && e.fleet.Topology().Generation == t.Generation {
			wait(e.ctx, nil, retryInterval)
		}
	}
}

// drivePhase works until the phase or the generation ends, or the controller changes.
func (e *Engine) drivePhase(t *topology.Topology, count *tally) error {
	placer, err := t.Placer()
	if err != nil {
		return err
	}
	w, err := e.enter(t, placer)
	if err != nil {
		return err
	}
	d := &driver{w, count}
	ctx, cancel := context.WithCancel(w.ctx)
	var reporting sync.WaitGroup
	defer reporting.Wait()
	defer cancel()
	reporting.Go(func() {
		defer cancel()
		for ctx.Err() == nil && !w.outdated() && e.fleet.Leading() {
			d.report()
			wait(ctx, nil, reportInterval)
		}
	})
	if t.Move.Phase == topology.Moving {
		return d.work(ctx)
	}
	if err = e.fleet.Contain(func() error { return d.takeTurn(ctx) }); err == nil {
		d.forgetProblems()
	} else {
		d.note(ctx, "turn", err)
	}
	return err
}

// work is the phase Moving.
func (d *driver) work(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer cancel()
	w := &watcher{driver: d}
	w.look(ctx)
	tasks.Go(func() {
		d.persist(ctx, "watch", func() error { return w.run(ctx) })
	})
	s := newScanner(d, w)
	tasks.Go(func() { s.run(ctx) })
	c := &checkpointer{driver: d, watcher: w, scanner: s}
	d.persist(ctx, "checkpoint", func() error { return c.run(ctx) })
	return ctx.Err()
}

// persist tries a part of the work until it succeeds or ctx ends.
func (d *driver) persist(ctx context.Context, part string, work func() error) {
	for ctx.Err() == nil {
		err := d.fleet.Contain(work)
		if d.note(ctx, part, err); err == nil {
			return
		}
		d.stallOn(err, func(string) bool { return false })
		wait(ctx, nil, retryInterval)
	}
}

// note sets what a part of the work is waiting for, which may be nothing.
func (d *driver) note(ctx context.Context, part string, problem error) {
	d.tally.mu.Lock()
	defer d.tally.mu.Unlock()
	if problem == nil || ctx.Err() != nil || d.outdated() {
		delete(d.problems, part)
	} else {
		d.problems[part] = problem.Error()
	}
}

func (d *driver) forgetProblems() {
	d.tally.mu.Lock()
	defer d.tally.mu.Unlock()
	clear(d.problems)
}

func (d *driver) report() {
	d.tally.mu.Lock()
	problem := Trouble(d.t.Move)
	if problem == "" && len(d.problems) > 0 {
		problem = d.problems[slices.Min(slices.Collect(maps.Keys(d.problems)))]
	}
	news := problem != "" && problem != d.logged
	if news {
		d.logged = problem
	}
	d.tally.mu.Unlock()
	if news {
		d.log.Warn("the move is waiting", "problem", problem)
	}
	d.fleet.Report(fleetstatus.Progress{Began: d.tally.began, Scanned: d.scanned.Load(), Total: d.total.Load(), Moved: d.moved.Load(), Problem: problem})
}

// Trouble says what keeps a move from going on and what to do about it, as far as that is stored.
func Trouble(m *topology.Move) string {
	const ways = "mend that, or see `warmfront shard cancel` and `warmfront shard resume --force`"
	away := m.Away()
	if i := slices.IndexFunc(m.Detours, func(d topology.Detour) bool { return d.Refuses }); i >= 0 {
		return m.Detours[i].Reason + "; " + ways
	}
	switch {
	case len(away) == 1:
		return "shard " + away[0] + " is unavailable; the move goes on when it is back, or, if it is lost for good, after `warmfront shard remove " + away[0] + " --force`"
	case len(away) > 1:
		return "shards " + strings.Join(away, " and ") + " are unavailable; the move goes on when they are back. " +
			"`warmfront shard remove NAME --force` gives up one that is lost for good, with its keys"
	case len(m.Detours) > 0:
		return m.Detours[0].Reason + "; " + m.Detours[0].Serves + " serves the moving keys meanwhile; " + ways
	}
	return ""
}

// openPairs returns the pairs whose sources are not yet emptied.
func (w *way) openPairs() []topology.Pair {
	return slices.DeleteFunc(slices.Clone(w.placer.Pairs()), func(pair topology.Pair) bool { return !w.placer.Open(pair) })
}

// involved returns the shards of some pairs, but for those that are lost.
func (w *way) involved(pairs []topology.Pair) (shards []int) {
	for _, pair := range pairs {
		shards = append(shards, pair.From, pair.To)
	}
	slices.Sort(shards)
	return slices.DeleteFunc(slices.Compact(shards), func(shard int) bool { return slices.Contains(w.t.Move.Lost, w.name(shard)) })
}

// parties returns the shards that may have lists. Any may have given keys to one that is lost.
func (w *way) parties() []int {
	pairs := slices.Clone(w.placer.Pairs())
	for shard := 0; len(w.t.Move.Lost) > 0 && shard < len(w.t.Shards); shard++ {
		pairs = append(pairs, topology.Pair{From: shard, To: shard})
	}
	return w.involved(pairs)
}

// each runs work for some shards at once, and returns the errors by shard.
func (w *way) each(shards []int, work func(shard int) error) []error {
	failures := make([]error, len(w.t.Shards))
	var working sync.WaitGroup
	for _, shard := range shards {
		working.Go(func() { failures[shard] = w.fleet.Contain(func() error { return work(shard) }) })
	}
	working.Wait()
	return failures
}
