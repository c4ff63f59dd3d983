package control

import (
	"cmp"
	"context"
	"errors"
	"hash/crc32"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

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
	// alarmInterval is the controller's while such a shard's primary is missing, or an
	// earlier one. One that comes back empty or stale must be noticed before it is copied.
	alarmInterval = 20 * time.Millisecond
	// vigilInterval is the controller's while both are missing. The earlier one
	// must be parked before the real one comes back and copies it.
	vigilInterval = 4 * time.Millisecond
)

// health is what the last round of probes found out about a shard.
type health struct {
	reports map[string]node.Report // by address
	problem string
	// warnings are those that stand for the shard, by kind.
	warnings map[string]string
}

// watcher is the goroutine that probes one shard.
type watcher struct {
	*Plane
	name      string
	judge     failover.Judge
	problem   string            // as last logged
	warnings  map[string]string // by kind; replaced, never changed
	rights    rights
	withheld  withheld
	lookedOut time.Time

	// The run that last refused its mark, and when to try it again.
	markRefuser string
	markAfter   time.Time
	markRetry   time.Duration
	agedRun     string // the last that checkAge has seen
}

// watchShards starts a watcher for each shard that lacks one.
func (p *Plane) watchShards(t *topology.Topology) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, shard := range t.Shards {
		if _, watched := p.health[shard.Name]; !watched {
			p.health[shard.Name] = health{}
			p.Go((&watcher{Plane: p, name: shard.Name, withheld: withheld{logged: map[string]bool{}}}).run)
		}
	}
}

func (w *watcher) run(ctx context.Context) {
	for ctx.Err() == nil {
		published, poked := w.published.next(), w.poked.next()
		t, shard := w.current()
		if shard == nil {
			return
		}
		interval := w.turn(ctx, t, shard)
		select {
		case <-ctx.Done():
		case <-published:
		case <-poked:
		case <-time.After(interval):
		}
	}
}

// turn probes the shard and acts on what it finds. It returns the time until the next turn.
func (w *watcher) turn(ctx context.Context, t *topology.Topology, shard *topology.Shard) time.Duration {
	replicaPatience := watchInterval
	if shard.Switch == topology.Promoting {
		replicaPatience = 2 * superviseInterval // commands are waiting, and the old primary may be silent
	}
	probing, cancel := context.WithTimeout(ctx, watchInterval)
	round := w.probeWithin(probing, t, shard, replicaPatience)
	cancel()
	if ctx.Err() != nil || !w.observe(round) {
		return alarmInterval
	}
	w.record(round, w.problem)
	interval, problem, standing := watchInterval, "", w.standing()
	w.warnings = nil
	switch {
	case standing.Term == 0:
		w.lookOut(ctx, t, round)
		interval = w.shelter(ctx, round)
	case standing.Leading && w.ownsFailover():
		interval, problem = w.supervise(ctx, t, round)
	case standing.Leading:
		_ = w.keepMark(ctx, t, round) // the next turn finds out what has changed
	}
	if round.Primary.Reach == node.Answered {
		if unfit := round.Whole(); unfit != nil {
			interval, problem = min(interval, superviseInterval), cmp.Or(problem, unfit.Error())
			if len(shard.Replicas) == 0 || errors.Is(unfit, failover.ErrDemoted) {
				w.clients.Redial(shard.Primary) // the address may be about to follow the real one
			}
		}
	}
	if problem != w.problem && problem != "" && ctx.Err() == nil {
		w.log.Warn("shard needs attention", "shard", w.name, "problem", problem)
	}
	w.problem = problem
	w.record(round, problem)
	w.tryCommands(ctx, round)
	return interval
}

// refresh probes the primary of a round again. It fails unless that is still the same run.
func (w *watcher) refresh(ctx context.Context, t *topology.Topology, round *failover.Round) error {
	ctx, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	again := *round
	again.Began = time.Now()
	if again.Primary = w.clients.Probe(ctx, round.Shard.Primary, t.Epoch); again.Primary.RunID != round.Primary.RunID || !w.observe(&again) {
		return errShardChanged
	}
	*round = again
	return nil
}

// current returns the watcher's shard or, if that is gone, ends its watch.
func (w *watcher) current() (*topology.Topology, *topology.Shard) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.Topology()
	shard, err := t.Shard(w.name)
	if err != nil {
		delete(w.health, w.name)
		delete(w.proofs, w.name)
	}
	return t, shard
}

// lookOut lets a proxy that is out of touch learn that it has been left behind.
// Listing clients is costly, so each proxy looks at one shard, and at any that fails.
func (w *watcher) lookOut(ctx context.Context, t *topology.Topology, round *failover.Round) {
	own := t.Shards[crc32.ChecksumIEEE([]byte(w.self.Proxy))%uint32(len(t.Shards))].Name
	if w.name != own && round.Primary.Reach == node.Answered || time.Since(w.lookedOut) < watchInterval {
		return
	}
	w.lookedOut = time.Now()
	ctx, cancel := context.WithTimeout(ctx, watchInterval)
	defer cancel()
	for _, addr := range round.Shard.Nodes() {
		_ = w.lookForNewerEpoch(ctx, addr, w.taken.Load()) // Guard acts on what it finds
	}
}

// shelter lets a proxy that is out of touch park the replicas that would copy an unfit primary,
// since there may be no controller to do it. It returns the time until the next turn.
func (w *watcher) shelter(ctx context.Context, round *failover.Round) time.Duration {
	if len(round.Replicas) == 0 || !w.ownsFailover() || !w.config.Current().Failover {
		return watchInterval
	}
	ctx, cancel := context.WithTimeout(ctx, w.patience())
	defer cancel()
	for _, addr := range round.Imperilled() {
		// The next turn tries again.
		_ = w.clients.OnRun(ctx, addr, round.Report(addr).RunID, func(conn *redis.Conn) error {
			if errors.Is(w.lookForNewerEpoch(ctx, addr, w.taken.Load()), errCutOff) {
				return errCutOff // a controller is at work
			}
			if now := node.ParseReport(conn.Info(ctx, "replication").Val()); now.Follows != round.Shard.Primary {
				return errShardChanged
			}
			if err := conn.Do(ctx, "REPLICAOF", failover.ParkHost, failover.ParkPort).Err(); err != nil {
				return err
			}
			w.log.Warn("parked a node until the shard has a proven primary", "shard", w.name, "node", addr)
			return nil
		})
	}
	return superviseInterval
}

func (w *watcher) record(round *failover.Round, problem string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.noteKeys(round)
	w.health[w.name] = health{reportsOf(round), problem, w.warnings}
	for addr, report := range w.health[w.name].reports {
		w.releases.Note(addr, report.Release)
	}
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
	return max(p.config.Current().ShardConnectTimeout, leastPatience)
}

const leastPatience = 3 * time.Second

// probeShard probes all of a shard's nodes at once, and returns a round that can be judged.
func (p *Plane) probeShard(ctx context.Context, t *topology.Topology, shard *topology.Shard) *failover.Round {
	return p.probeWithin(ctx, t, shard, p.patience())
}

func (p *Plane) probeWithin(ctx context.Context, t *topology.Topology, shard *topology.Shard, replicaPatience time.Duration) *failover.Round {
	p.clients.Introduce(shard.Name, shard.Nodes()...) // a change is checked before it is stored
	forPrimary, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	forReplicas, cancel := context.WithTimeout(ctx, replicaPatience)
	defer cancel()
	round := &failover.Round{Shard: shard, Began: time.Now(), Replicas: make([]node.Report, len(shard.Replicas))}
	var probing sync.WaitGroup
	for i, addr := range shard.Replicas {
		probing.Go(func() { round.Replicas[i] = p.clients.Probe(forReplicas, addr, t.Epoch) })
	}
	round.Primary = p.clients.Probe(forPrimary, shard.Primary, t.Epoch)
	probing.Wait()
	p.brief(context.WithoutCancel(ctx), t, round) // a silent replica may have used up the time
	if round.Primary.Reach != node.Answered || round.Known.RunID == "" || round.Primary.RunID == round.Known.RunID {
		return round
	}
	// A replica may have answered before the last writes of the run that has ended.
	again, cancel := context.WithTimeout(context.WithoutCancel(ctx), replicaPatience)
	defer cancel()
	for i, addr := range shard.Replicas {
		if round.Replicas[i].Reach == node.Answered {
			probing.Go(func() { round.Replicas[i] = p.clients.Probe(again, addr, t.Epoch) })
		}
	}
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
