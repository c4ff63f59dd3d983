package control

import (
	"slices"
	"sync/atomic"

	"warmfront/router/internal/failover"
	"warmfront/router/internal/topology"
)

// judgeReadable decides which replicas may be read. The caller holds p.mu.
func (p *Plane) judgeReadable(round *failover.Round) {
	for i, addr := range round.Shard.Replicas {
		if flag := p.readable[addr]; flag != nil {
			flag.Store(round.InStep(round.Replicas[i]))
		}
	}
}

// Readable returns a flag that is set while a replica is in step with its primary.
func (p *Plane) Readable(addr string) *atomic.Bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.readable[addr] == nil {
		p.readable[addr] = new(atomic.Bool)
	}
	return p.readable[addr]
}

// replicated reports whether a shard has a replica in step.
func (p *Plane) replicated(shard *topology.Shard) bool {
	return slices.ContainsFunc(shard.Replicas, func(addr string) bool { return p.Readable(addr).Load() })
}
