package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file feeds each shard's witness, and keeps links off a primary that it finds unfit.

// proof is what this proxy knows of a shard's primary. Plane.mu guards it.
type proof struct {
	witness failover.Witness
	// unfit is why the run that last answered, at addr, is not served.
	unfit       error
	addr, runID string
}

// proofOf needs p.mu. A shard that is not in the topology gets one that is not kept.
func (p *Plane) proofOf(name string) *proof {
	stored, err := p.Topology().Shard(name)
	if err != nil {
		return new(proof)
	}
	if p.proofs[name] == nil {
		p.proofs[name] = new(proof)
	}
	known := p.proofs[name]
	if known.witness.Follow(stored); known.addr != stored.Primary {
		known.unfit = nil
	}
	return known
}

// brief gives a round the rules, the evidence and, if it needs one, a sample of the primary's keys.
func (p *Plane) brief(ctx context.Context, t *topology.Topology, round *failover.Round) {
	settings := p.config.Current()
	_, local := p.localShard(round.Shard.Name)
	joining := t.Layout.Member(round.Shard.Name) == nil && round.Shard.RunID == "" // `shard add` checks it, whatever it once was
	round.Rules = failover.Rules{
		Fleet: t.Fleet, MaxLoss: settings.FailoverMaxLoss, Marks: settings.ShardMarks && p.store != nil,
		TrustLone: !settings.VerifyLoneShards, Local: local, Trusted: joining || local && settings.MisplacedKeys != config.MisplacedRefuse,
	}
	for i := range t.Shards {
		round.Rules.Shards = append(round.Rules.Shards, t.Shards[i].Name)
	}
	if p.ownsFailover() {
		p.mu.Lock()
		p.proofOf(round.Shard.Name).witness.Brief(round)
		p.mu.Unlock()
	}
	if round.Kin, round.Alien = false, nil; round.NeedsSample() {
		round.Kin, round.Alien = p.sampleKinship(ctx, t, round)
	}
}

// observe learns from a round, and reports false if that is out of date.
func (p *Plane) observe(round *failover.Round) bool {
	shard, runID := round.Shard, round.Primary.RunID
	p.mu.Lock()
	known := p.proofOf(shard.Name)
	var proven string
	if p.ownsFailover() {
		if proven = known.witness.RunID(); !known.witness.Observe(round, time.Now()) {
			p.mu.Unlock()
			return false
		}
	}
	wasUnfit := known.unfit != nil && known.runID == runID
	var unfit error
	if round.Primary.Reach == node.Answered {
		unfit = round.Whole()
	}
	if round.Primary.Reach != node.Objected && round.Primary.Reach != node.Silent {
		known.unfit, known.addr, known.runID = unfit, shard.Primary, runID
	}
	p.mu.Unlock()

	switch {
	case shard.Switch != "" || errors.Is(unfit, link.ErrLoading):
	case unfit != nil && !wasUnfit:
		if proven == runID {
			proven = ""
		}
		p.DropLinks(shard.Name, shard.Primary, proven, unfit)
		p.clients.Forget(shard.Primary)
	case unfit == nil && proven != "" && proven != round.Known.RunID:
		p.DropLinks(shard.Name, shard.Primary, round.Known.RunID, errors.New("its address leads to another primary now"))
	}
	return true
}

// checkWhole refuses a connection to a primary's address unless the run behind it is proven.
// It stores nothing, so it works while etcd is down.
func (p *Plane) checkWhole(ctx context.Context, addr, runID string) error {
	const attempts = 3
	for range attempts {
		t := p.Topology()
		i := slices.IndexFunc(t.Shards, func(s topology.Shard) bool { return s.Primary == addr })
		if i < 0 || p.store == nil {
			return nil
		}
		p.mu.Lock()
		known := p.proofOf(t.Shards[i].Name)
		proven, unfit := known.witness.RunID(), known.unfit
		p.mu.Unlock()
		switch {
		case runID == "": // it is busy with a script, or shard-user may not ask
			return unfit
		case unfit == nil && (runID == proven || proven == "" || !p.ownsFailover()):
			return nil
		}
		round := p.probeWithin(ctx, t, &t.Shards[i], watchInterval)
		switch {
		case round.Primary.Reach != node.Answered:
			return round.Primary.Err
		case round.Primary.RunID != runID:
			p.clients.Redial(addr) // the probe's connection may be from before the address moved
		case p.observe(round):
			if err := round.Whole(); err != nil {
				return err
			}
			p.poked.fire() // to have it stored and marked
			return nil
		}
	}
	return errors.New("the server at its address keeps changing")
}

// sampleKinship returns why the keys of a primary that shows no other proof are not the
// shard's: the placement would put many elsewhere, or it lacks most of a replica's. kin says
// that too many lie where they belong for that to be chance.
func (p *Plane) sampleKinship(ctx context.Context, t *topology.Topology, round *failover.Round) (kin bool, alien error) {
	const (
		size        = 200
		fewestStray = 3
		fewestKin   = 20
	)
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	primary := p.clients.Admin(round.Shard.Primary)
	keys, _, err := primary.Scan(ctx, 0, "", size).Result()
	if node.Interrupted(err) {
		primary = p.clients.Admin(round.Shard.Primary)
		keys, _, err = primary.Scan(ctx, 0, "", size).Result()
	}
	if _, refused := errors.AsType[redis.Error](err); err != nil && !refused {
		return false, fmt.Errorf("its keys cannot be sampled: %w", err)
	}
	placer, err := t.Placer()
	if err != nil {
		return false, err
	}
	strays, slots := 0, map[int]bool{}
	for _, key := range keys {
		slots[slot.Of([]byte(key))] = true
		if from, to, _ := placer.Route(0, []byte(key)); t.Shards[from].Name != round.Shard.Name && t.Shards[to].Name != round.Shard.Name {
			strays++
		}
	}
	if strays >= fewestStray && 4*strays > len(keys) && p.config.Current().MisplacedKeys != config.MisplacedIgnore {
		return false, fmt.Errorf("%d of %d sampled keys belong on other shards", strays, len(keys))
	}
	for i, addr := range round.Shard.Replicas {
		if round.Replicas[i].Lasting == 0 {
			continue
		}
		if keys, _ = p.clients.Admin(addr).Scan(ctx, 0, "", size).Val(); len(keys) == 0 {
			continue
		}
		if shared, err := primary.Exists(ctx, keys...).Result(); err != nil || 2*int(shared) < len(keys) {
			return false, fmt.Errorf("it has %d of %d keys sampled on %s", shared, len(keys), addr)
		}
	}
	return len(t.Shards) > 1 && strays == 0 && len(slots) >= fewestKin, nil
}
