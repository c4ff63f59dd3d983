package control

import (
	"context"
	"errors"
	"slices"
	"sync/atomic"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// reading is whether the replica at an address may be read. Plane.mu guards all but the flag.
type reading struct {
	flag atomic.Bool
	// The replica when it was last in step, or blank, and the shard that it was in step with.
	shard string
	last  node.Report
	// lapses counts the rounds since then in which the shard had a primary.
	lapses int
}

// hasData reports whether a node still has what the replica had when it was last in step.
func (r *reading) hasData(now *node.Report) bool {
	sameStream := now.History == r.last.History || now.Earlier == r.last.History && now.RunID == r.last.RunID
	return r.last.Reach == node.Answered && now.Reach == node.Answered && !now.Loading &&
		sameStream && now.Offset >= r.last.Offset && (now.Keys > 0 || r.last.Keys == 0 || now.Offset > r.last.Offset)
}

// judgeReadable decides which replicas may be read: those in step and, while the shard
// has no primary, those that were when it went. The caller holds p.mu.
func (p *Plane) judgeReadable(round *failover.Round) {
	// A round may find the primary just before its end, and the replica just after. Each
	// round is recorded twice.
	const excusedLapses = 2
	hasPrimary := round.Primary.Reach == node.Answered && !round.Primary.Loading && round.Whole() == nil
	for i, addr := range round.Shard.Replicas {
		r, replica := p.readingOf(addr), &round.Replicas[i]
		switch {
		case !hasPrimary:
			r.flag.Store(r.shard == round.Shard.Name && r.lapses <= excusedLapses && r.hasData(replica))
		case round.InStep(*replica):
			r.shard, r.last, r.lapses = round.Shard.Name, *replica, 0
			r.flag.Store(true)
		default:
			r.lapses++
			r.flag.Store(false)
		}
	}
}

func (p *Plane) readingOf(addr string) *reading {
	if p.readable[addr] == nil {
		p.readable[addr] = new(reading)
	}
	return p.readable[addr]
}

// checkReplica refuses a new connection to a replica's address if the server there has
// changed since the last round, and lacks the data.
func (p *Plane) checkReplica(ctx context.Context, addr string) error {
	t := p.Topology()
	if !p.config.Current().ReadFromReplicas || !slices.ContainsFunc(t.Shards, func(s topology.Shard) bool { return slices.Contains(s.Replicas, addr) }) {
		return nil
	}
	now := p.clients.Probe(ctx, addr, t.Epoch)
	p.mu.Lock()
	defer p.mu.Unlock()
	if r := p.readingOf(addr); r.last.Reach == node.Answered && now.RunID != r.last.RunID && !r.hasData(&now) {
		r.flag.Store(false)
		return errors.New("it is not the replica that was in step")
	}
	return nil
}

// Readable returns a flag that is set while a replica may be read.
func (p *Plane) Readable(addr string) *atomic.Bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return &p.readingOf(addr).flag
}
