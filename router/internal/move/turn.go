package move

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

const (
	// proxyPatience is how long proxies may take before the move says so.
	proxyPatience = 5 * time.Second
	// switchPatience is how long a turn waits for a change of primary.
	switchPatience = 9 * time.Second
)

// turn is the phase Preparing, in which the controller has the moving keys to itself.
type turn struct {
	*driver
	healths []Health // by shard
	stalls  map[string]string
}

// takeTurn makes sure that no proxy can still touch a moving key by earlier rules, brings
// the shards into agreement, and stores the new rules.
func (d *driver) takeTurn(ctx context.Context) error {
	shards := d.parties()
	u := &turn{driver: d, healths: d.probe(ctx, shards), stalls: map[string]string{}}
	if edit := d.news(u.healths); edit != nil {
		return d.update(func(next *topology.Topology) error { edit(next); return ctx.Err() })
	}
	if err := u.awaitSwitches(shards); err != nil {
		return err
	}
	if err := d.awaitProxies(ctx, d.t.Move.Turn); err != nil {
		return err
	}
	u.setAway(d.each(u.present(shards), func(shard int) error { return u.fence(ctx, shard) }))
	if m := d.t.Move; m.Untried && !m.Waives(fleetstatus.Rights) && u.lacksRights(ctx) {
		d.log.Warn("the shards deny some commands or keys that a move uses, so it goes on without lists or originals")
		return d.update(func(next *topology.Topology) error {
			next.Move.Waive([]fleetstatus.Finding{{Check: fleetstatus.Rights}})
			next.NewTurn()
			return ctx.Err()
		})
	}
	if err := u.settle(ctx, u.present(shards)); err != nil {
		return err
	}
	if err := u.copyFunctions(ctx); err != nil {
		return err
	}
	detours := u.detours()
	if err := u.claim(ctx, detours); err != nil {
		return err
	}
	return d.update(func(next *topology.Topology) error {
		m := next.Move
		if m.Phase != topology.Preparing {
			return ErrOutdated
		}
		m.Phase, m.Started, m.Restarted, m.Detours, m.Stalls = topology.Moving, true, nil, detours, u.stalls
		m.Untried = m.Untried && len(m.Away()) > 0
		m.Keeps = m.Keeps || slices.ContainsFunc(shards, u.durable) && !slices.ContainsFunc(u.openPairs(), u.leavesTightShard)
		m.Rounds = append(m.Rounds, next.Epoch)
		return ctx.Err()
	})
}

// awaitSwitches fails while a shard is changing its primary, unless that is stuck.
func (u *turn) awaitSwitches(shards []int) error {
	t := u.fleet.Topology()
	for _, shard := range u.present(shards) {
		if s, err := t.Shard(u.name(shard)); err == nil && s.Switch != "" {
			if u.healths[shard].Unusable = errors.New("it is changing its primary"); time.Since(u.generation.began) < switchPatience {
				return fmt.Errorf("shard %s is changing its primary", s.Name)
			}
		}
	}
	return nil
}

func (w *way) awaitProxies(ctx context.Context, epoch uint64) error {
	ctx, cancel := context.WithTimeout(ctx, proxyPatience)
	defer cancel()
	return w.fleet.AwaitProxies(ctx, epoch)
}

func (u *turn) isAway(shard int) bool { return u.healths[shard].Unusable != nil }

func (u *turn) present(shards []int) []int { return slices.DeleteFunc(slices.Clone(shards), u.isAway) }

// setAway takes failures by shard.
func (u *turn) setAway(failures []error) {
	for shard, err := range failures {
		u.healths[shard].Unusable = cmp.Or(u.healths[shard].Unusable, err)
	}
}

func (u *turn) durable(shard int) bool {
	return u.healths[shard].AppendOnly || u.healths[shard].SavePoints || len(u.t.Shards[shard].Replicas) > 0
}

// leavesTightShard reports whether keeping originals would cost a source other keys.
func (u *turn) leavesTightShard(pair topology.Pair) bool { return u.healths[pair.From].Tight() }

// fence also sees that the run which the move relies on is still there: any link that was
// made before the loops knew of that run then leads to it, or is dead.
func (u *turn) fence(ctx context.Context, shard int) error {
	fence := func() error { return u.fleet.Fence(ctx, u.t.Shards[shard].Primary, u.t.Move.Turn) }
	err := fence()
	if err != nil && u.awaitProxies(ctx, u.t.Move.Turn) == nil {
		err = fence() // a proxy may just have joined
	}
	if _, lost := u.databases(ctx, shard); lost != nil || err == nil || u.t.Move.Waives(fleetstatus.Rights) {
		return lost
	}
	return fmt.Errorf("%w: %w", errUnfenced, err)
}

var errUnfenced = errors.New("earlier transfers cannot be cut off")

// lacksRights reports whether the shards deny what lists and fences take.
func (u *turn) lacksRights(ctx context.Context) bool {
	return slices.ContainsFunc(u.openPairs(), func(pair topology.Pair) bool {
		if errors.Is(u.healths[pair.From].Unusable, errUnfenced) || errors.Is(u.healths[pair.To].Unusable, errUnfenced) {
			return true
		}
		if u.isAway(pair.From) || u.isAway(pair.To) {
			return false
		}
		err := u.withBoth(ctx, pair, 0, func(from, to node.Conn) error { return transfer.Rehearse(ctx, from, to) })
		refusal, refused := errors.AsType[*node.Refusal](err)
		return refused && (refusal.HasCode("NOPERM") || refusal.HasCode("ERR"))
	})
}

// detours returns how each pair of shards with trouble is to be served.
func (u *turn) detours() (detours []topology.Detour) {
	for _, pair := range u.openPairs() {
		between := [2]string{u.name(min(pair.From, pair.To)), u.name(max(pair.From, pair.To))}
		if slices.ContainsFunc(detours, func(d topology.Detour) bool { return d.Between == between }) {
			continue
		}
		reason := cmp.Or(u.stalls[u.name(pair.To)], u.t.Move.Stalls[u.name(pair.To)])
		if reason != "" {
			u.stalls[u.name(pair.To)] = reason
		}
		if u.isAway(pair.From) || u.isAway(pair.To) {
			detours = append(detours, u.alone(pair, between))
		} else if reason != "" {
			detours = append(detours, topology.Detour{Between: between, Serves: u.name(u.serving(pair)), Reason: reason})
		}
	}
	return detours
}

// alone returns the detour of a pair that cannot be compared.
func (u *turn) alone(pair topology.Pair, between [2]string) topology.Detour {
	d := topology.Detour{Between: between, Silent: true}
	if last := u.placer.Detour(pair); last != nil && len(last.Away) > 0 {
		d.Serves = last.Serves
	}
	present, refusal := "", ""
	for _, shard := range []int{pair.From, pair.To} {
		name, h := u.name(shard), &u.healths[shard]
		if u.doubted(pair, shard) {
			d.Doubted = append(d.Doubted, name)
		}
		if !u.isAway(shard) {
			present = name
			continue
		}
		d.Away, d.Silent = append(d.Away, name), d.Silent && h.Reach != node.Refused
		if d.Reason = "shard " + strings.Join(d.Away, " and shard ") + " cannot be used"; len(d.Away) == 1 {
			d.Reason = "shard " + name + " is unavailable"
		}
		if _, refused := errors.AsType[*node.Refusal](h.Unusable); refused || errors.Is(h.Unusable, errUnfenced) {
			d.Refuses, d.Silent, refusal = true, false, fmt.Sprintf("shard %s cannot take part: %v", name, h.Unusable)
		}
	}
	d.Reason = cmp.Or(refusal, d.Reason)
	if d.Serves == "" && !slices.Contains(d.Doubted, present) {
		d.Serves = present
	}
	if present != "" && d.Halted() {
		d.Reason += ", and without it nothing shows that " + present + "'s copy is current"
	}
	return d
}

// doubted reports whether an end of a pair may have lost writes since the two were last compared.
func (u *turn) doubted(pair topology.Pair, shard int) bool {
	last := u.placer.Detour(pair)
	return slices.Contains(u.t.Move.Restarted, u.name(shard)) || last != nil && slices.Contains(last.Doubted, u.name(shard))
}

// shardError is the failure of one shard in a turn, which then goes on without it.
type shardError struct {
	shard int
	error
}

func (e *shardError) Unwrap() error { return e.error }

// blame returns nil once it has set the shard that failed away.
func (u *turn) blame(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*shardError](err)
	if !ok || ctx.Err() != nil {
		return cmp.Or(ctx.Err(), err)
	}
	u.healths[failure.shard].Unusable = failure.error
	return nil
}

// on is with, for work whose failure is the shard's.
func (u *turn) on(ctx context.Context, shard, db int, work func(node.Conn) error) error {
	if err := u.with(ctx, shard, db, work); err != nil {
		return &shardError{shard, err}
	}
	return nil
}
