package control

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// This file finds out, before keys go from one shard to another, whether that can hold them.

// knownTraits is what the last run at each address has said of itself.
type knownTraits struct {
	mu     sync.Mutex
	byAddr map[string]runTraits
}

type runTraits struct {
	node.Traits
	run string
}

// traitsOf asks each run once. A node that does not answer is expected back as it was.
func (p *Plane) traitsOf(ctx context.Context, addr string, report *node.Report) (traits node.Traits, known bool) {
	p.traits.mu.Lock()
	last, known := p.traits.byAddr[addr]
	p.traits.mu.Unlock()
	if report.Reach != node.Answered || known && last.run == report.RunID {
		return last.Traits, known
	}
	traits, err := p.clients.Traits(ctx, addr)
	if err != nil {
		return last.Traits, known
	}
	p.traits.mu.Lock()
	defer p.traits.mu.Unlock()
	if p.traits.byAddr == nil {
		p.traits.byAddr = map[string]runTraits{}
	}
	p.traits.byAddr[addr] = runTraits{traits, report.RunID}
	return traits, true
}

// limitsOf returns what a shard's replicas keep it from holding, and whether each has had its say.
func (p *Plane) limitsOf(ctx context.Context, round *failover.Round) (limits topology.Limits, complete bool) {
	if len(round.Replicas) == 0 {
		return limits, true
	}
	primary, complete := p.traitsOf(ctx, round.Shard.Primary, &round.Primary)
	if !complete {
		return limits, false
	}
	for i, addr := range round.Shard.Replicas {
		replica, known := p.traitsOf(ctx, addr, &round.Replicas[i])
		if complete = complete && known; !known || replica.Covers(primary) {
			continue
		}
		if limits.Version == 0 || replica.Reads < limits.Version {
			limits.Version = replica.Reads
		}
		limits.NoFieldExpiry = limits.NoFieldExpiry || !replica.FieldExpiry // whatever the primary seems to lack, as it may have renamed a command
		limits.NoFunctions = limits.NoFunctions || primary.Functions && !replica.Functions
		limits.NoModules = limits.NoModules || !replica.HasModulesOf(primary)
	}
	return limits, complete
}

// fitting is the check that shards can hold what they are to get.
type fitting struct {
	*change
	shards  []topology.Shard
	healths []move.Health
	// goes reports whether a key on the first of a pair is to go to the second.
	goes func(pair topology.Pair, db int, key string) bool
}

func (f *fitting) withBoth(ctx context.Context, pair topology.Pair, db int, work func(from, to node.Conn) error) error {
	return f.withConn(ctx, f.shards[pair.From].Primary, db, func(from node.Conn) error {
		return f.withConn(ctx, f.shards[pair.To].Primary, db, func(to node.Conn) error { return work(from, to) })
	})
}

// checkKeys scans the source only if the destination is a lesser server. It leaves a
// refused command to the rehearsal, which reports it.
func (f *fitting) checkKeys(ctx context.Context, pair topology.Pair) error {
	from, to := f.shards[pair.From].Name, f.shards[pair.To].Name
	fit := &transfer.Fit{Limits: f.healths[pair.To].Limits}
	doubtful, err := f.doubtful(ctx, pair, fit)
	for _, db := range slices.Sorted(maps.Keys(f.healths[pair.From].KeysByDB)) {
		if !doubtful || err != nil {
			break
		}
		err = f.checkDatabase(ctx, pair, db, fit)
		if misfit, found := errors.AsType[*transfer.Misfit](err); found && f.config.Current().ReshardDropFieldTTLs && misfit.FieldTTL {
			f.note(fmt.Sprintf("fields that expire, as in the hash %.128q, lose that on shard %s, as reshard-drop-field-ttls allows", misfit.Key, to))
			fit.DropFieldTTLs = true
			err = f.checkDatabase(ctx, pair, db, fit)
		}
	}
	if misfit, found := errors.AsType[*transfer.Misfit](err); found {
		f.object(fleetstatus.Formats, fmt.Sprintf("keys could not go from %s to %s: %v", from, to, misfit))
		return nil
	}
	if _, refused := errors.AsType[*node.Refusal](err); refused {
		return nil
	}
	return err
}

func (f *fitting) doubtful(ctx context.Context, pair topology.Pair, fit *transfer.Fit) (doubtful bool, err error) {
	giver, giverKnown := f.traitsOf(ctx, f.shards[pair.From].Primary, &f.healths[pair.From].Report)
	taker, takerKnown := f.traitsOf(ctx, f.shards[pair.To].Primary, &f.healths[pair.To].Report)
	if !giverKnown || !takerKnown || !taker.Covers(giver) || fit.Limits != (topology.Limits{}) {
		return true, nil
	}
	err = f.withBoth(ctx, pair, 0, func(from, to node.Conn) (err error) {
		checker := &transfer.Checker{From: from, To: to, Fit: fit}
		if doubtful, err = checker.Narrower(ctx); err == nil && !doubtful {
			doubtful, err = checker.FieldsAtRisk(ctx) // even within one release, which may have commands disabled
		}
		return err
	})
	return doubtful, err
}

func (f *fitting) checkDatabase(ctx context.Context, pair topology.Pair, db int, fit *transfer.Fit) error {
	return f.withBoth(ctx, pair, db, func(from, to node.Conn) error {
		checker := &transfer.Checker{From: from, To: to, Fit: fit}
		return transfer.Scan(ctx, from, func(page []string) error {
			return checker.Check(ctx, slices.DeleteFunc(page, func(key string) bool { return !f.goes(pair, db, key) }))
		})
	})
}

// checkMove checks keys and libraries, for a pair whose ends are both there.
func (f *fitting) checkMove(ctx context.Context, pair topology.Pair) error {
	err := f.withBoth(ctx, pair, 0, func(from, to node.Conn) error {
		return move.TryLibraries(ctx, from, to, f.healths[pair.To].Limits)
	})
	if library, refused := errors.AsType[*move.LibraryError](err); refused {
		f.object(fleetstatus.Formats, fmt.Sprintf("shard %s cannot load %s's %v", f.shards[pair.To].Name, f.shards[pair.From].Name, library))
	} else if err != nil {
		return err
	}
	return f.checkKeys(ctx, pair)
}

// newFitting is for the move in next, to which it adds what the destinations may be given.
func (c *change) newFitting(next *topology.Topology, placer *topology.Placer, healths []move.Health) *fitting {
	for i := range healths {
		if healths[i].LimitsKnown || healths[i].Limits != (topology.Limits{}) {
			next.Move.SetLimits(next.Shards[i].Name, healths[i].Limits)
		}
	}
	goes := func(pair topology.Pair, db int, key string) bool { return placer.Ends(db, []byte(key)) == pair }
	return &fitting{change: c, shards: next.Shards, healths: healths, goes: goes}
}

// checkWayBack checks that the keys which have moved can return. It passes over trouble at
// either end, since a move can be turned around then too.
func (c *change) checkWayBack(ctx context.Context, next *topology.Topology, placer *topology.Placer) {
	beacon := *next
	beacon.Epoch = c.Topology().Epoch                          // a probe must not show an epoch that is not stored
	probing, cancel := context.WithTimeout(ctx, leastPatience) // a frozen end is a common reason to turn around
	defer cancel()
	var healths []move.Health
	for _, round := range c.probeFleet(probing, &beacon) {
		healths = append(healths, c.healthOf(ctx, round))
	}
	f := c.newFitting(next, placer, healths)
	for _, pair := range placer.Pairs() {
		if healths[pair.From].Unusable == nil && healths[pair.To].Unusable == nil {
			_ = f.checkMove(ctx, pair) // the move stalls at whatever this has missed
		}
	}
}
