package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/server/info"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/move"
	"warmfront/router/internal/node"
	"warmfront/router/internal/repair"
	"warmfront/router/internal/topology"
	"warmfront/router/internal/transfer"
)

// repairJob is one repair, with the checks before it. It is that repair's repair.Fleet.
type repairJob struct {
	*change
	topology *topology.Topology
	healths  []move.Health
	pool     *node.Pool
	pass     *repair.Pass
}

// prepareRepair scans the fleet and makes the checks. The caller closes the job's pool.
func (c *change) prepareRepair(ctx context.Context, record func(func(*fleetstatus.Repair))) (*repairJob, error) {
	t := c.Topology()
	switch {
	case c.store == nil:
		return nil, fmt.Errorf("the topology follows %s, which places its own keys", c.source)
	case t.Move != nil:
		return nil, topology.ErrMoveRunning
	case c.audit.halted() != nil:
		return nil, c.audit.halted()
	}
	locator, err := t.Locator(&t.Layout)
	if err != nil {
		return nil, err
	}
	job := &repairJob{change: c, topology: t, pool: c.clients.NewPool(t.Epoch)}
	job.pass = &repair.Pass{Fleet: job, Topology: t, Locator: locator, Rate: c.rate, Force: c.force, Record: record}
	job.pass.DropFieldTTLs = c.config.Current().ReshardDropFieldTTLs
	if c.rate == 0 {
		job.pass.Rate = c.config.Current().ReshardRate
	}
	if err := job.check(ctx); err != nil {
		job.pool.Close()
		return nil, err
	}
	record(func(r *fleetstatus.Repair) { r.Findings, r.Notes = c.plan.Findings, c.plan.Notes })
	return job, nil
}

func (j *repairJob) check(ctx context.Context) error {
	rounds := j.probeFleet(ctx, j.topology)
	for i, round := range rounds {
		// Each stray would seem to have an equal copy, and be deleted.
		if twin := slices.IndexFunc(rounds[:i], func(r *failover.Round) bool { return r.Primary.RunID == round.Primary.RunID }); twin >= 0 && round.Primary.RunID != "" {
			return fmt.Errorf("shards %s and %s are the same server; give one its own with `warmfront shard set`", j.name(twin), round.Shard.Name)
		}
	}
	for _, round := range rounds {
		health := j.healthOf(ctx, round)
		if health.Unusable != nil {
			return fmt.Errorf("shard %s (%s): a repair needs it: %w", round.Shard.Name, round.Shard.Primary, health.Unusable)
		}
		j.healths, j.pass.Databases = append(j.healths, health), append(j.pass.Databases, health.KeysByDB)
		j.pass.Limits = append(j.pass.Limits, health.Limits)
	}
	flows, err := j.pass.Survey(ctx, j.dryRun)
	if err != nil {
		return err
	}
	if err := j.checkAlone(ctx, j.topology); err != nil && (len(flows) > 0 || j.topology.Next().Claim(j.evidence())) {
		j.object(fleetstatus.Identity, err.Error())
	}
	j.checkNeighbours(j.pass.StrayDBs)
	if placement := j.topology.Layout.Placement; placement != config.PlaceSlots && len(flows) > 0 {
		j.note(fmt.Sprintf("keys go to where placement %s looks; software that shards them by another rule will no longer find them", placement))
	}
	goes := func(pair topology.Pair, db int, key string) bool {
		return j.pass.Locator.Locate(db, []byte(key)) == pair.To
	}
	fitting := &fitting{change: j.change, shards: j.topology.Shards, healths: j.healths, goes: goes}
	for to := range j.healths {
		var bytes int64
		for from := range j.healths {
			pair := topology.Pair{From: from, To: to}
			if flow, flows := flows[pair]; flows {
				bytes += flow.Bytes
				j.checkPair(ctx, pair, flow.DB)
				if err := fitting.checkKeys(ctx, pair); err != nil {
					return err
				}
			}
		}
		j.checkRoom(to, bytes)
	}
	return nil
}

func (j *repairJob) name(shard int) string { return j.topology.Shards[shard].Name }

func (j *repairJob) checkPair(ctx context.Context, pair topology.Pair, db int) {
	if text := move.Shortfall(j.topology, pair, j.healths); text != "" {
		j.object(fleetstatus.Durability, text)
	}
	err := j.withConn(ctx, j.topology.Shards[pair.From].Primary, db, func(from node.Conn) error {
		return j.withConn(ctx, j.topology.Shards[pair.To].Primary, db, func(to node.Conn) error { return transfer.Rehearse(ctx, from, to) })
	})
	// Any other trouble stops the repair itself, before it deletes anything.
	if refusal, refused := errors.AsType[*node.Refusal](err); refused && !refusal.HasCode("OOM") {
		j.object(fleetstatus.Rights, fmt.Sprintf("keys could not go from %s to %s: %v", j.name(pair.From), j.name(pair.To), err))
	}
}

func (j *repairJob) checkRoom(shard int, bytes int64) {
	h := &j.healths[shard]
	free := max(transfer.Usable(h.MaxMemory)-h.Memory, 0)
	text := fmt.Sprintf("shard %s has room for %s within its maxmemory, and is to get about %s", j.name(shard), info.HumanBytes(free), info.HumanBytes(bytes))
	switch {
	case h.MaxMemory == 0 || bytes <= free:
	case h.Evicts:
		j.object(fleetstatus.Eviction, text+", so it would evict keys")
	default:
		j.object(fleetstatus.Room, text)
	}
}

func (j *repairJob) evidence() (evidence []topology.Evidence) {
	for i := range j.healths {
		evidence = append(evidence, topology.Evidence{Shard: j.name(i), Marks: poolOf(j.config, j.topology).marks(j.topology, j.healths[i].Marks)})
	}
	return evidence
}

// run first makes every other topology of these servers stale, and then moves the keys.
func (j *repairJob) run(ctx context.Context, cancel context.CancelCauseFunc) error {
	err := j.update(ctx, func(next *topology.Topology) error {
		if !j.holds(next) {
			return errRepairOvertaken
		}
		if !next.Claim(j.evidence()) {
			return errUnchanged
		}
		return nil
	})
	if err != nil {
		return err
	}
	j.remark(ctx)
	j.Go(func(context.Context) {
		for ctx.Err() == nil {
			changed := j.changed.next()
			if !j.holds(j.Topology()) {
				cancel(errRepairOvertaken)
			}
			wait(ctx, changed, time.Hour)
		}
	})
	return j.pass.Run(ctx)
}

// holds reports whether t still puts each key on the same primary.
func (j *repairJob) holds(t *topology.Topology) bool { return t.Generation == j.topology.Generation }

// Open implements repair.Fleet. It looks at the topology last: a move that is not there
// yet waits for this proxy, and then closes the connections of earlier epochs.
func (j *repairJob) Open(ctx context.Context, shard, db int) (node.Conn, error) {
	conn, err := j.pool.Open(ctx, node.Target{Addr: j.topology.Shards[shard].Primary, DB: db, Run: j.healths[shard].RunID})
	if err == nil && !j.holds(j.Topology()) {
		conn.Close()
		return nil, errRepairOvertaken
	}
	return conn, err
}

// Secure implements repair.Fleet.
func (j *repairJob) Secure(ctx context.Context, shards []int) error {
	t := j.Topology()
	if !j.holds(t) {
		return errRepairOvertaken
	}
	if err := j.secure(ctx, t, shards); err != nil {
		return err
	}
	for _, shard := range shards {
		// What has been secured must be the run that took the copies.
		if now := j.clients.Probe(ctx, j.topology.Shards[shard].Primary, j.Topology().Epoch); now.RunID != j.healths[shard].RunID {
			return fmt.Errorf("shard %s: %w", j.name(shard), node.ErrOtherRun)
		}
	}
	return nil
}
