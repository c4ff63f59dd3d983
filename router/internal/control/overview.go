package control

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/repair"
	"warmfront/router/internal/topology"
)

const (
	// overviewPatience is how long a start waits for a silent shard, and again for a sample.
	overviewPatience = 2 * time.Second
	// loadingPatience is how long a first start waits for a shard that is loading its data.
	loadingPatience = 5 * time.Second
	loadingPoll     = 50 * time.Millisecond
	// firstSample is how many keys of each database a first start looks at.
	firstSample = 20000
)

// overview is what the shards show before a proxy serves them.
type overview struct {
	topology *topology.Topology
	pool     pool
	shards   []sighting
}

// sighting is one shard's part of an overview.
type sighting struct {
	reports  []node.Report  // of its nodes, the primary's first
	visitors []node.Visitor // other proxies, alive
	sampler  repair.Sampler
	sampled  bool
}

// takeOverview looks at all shards at once, in bounded time. Only a thorough one looks at
// keys and replicas.
func takeOverview(cfg *config.Store, self node.Identity, t *topology.Topology, thorough bool) *overview {
	clients := node.NewClients(cfg, self, func(string) func(context.Context, string) error {
		return func(context.Context, string) error { return nil } // it only reads
	})
	defer clients.Close()
	clients.ShardAt = t.ShardAt
	s := &overview{topology: t, pool: poolOf(cfg, t), shards: make([]sighting, len(t.Shards))}
	locator, _ := t.Locator(&t.Layout) // the topology has been checked
	var looking sync.WaitGroup
	for i, shard := range t.Shards {
		seen, nodes := &s.shards[i], shard.Nodes()
		if !thorough {
			nodes = nodes[:1]
		}
		seen.reports = make([]node.Report, len(nodes))
		for n := 1; n < len(nodes); n++ {
			looking.Go(func() { seen.reports[n] = probeLoaded(clients, nodes[n], 0) })
		}
		looking.Go(func() {
			var patience time.Duration
			if thorough {
				patience = loadingPatience
			}
			if seen.reports[0] = probeLoaded(clients, shard.Primary, patience); !shows(seen.reports[0]) {
				return
			}
			ctx, cancel := context.WithTimeout(context.Background(), overviewPatience)
			defer cancel()
			visitors, _ := clients.Visitors(ctx, shard.Primary, 0) // a node may refuse to list them
			seen.visitors = slices.DeleteFunc(visitors, func(v node.Visitor) bool { return v.Proxy == self.Proxy || v.Idle > strangerIdle })
			if thorough && len(t.Shards) > 1 {
				seen.sampled = seen.sampler.Sample(ctx, &repair.Shard{
					Topology: t, Locator: locator, Index: i, Databases: s.pool.databases(seen.reports[0].KeysByDB),
					Client: func(db int) *redis.Client { return clients.Data(shard.Primary, db) },
				}, firstSample) == nil
			}
		})
	}
	looking.Wait()
	return s
}

// probeLoaded probes a node, again and again for a while if it is loading.
func probeLoaded(clients *node.Clients, addr string, patience time.Duration) node.Report {
	for end := time.Now().Add(patience); ; time.Sleep(loadingPoll) {
		ctx, cancel := context.WithTimeout(context.Background(), overviewPatience)
		report := clients.Probe(ctx, addr, 0)
		if cancel(); !report.Loading || time.Now().After(end) {
			return report
		}
	}
}

// shows reports whether a node's keys and marks can be seen.
func shows(report node.Report) bool { return report.Reach == node.Answered && !report.Loading }

func (s *overview) evidence() (evidence []topology.Evidence) {
	for i, seen := range s.shards {
		report := seen.reports[0]
		evidence = append(evidence, topology.Evidence{
			Shard: s.topology.Shards[i].Name, Marks: s.pool.marks(s.topology, report.Marks),
			Vacant: shows(report) && report.Keys == 0 && len(seen.visitors) == 0,
		})
	}
	return evidence
}

func (s *overview) visitors() (visitors []node.Visitor) {
	for _, seen := range s.shards {
		visitors = append(visitors, seen.visitors...)
	}
	return visitors
}
