package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/sentinel"
	"warmfront/router/internal/topology"
)

// This file follows Redis Sentinel, which stays in charge of its shards' failover.

const (
	// sentinelPoll is how often the Sentinels are asked, and so how late the proxy may
	// hear of their failover.
	sentinelPoll = 200 * time.Millisecond
	// rolePatience is how long a node has to confirm what they say.
	rolePatience = time.Second
)

func (p *Plane) discoverShards() (shards []config.Shard, err error) {
	sentinels := sentinel.Connect(p.config)
	defer sentinels.Close()
	heard, err := sentinels.Ask(context.Background(), nil)
	for _, group := range sentinel.Newest(heard) {
		shards = append(shards, config.Shard{Name: group.Name, Primary: group.Primary, Replicas: group.Replicas, Weight: 1})
	}
	return shards, err
}

// sentinelFollower is the goroutine that stores, on the controller, what the Sentinels say.
type sentinelFollower struct {
	*Plane
	seen map[string]node.Report // by shard: the last report of its primary in that role
}

func (p *Plane) followSentinels(ctx context.Context) {
	sentinels, f := sentinel.Connect(p.config), &sentinelFollower{p, map[string]node.Report{}}
	defer sentinels.Close()
	for logged := ""; ctx.Err() == nil; wait(ctx, nil, sentinelPoll) {
		if !p.standing().Leading {
			continue
		}
		heard, silence := sentinels.Ask(ctx, p.Topology().Sentinels.Peers)
		err := f.takeGroups(ctx, heard)
		if err = cmp.Or(silence, err); err == nil {
			logged = ""
		} else if err.Error() != logged && ctx.Err() == nil {
			logged = err.Error()
			p.log.Warn("cannot follow the Sentinels; keeping the addresses known", "error", err)
		}
	}
}

// takeGroups gives each shard the addresses of its group, as far as the nodes bear those out.
func (f *sentinelFollower) takeGroups(ctx context.Context, heard []sentinel.Group) error {
	t := f.Topology()
	learned := topology.Sentinels{Groups: map[string]topology.SentinelGroup{}}
	chosen := map[string]sentinel.Group{}
	var believed []sentinel.Group
	var doubts []error
	for i := range t.Shards {
		shard := &t.Shards[i]
		known, followed := t.Sentinels.Groups[shard.Name]
		if followed {
			learned.Groups[shard.Name] = known
		}
		c := sentinel.Case{Fleet: t.Fleet, Shard: shard, Known: known}
		accounts := c.Accounts(heard)
		if len(accounts) == 0 {
			doubts = append(doubts, fmt.Errorf("they watch no group with the name or address of shard %s, which therefore has no failover", shard.Name))
		}
		c.Seen, c.Probe = f.witness(ctx, t, shard, accounts)
		group, found, doubt := c.Choose(accounts)
		if doubts = append(doubts, doubt); found {
			chosen[shard.Name], learned.Groups[shard.Name] = group, topology.SentinelGroup{Name: group.Name, Epoch: group.Epoch}
			believed = append(believed, slices.DeleteFunc(accounts, func(g sentinel.Group) bool { return !g.Has(group.Primary) })...)
		}
	}
	learned.Peers = sentinel.Peers(t.Sentinels.Peers, believed, len(chosen) == len(t.Shards))
	maps.DeleteFunc(f.seen, func(name string, _ node.Report) bool { return learned.Groups[name].Name == "" })
	return errors.Join(append(doubts, f.storeGroups(ctx, t, chosen, learned))...)
}

// witness returns what was last seen of a shard's primary, and how to learn a node's state.
// While all agree, the watcher's last probe will do.
func (f *sentinelFollower) witness(ctx context.Context, t *topology.Topology, shard *topology.Shard, accounts []sentinel.Group) (node.Report, func(string) node.Report) {
	f.mu.Lock()
	last := f.health[shard.Name].reports[shard.Primary]
	f.mu.Unlock()
	reports := map[string]node.Report{}
	if !last.IsReplica && !slices.ContainsFunc(accounts, func(g sentinel.Group) bool { return g.Primary != shard.Primary }) {
		if reports[shard.Primary] = last; last.Reach == node.Answered && !last.Loading {
			f.seen[shard.Name] = last
		}
	}
	return f.seen[shard.Name], func(addr string) node.Report {
		if _, probed := reports[addr]; !probed {
			ctx, cancel := context.WithTimeout(ctx, rolePatience)
			defer cancel()
			f.clients.Introduce(shard.Name, addr)
			reports[addr] = f.clients.Probe(ctx, addr, t.Epoch)
		}
		return reports[addr]
	}
}

// storeGroups stores what was decided by a topology, for the shards that still have the same primary.
func (f *sentinelFollower) storeGroups(ctx context.Context, seen *topology.Topology, chosen map[string]sentinel.Group, learned topology.Sentinels) error {
	return f.update(ctx, func(next *topology.Topology) error {
		outcome := errUnchanged
		if !next.Sentinels.Equal(&learned) {
			next.Sentinels, outcome = learned, nil
		}
		for _, was := range seen.Shards {
			shard, err := next.Shard(was.Name)
			if err != nil || shard.Primary != was.Primary {
				return errUnchanged // the next round decides afresh
			}
			group, found := chosen[was.Name]
			if !found || group.Primary == shard.Primary && slices.Equal(group.Replicas, shard.Replicas) && shard.RunID == "" && shard.Switch == "" {
				continue
			}
			if group.Primary != shard.Primary {
				f.log.Warn("Sentinel has given a shard a new primary", "shard", shard.Name, "from", shard.Primary, "to", group.Primary)
				delete(f.seen, shard.Name)
			}
			shard.Primary, shard.Replicas, outcome = group.Primary, group.Replicas, nil
			shard.RunID, shard.Switch, shard.Successor, shard.Switched = "", "", "", false // which only the proxy's own failover keeps
		}
		return outcome
	})
}
