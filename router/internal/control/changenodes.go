package control

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// This file has the changes that give a shard other nodes, or another primary.

func (c *change) set(ctx context.Context, next *topology.Topology) error {
	shard, err := c.parseShard(c.operands[0])
	if err != nil {
		return err
	}
	if err := next.SetAddresses(shard); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, c.patience())
	defer cancel()
	if report := c.clients.Probe(ctx, shard.Primary, c.Topology().Epoch); report.Reach != node.Answered {
		return fmt.Errorf("%s does not answer, so nothing was changed: %w", shard.Primary, report.Err)
	}
	if !config.HasWeight(c.operands[0]) {
		return nil
	}
	return next.SetWeight(shard.Name, shard.Weight)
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
	round := c.probeShard(ctx, c.Topology(), shard)
	successor, planned, err := round.Successor(strings.Join(c.operands[1:], ""))
	if err != nil {
		return err
	}
	if c.plan.Primary = successor; planned {
		shard.Switch, shard.Successor = topology.Draining, successor
	} else {
		shard.Promote(successor, reportsOf(round)[successor].RunID)
	}
	return nil
}
