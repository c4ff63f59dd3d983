package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file has the changes that give a shard other nodes, or another primary.

func (c *change) set(ctx context.Context, next *topology.Topology) error {
	shard, local := c.localShard(c.operands[0]) // a bare name serves one of up's shards as it is
	if !local {
		var err error
		if shard, err = c.parseShard(c.operands[0]); err != nil {
			return err
		}
	}
	if err := c.readdress(ctx, next, shard); err != nil {
		return err
	}
	if !config.HasWeight(c.operands[0]) {
		return nil
	}
	return next.SetWeight(shard.Name, shard.Weight)
}

// readdress gives a shard other addresses, and objects unless its data is proven to be there.
func (c *change) readdress(ctx context.Context, next *topology.Topology, addresses config.Shard) error {
	t := c.Topology()
	if err := next.SetAddresses(addresses); err != nil {
		return err
	}
	shard, _ := next.Shard(addresses.Name) // it has just been set
	was, err := t.Shard(shard.Name)
	if err != nil {
		return err
	}
	var before *failover.Round
	var probing sync.WaitGroup
	probing.Go(func() { before = c.glanceAt(ctx, t, was) })
	after := c.probeWithin(ctx, t, new(*shard), watchInterval)
	probing.Wait()
	switch {
	case after.Primary.Reach != node.Answered:
		return fmt.Errorf("%s does not answer, so nothing was changed: %w", shard.Primary, after.Primary.Err)
	case after.Primary.Loading:
		return fmt.Errorf("%s is loading its data, so nothing was changed; try again when it has", shard.Primary)
	case !c.ownsFailover():
		return nil
	}
	if after.Known = before.Known; after.NeedsSample() {
		after.Kin, after.Alien = c.sampleKinship(ctx, t, after)
	}
	risk, note := before.Readdress(after, shard)
	if note != "" && t.Move != nil {
		risk = cmp.Or(risk, fmt.Sprintf("a move is running, and %s is not proven to have the keys that shard %s has been given or is still to give",
			shard.Primary, shard.Name))
	}
	if risk != "" {
		c.object(fleetstatus.Identity, risk)
	}
	if note != "" {
		c.note(note)
	}
	return nil
}

// glanceAt probes a shard that may be lost, for an operator who is waiting.
func (p *Plane) glanceAt(ctx context.Context, t *topology.Topology, shard *topology.Shard) *failover.Round {
	ctx, cancel := context.WithTimeout(ctx, 3*watchInterval)
	defer cancel()
	round := p.probeWithin(ctx, t, shard, watchInterval)
	p.observe(round)
	return round
}

func (c *change) failover(ctx context.Context, next *topology.Topology) error {
	shard, err := next.Shard(c.operands[0])
	switch {
	case err != nil:
		return err
	case !c.ownsFailover():
		return errors.New("Sentinel is in charge of primaries; use SENTINEL FAILOVER")
	case len(shard.Replicas) == 0:
		return fmt.Errorf("shard %s lists no replica; add one with `warmfront shard set`", shard.Name)
	case shard.Switch == topology.Draining:
		return fmt.Errorf("shard %s is already changing its primary", shard.Name)
	}
	if err := c.checkAlone(ctx, next); err != nil {
		return err
	}
	t := c.Topology()
	stored, err := t.Shard(shard.Name)
	if err != nil {
		return err
	}
	round := c.glanceAt(ctx, t, stored)
	choice, err := round.Successor(strings.Join(c.operands[1:], ""))
	if err != nil {
		return err
	}
	if choice.Risk.Text != "" {
		c.object(choice.Risk.Check, choice.Risk.Text)
	}
	if c.plan.Primary = choice.Addr; choice.Planned {
		shard.Switch, shard.Successor = topology.Draining, choice.Addr
		return c.checkPausable(ctx, shard.Primary)
	}
	round.Promote(shard, choice.Addr)
	return nil
}
