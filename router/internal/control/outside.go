package control

import (
	"context"
	"fmt"
	"slices"
	"time"

	"warmfront/internal/config"
	"warmfront/router/internal/sentinel"
	"warmfront/router/internal/source"
	"warmfront/router/internal/topology"
)

// This file follows the systems that stay in charge of their own shards.

// sentinelPoll is how often the Sentinels are asked, and so how late the proxy may
// hear of their failover.
const sentinelPoll = 200 * time.Millisecond

// FrontsCluster reports whether the shards are the nodes of a Redis Cluster.
func (p *Plane) FrontsCluster() bool { return len(p.config.Current().Cluster) > 0 }

// Doubt makes a Redis Cluster's slots be read again soon, from the node at addr.
func (p *Plane) Doubt(addr string) {
	if cluster, ok := p.source.(*source.Cluster); ok {
		cluster.Doubt(addr)
	}
}

func (p *Plane) discoverShards() (shards []config.Shard, err error) {
	sentinels := sentinel.Connect(p.config)
	defer sentinels.Close()
	groups, err := sentinels.Groups(context.Background())
	for _, group := range groups {
		shards = append(shards, config.Shard{Name: group.Name, Primary: group.Primary, Replicas: group.Replicas, Weight: 1})
	}
	return shards, err
}

// followSentinels stores, on the controller, the addresses that the Sentinels give.
func (p *Plane) followSentinels(ctx context.Context) {
	sentinels := sentinel.Connect(p.config)
	defer sentinels.Close()
	defer context.AfterFunc(ctx, sentinels.Close)() // which ends a question under way
	for logged := ""; ctx.Err() == nil; wait(ctx, nil, sentinelPoll) {
		if !p.standing().Leading {
			continue
		}
		groups, err := sentinels.Groups(ctx)
		if err == nil {
			err = p.takeGroups(ctx, groups)
		}
		if err == nil {
			logged = ""
		} else if err.Error() != logged && ctx.Err() == nil {
			logged = err.Error()
			p.log.Warn("cannot follow the Sentinels; keeping the addresses known", "error", err)
		}
	}
}

// takeGroups gives each shard the addresses of its group: the one of the same name,
// or else the one that its primary is in.
func (p *Plane) takeGroups(ctx context.Context, groups []sentinel.Group) error {
	var unwatched []string
	err := p.update(ctx, func(next *topology.Topology) error {
		outcome := errUnchanged
		unwatched = nil
		for i := range next.Shards {
			shard := &next.Shards[i]
			at := slices.IndexFunc(groups, func(g sentinel.Group) bool { return g.Name == shard.Name })
			if at < 0 {
				at = slices.IndexFunc(groups, func(g sentinel.Group) bool { return g.Has(shard.Primary) })
			}
			if at < 0 {
				unwatched = append(unwatched, shard.Name)
				continue
			}
			followed := topology.Shard{Name: shard.Name, Primary: groups[at].Primary, Replicas: groups[at].Replicas}
			if followed.Primary != shard.Primary {
				p.log.Warn("Sentinel has given a shard a new primary", "shard", shard.Name, "from", shard.Primary, "to", followed.Primary)
			}
			if !shard.Equal(&followed) {
				*shard, outcome = followed, nil
			}
		}
		return outcome
	})
	if err == nil && len(unwatched) > 0 {
		err = fmt.Errorf("they watch no group with the name or address of the shards %v, which therefore have no failover", unwatched)
	}
	return err
}
