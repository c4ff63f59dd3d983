package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/repair"
	"warmfront/router/internal/topology"
)

// This file keeps comparing the topology in use with the shards.

const (
	// auditInterval is the time between looks at the last probes, which costs no I/O.
	auditInterval = 200 * time.Millisecond
	// sampleInterval is the time between samples of a shard, of laterSample keys a database.
	sampleInterval = 15 * time.Second
	laterSample    = 1000
	// markLead is how much earlier a proxy may see a mark than etcd shows it the change.
	markLead = 2 * time.Second
)

// The kinds of warning.
const (
	misplacedWarning = fleetstatus.MisplacedKeys
	mismatchWarning  = "topology-mismatch"
	missingWarning   = "missing-shards"
	staleWarning     = "stale-topology"
)

// audit is what a proxy knows against its own topology.
type audit struct {
	start *inspector // nil in front of a Redis Cluster
	// halt is why no key may be served, if the topology is stale.
	halt atomic.Pointer[error]
	// vetted has, by address, the last run whose marks have been compared.
	vetted sync.Map
	doubts doubts

	mu     sync.Mutex // held across a round of samples
	shards map[string]*auditedShard
}

type auditedShard struct {
	repair.Sampler
	generation uint64    // of the last sample
	due        time.Time // of the next
	// unvetted says that the first start could not see the shard's marks.
	unvetted bool
}

// of needs a.mu.
func (a *audit) of(name string) *auditedShard {
	if a.shards == nil {
		a.shards = map[string]*auditedShard{}
	}
	if a.shards[name] == nil {
		a.shards[name] = new(auditedShard)
	}
	return a.shards[name]
}

// halted returns an error while the topology is known to be stale.
func (a *audit) halted() error {
	if err := a.halt.Load(); err != nil {
		return *err
	}
	return nil
}

// BeginAudit takes over what the start has found, and may wait a few seconds for a repair.
// It is called once, before Start.
func (p *Plane) BeginAudit() {
	in := p.audit.start
	if in == nil {
		return
	}
	for i := 0; in.first != nil && i < len(in.first.shards); i++ {
		seen, shard := &in.first.shards[i], p.audit.of(in.first.topology.Shards[i].Name)
		if shard.Sampler, shard.unvetted = seen.sampler, !shows(seen.reports[0]); seen.sampled {
			shard.due = time.Now().Add(sampleInterval)
		}
	}
	p.warnOfStrays()
	if in.overruled != nil {
		p.log.Warn("starting all the same, as misplaced-keys says", "objection", in.overruled)
	}
	if in.first != nil && in.overruled != nil {
		t, evidence := p.Topology(), in.first.evidence()
		p.warnOfMismatch(t.Mixed(evidence))
		// A repair finds every key of a fleet whose servers are all here.
		if p.config.Current().MisplacedKeys != config.MisplacedRepair || !in.first.hasAllMarked() {
			p.warnOfMismatch(t.Contradicted(evidence))
		}
	}
	p.warnOfMismatch(in.doubt)
	if in.gap != nil {
		p.doubt(missingWarning, in.gap.Error()+". "+missingWaysOn)
	}
	if named := len(p.Topology().Shards); in.overruled != nil && in.mostShards > named {
		p.doubt(missingWarning, fmt.Sprintf("the marks showed a fleet of %d shards, and this topology has %d; any keys on the others are out of reach. %s",
			in.mostShards, named, missingWaysOn))
	}
	if err := errors.Join(p.storeDoubts(p.ctx), p.succeed(in.succeeds)); err != nil {
		p.log.Warn("cannot store what the start has found", "error", err)
	}
	p.showDoubts()
	if in.overruled != nil && p.config.Current().MisplacedKeys == config.MisplacedRepair {
		wait(p.ctx, p.repairUnasked(), repairLead)
	}
}

// succeed makes the topologies behind some marks stale.
func (p *Plane) succeed(evidence []topology.Evidence) error {
	if evidence == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(p.ctx, p.patience())
	defer cancel()
	return p.update(ctx, func(next *topology.Topology) error {
		if !next.Claim(evidence) {
			return errUnchanged
		}
		return nil
	})
}

func (p *Plane) startAudit() {
	if p.store != nil {
		p.Go(p.keepDoubts)
		p.Go(p.watchMarks)
		p.Go(p.watchKeys)
	}
}

func (p *Plane) warnOfMismatch(reason error) {
	if reason != nil {
		p.doubt(mismatchWarning, reason.Error()+". Keys may be missing; check that the topology names the right servers, and all of them")
	}
}

// watchMarks stops the proxy from serving while the shards' marks prove its topology stale.
func (p *Plane) watchMarks(ctx context.Context) {
	for sound := time.Now(); ctx.Err() == nil; wait(ctx, nil, auditInterval) {
		evidence := p.lastEvidence() // first, so that it is no newer than the topology
		t := p.Topology()
		outdated := t.Outdated(evidence)
		proof := cmp.Or(outdated, t.Superseded(evidence, ""))
		switch {
		case proof == nil || p.standing().Term == 0: // Guard deals with a proxy that is cut off
			sound = time.Now()
			p.audit.halt.Store(nil)
			p.warn(staleWarning, "")
		case (t.ID != "" || outdated == nil) && time.Since(sound) < markLead: // the shards' probes differ in age too
		case p.config.Current().MisplacedKeys != config.MisplacedRefuse:
			p.warn(staleWarning, fmt.Sprintf("the topology is stale, and is served only because of misplaced-keys: %v", proof))
		default:
			if p.audit.halt.Swap(new(staleError(proof))) == nil {
				p.dropAllLinks(t)
			}
			p.warn(staleWarning, fmt.Sprintf("no key is served, because the topology is stale: %v. %s", proof, staleWaysOn))
		}
	}
}

// lastReport returns the last probe of a shard's primary.
func (p *Plane) lastReport(shard *topology.Shard) node.Report {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.health[shard.Name].reports[shard.Primary]
}

func (p *Plane) lastEvidence() (evidence []topology.Evidence) {
	t := p.Topology()
	for _, shard := range t.Shards {
		evidence = append(evidence, topology.Evidence{Shard: shard.Name, Marks: poolOf(p.config, t).marks(t, p.lastReport(&shard).Marks)})
	}
	return evidence
}

// dropAllLinks has Guard judge each connection anew.
func (p *Plane) dropAllLinks(t *topology.Topology) {
	for _, shard := range t.Shards {
		for _, addr := range shard.Nodes() {
			p.DropLinks(shard.Name, addr, "", p.audit.halted())
		}
	}
}

// watchKeys samples each shard when it first answers, after each change, and now and then.
func (p *Plane) watchKeys(ctx context.Context) {
	for ; ctx.Err() == nil; wait(ctx, nil, auditInterval) {
		t := p.Topology()
		if t.Move != nil || p.repairs.running() || p.audit.halted() != nil {
			continue
		}
		if p.sampleFleet(ctx, t) && p.config.Current().MisplacedKeys == config.MisplacedRepair {
			p.repairUnasked()
		}
	}
}

// sampleFleet samples the shards that are due, and reports whether strays are known.
func (p *Plane) sampleFleet(ctx context.Context, t *topology.Topology) bool {
	ctx, cancel := context.WithTimeout(ctx, p.patience())
	defer cancel()
	p.audit.mu.Lock()
	defer p.audit.mu.Unlock()
	maps.DeleteFunc(p.audit.shards, func(name string, _ *auditedShard) bool { return t.Layout.Member(name) == nil })
	locator := sync.OnceValue(func() *topology.Locator {
		l, _ := t.Locator(&t.Layout) // the topology has been checked
		return l
	})
	own := poolOf(p.config, t)
	var sampling sync.WaitGroup
	for i, shard := range t.Shards {
		audited, report := p.audit.of(shard.Name), p.lastReport(&shard)
		if !shows(report) || audited.generation == t.Generation && time.Now().Before(audited.due) {
			continue
		}
		if audited.unvetted {
			p.warnOfMismatch(t.Contradicted([]topology.Evidence{{Shard: shard.Name, Marks: own.marks(t, report.Marks), Vacant: report.Keys == 0}}))
		}
		audited.generation, audited.due, audited.unvetted = t.Generation, time.Now().Add(sampleInterval), false
		if len(t.Shards) == 1 {
			audited.Known = nil
			continue
		}
		sampling.Go(func() {
			err := audited.Sample(ctx, &repair.Shard{
				Topology: t, Locator: locator(), Index: i, Databases: own.databases(report.KeysByDB),
				Client: func(db int) *redis.Client { return p.clients.Data(shard.Primary, db) },
			}, laterSample)
			if _, refused := errors.AsType[redis.Error](err); err != nil && !refused {
				audited.due = time.Now().Add(watchInterval)
			}
		})
	}
	sampling.Wait()
	if p.Topology().LayoutEpoch != t.LayoutEpoch {
		for _, audited := range p.audit.shards {
			audited.Known = nil // a move has begun, and puts keys elsewhere
		}
	}
	return p.warnOfStrays()
}

// warnOfStrays needs p.audit.mu. The text names no key, as the dashboard shows it to anyone.
func (p *Plane) warnOfStrays() bool {
	var names []string
	for name, audited := range p.audit.shards {
		if len(audited.Known) > 0 {
			names = append(names, name)
		}
	}
	if slices.Sort(names); len(names) == 0 {
		p.warn(misplacedWarning, "")
		return false
	}
	p.warn(misplacedWarning, fmt.Sprintf("there are misplaced keys on %s, which SCAN lists and GET does not find; "+
		"`warmfront shard verify` lists them, and `warmfront shard repair` brings them home", strings.Join(names, ", ")))
	return true
}

// recordScan replaces what samples have found with the strays that a whole scan has left.
func (p *Plane) recordScan(strays []fleetstatus.Stray) {
	p.audit.mu.Lock()
	defer p.audit.mu.Unlock()
	for _, audited := range p.audit.shards {
		audited.Known = nil
	}
	for _, stray := range strays {
		if poolOf(p.config, p.Topology()).has(stray.DB) {
			p.audit.of(stray.On).Remember(stray)
		}
	}
	p.warnOfStrays()
}
