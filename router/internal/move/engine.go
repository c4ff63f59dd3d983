package move

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// ErrOutdated means that keys move by other rules than in the topology that the caller went by.
var ErrOutdated = errors.New("the topology has changed")

// Engine is one proxy's part in moves.
type Engine struct {
	fleet Fleet
	log   *slog.Logger
	ctx   context.Context

	mu      sync.Mutex
	current *generation
	// writing counts the transfers that are writing, by the epoch at which they began to.
	writing map[uint64]int
	taken   uint64
}

// New returns an engine whose work ends with ctx.
func New(ctx context.Context, fleet Fleet, log *slog.Logger) *Engine {
	return &Engine{fleet: fleet, log: log, ctx: ctx, writing: map[uint64]int{}}
}

// generation is what the transfers of one Topology.Generation share. Its context ends
// with it, and so does all that they have under way.
type generation struct {
	*Engine
	number uint64
	ctx    context.Context
	cancel context.CancelFunc
	began  time.Time
	pool   Pool

	arriving  []atomic.Int64 // by shard
	pausing   []atomic.Int64 // by shard
	largeKeys singleflight.Group
	// Under Engine.mu:
	fits    map[topology.Pair]*transfer.Fit
	indexes map[indexKey]*groupIndex
}

// Follow ends what belongs to earlier generations than the topology's.
func (e *Engine) Follow(t *topology.Topology) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if e.current != nil && e.current.number < t.Generation {
		e.current.cancel()
		e.current = nil
	}
}

// way is a move as one topology has it.
type way struct {
	*generation
	t      *topology.Topology
	placer *topology.Placer
}

func (e *Engine) enter(t *topology.Topology, placer *topology.Placer) (*way, error) {
	e.Follow(t)
	e.mu.Lock()
	defer e.mu.Unlock()
	if t.Move == nil || e.fleet.Topology().Generation != t.Generation {
		return nil, ErrOutdated
	}
	if e.current == nil {
		g := &generation{
			Engine: e, number: t.Generation, began: time.Now(), pool: e.fleet.NewPool(t.Move.Turn), arriving: make([]atomic.Int64, len(t.Shards)),
			pausing: make([]atomic.Int64, len(t.Shards)), fits: map[topology.Pair]*transfer.Fit{}, indexes: map[indexKey]*groupIndex{},
		}
		g.ctx, g.cancel = context.WithCancel(e.ctx)
		context.AfterFunc(g.ctx, g.pool.Close)
		e.current = g
	}
	return &way{e.current, t, placer}, nil
}

func (w *way) outdated() bool { return w.fleet.Topology().Generation != w.number }

func (w *way) name(shard int) string { return w.t.Shards[shard].Name }

// open connects to the run of a shard's primary that the move relies on.
func (w *way) open(ctx context.Context, shard, db int) (node.Conn, error) {
	s := &w.t.Shards[shard]
	return w.pool.Open(ctx, node.Target{Addr: s.Primary, DB: db, Run: w.t.Move.Runs[s.Name].ID})
}

// with runs work on a connection.
func (w *way) with(ctx context.Context, shard, db int, work func(node.Conn) error) error {
	conn, err := w.open(ctx, shard, db)
	if err != nil {
		return err
	}
	defer conn.Close()
	return work(conn)
}

// withBoth takes its connections in one order, which keeps opposite pairs from starving each other.
func (w *way) withBoth(ctx context.Context, pair topology.Pair, db int, work func(from, to node.Conn) error) error {
	return w.with(ctx, min(pair.From, pair.To), db, func(first node.Conn) error {
		return w.with(ctx, max(pair.From, pair.To), db, func(second node.Conn) error {
			if pair.From > pair.To {
				return work(second, first)
			}
			return work(first, second)
		})
	})
}

// update stores an edit, unless the generation has ended.
func (w *way) update(edit func(next *topology.Topology) error) error {
	// The edit itself may end the generation, so the context must outlast that.
	return w.fleet.Update(w.Engine.ctx, func(next *topology.Topology) error {
		if next.Generation != w.number {
			return ErrOutdated
		}
		return edit(next)
	})
}

// beginWriting is a transfer.Transfer's Begin. Until the end, the proxy acknowledges no later epoch.
func (w *way) beginWriting() (rounds []uint64, end func(), err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.fleet.Topology()
	if t.Generation != w.number {
		return nil, nil, ErrOutdated
	}
	w.writing[t.Epoch]++
	end = func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.writing[t.Epoch]--; w.writing[t.Epoch] == 0 {
			delete(w.writing, t.Epoch)
			if t.Epoch < w.taken {
				w.acknowledge()
			}
		}
	}
	return listedRounds(t.Move), end, nil
}

// listedRounds returns none for a move whose user may not be allowed to write lists.
func listedRounds(m *topology.Move) []uint64 {
	if m.Waives(fleetstatus.Rights) {
		return nil
	}
	return slices.Clip(m.Rounds)
}

// Acknowledge says that no event loop has anything under way by an epoch before this one.
// The Fleet is told once the same holds for transfers. It does not block.
func (e *Engine) Acknowledge(epoch uint64) {
	e.mu.Lock()
	defer e.mu.Unlock()
	e.taken = max(e.taken, epoch)
	e.acknowledge()
}

func (e *Engine) acknowledge() {
	epoch := e.taken
	for began := range e.writing {
		epoch = min(epoch, began)
	}
	e.fleet.Acknowledge(epoch)
}

// Admits returns why a proxy whose loops have taken an epoch must not use a run of a
// shard's primary: they may believe that it has keys which it has lost, or the reverse.
func Admits(t *topology.Topology, taken uint64, shard, run string) error {
	if t.Move == nil {
		return nil
	}
	if relied, involved := t.Move.Runs[shard]; involved && run != "" && (relied.ID != run || taken < relied.Since) {
		return errors.New("it has restarted during a move, which has yet to check what it holds")
	}
	return nil
}
