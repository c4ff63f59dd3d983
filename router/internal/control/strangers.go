package control

import (
	"context"
	"fmt"
	"sync"
	"time"

	"warmfront/router/internal/topology"
)

// This file looks for proxies that use the shards with a topology of their own. They
// would not learn of a change, so none is made while one is there.

const (
	// strangerIdle is the longest that a living proxy leaves a node without a probe.
	strangerIdle = 5 * time.Second
	// strangerWarning is the kind of the warning that stands meanwhile.
	strangerWarning = "second-proxy"
)

// strangerAt fails if a proxy with another store uses a node. One that does not answer is passed over.
func (p *Plane) strangerAt(ctx context.Context, shard, addr string) error {
	visitors, _ := p.clients.Visitors(ctx, addr, p.Topology().Epoch)
	for _, v := range visitors {
		if v.Store != p.self.Store && v.Idle <= strangerIdle {
			return fmt.Errorf("another proxy (%s) uses shard %s with a topology of its own, and would not follow the change; "+
				"stop it, or give all proxies the same --etcd", v.Addr, shard)
		}
	}
	return nil
}

// checkAlone fails if a proxy with another store uses any of the topology's nodes.
func (p *Plane) checkAlone(ctx context.Context, t *topology.Topology) error {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	var asking sync.WaitGroup
	found := make(chan error, 1)
	for _, shard := range t.Shards {
		for _, addr := range shard.Nodes() {
			asking.Go(func() {
				if err := p.strangerAt(ctx, shard.Name, addr); err != nil {
					select {
					case found <- err:
					default:
					}
				}
			})
		}
	}
	asking.Wait()
	close(found)
	return <-found
}

// watchForStrangers keeps the warning true. Listing clients is costly, so it asks one
// node at a time, and stays with one that shows a stranger.
func (p *Plane) watchForStrangers(ctx context.Context) {
	for turn := 0; ctx.Err() == nil && p.ownsFailover(); wait(ctx, nil, watchInterval) {
		t := p.Topology()
		shard := &t.Shards[turn%len(t.Shards)]
		nodes := shard.Nodes()
		asking, cancel := context.WithTimeout(ctx, watchInterval)
		err := p.strangerAt(asking, shard.Name, nodes[turn/len(t.Shards)%len(nodes)])
		cancel()
		if err != nil {
			p.warn(strangerWarning, "failover and changes of topology are off, since "+err.Error())
			continue
		}
		p.warn(strangerWarning, "")
		turn++
	}
}
