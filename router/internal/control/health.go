package control

import (
	"context"
	"hash/crc32"
	"sync"
	"time"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// The time between rounds of probes.
const (
	// watchInterval is every proxy's, for every shard.
	watchInterval = time.Second
	// superviseInterval is the controller's, for a shard with replicas.
	superviseInterval = 100 * time.Millisecond
	// alarmInterval is the controller's while such a shard's primary is missing. One
	// that comes back empty must be noticed before its replicas copy it.
	alarmInterval = 20 * time.Millisecond
)

// health is what the last round of probes found out about a shard.
type health struct {
	reports map[string]node.Report // by address
	problem string
}

// watcher is the goroutine that probes one shard.
type watcher struct {
	*Plane
	name    string
	judge   failover.Judge
	problem string // as last logged
}

// watchShards starts a watcher for each shard that lacks one.
func (p *Plane) watchShards(t *topology.Topology) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, shard := range t.Shards {
		if _, watched := p.health[shard.Name]; !watched {
			p.health[shard.Name] = health{}
			p.Go((&watcher{Plane: p, name: shard.Name}).run)
		}
	}
}

func (w *watcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		published := w.published.next()
		t, shard := w.current()
		if shard == nil {
			return
		}
		probing, cancel := context.WithTimeout(ctx, watchInterval)
		round := w.probeShard(probing, t, shard)
		cancel()
		w.record(round, w.problem)
		interval, problem, standing := watchInterval, "", w.standing()
		switch {
		case ctx.Err() != nil:
			return
		case standing.Term == 0:
			w.lookOut(ctx, t, round)
		case standing.Leading && len(shard.Replicas) > 0 && w.ownsFailover():
			interval, problem = w.supervise(ctx, t, round)
		}
		if problem != w.problem && problem != "" && ctx.Err() == nil {
			w.log.Warn("shard needs attention", "shard", w.name, "problem", problem)
		}
		w.problem = problem
		w.record(round, problem)
		wait(ctx, published, interval)
	}
}

// current returns the watcher's shard or, if that is gone, ends its watch.
func (w *watcher) current() (*topology.Topology, *topology.Shard) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.Topology()
	shard, err := t.Shard(w.name)
	if err != nil {
		delete(w.health, w.name)
	}
	return t, shard
}

// lookOut lets a proxy that is out of touch learn that it has been left behind.
// Listing clients is costly, so each proxy looks at one shard, and at any that fails.
func (w *watcher) lookOut(ctx context.Context, t *topology.Topology, round *failover.Round) {
	own := t.Shards[crc32.ChecksumIEEE([]byte(w.self.Proxy))%uint32(len(t.Shards))].Name
	if w.name != own && round.Primary.Reach == node.Answered {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	for _, addr := range round.Shard.Nodes() {
		_ = w.lookForNewerEpoch(ctx, addr, w.taken.Load()) // Guard acts on what it finds
	}
}

func (w *watcher) record(round *failover.Round, problem string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.noteKeys(round)
	w.health[w.name] = health{reportsOf(round), problem}
	w.judgeReadable(round)
}

func reportsOf(round *failover.Round) map[string]node.Report {
	reports := map[string]node.Report{round.Shard.Primary: round.Primary}
	for i, addr := range round.Shard.Replicas {
		reports[addr] = round.Replicas[i]
	}
	return reports
}

// ownsFailover reports whether primaries are Warmfront's to change.
func (p *Plane) ownsFailover() bool { return p.store != nil && len(p.config.Current().Sentinel) == 0 }

// patience bounds a short call to a node.
func (p *Plane) patience() time.Duration {
	const least = 3 * time.Second
	return max(p.config.Current().ShardConnectTimeout, least)
}

// probeShard probes all of a shard's nodes at once.
func (p *Plane) probeShard(ctx context.Context, t *topology.Topology, shard *topology.Shard) *failover.Round {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	round := &failover.Round{Shard: shard, Began: time.Now(), Replicas: make([]node.Report, len(shard.Replicas))}
	var probing sync.WaitGroup
	for i, addr := range shard.Replicas {
		probing.Go(func() { round.Replicas[i] = p.clients.Probe(ctx, addr, t.Epoch) })
	}
	round.Primary = p.clients.Probe(ctx, shard.Primary, t.Epoch)
	probing.Wait()
	return round
}

// probeFleet probes every shard at once.
func (p *Plane) probeFleet(ctx context.Context, t *topology.Topology) []*failover.Round {
	rounds := make([]*failover.Round, len(t.Shards))
	var probing sync.WaitGroup
	for i := range t.Shards {
		probing.Go(func() { rounds[i] = p.probeShard(ctx, t, &t.Shards[i]) })
	}
	probing.Wait()
	return rounds
}
