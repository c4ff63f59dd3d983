package control

import (
	"context"
	"sync"
	"time"

	"warmfront/internal/net/link"
)

// Releases returns what each node last said that it is. The plane's probes keep it current.
func (p *Plane) Releases() *link.Releases { return &p.releases }

// learnClusterReleases does for a Redis Cluster what the inspector does for a stored topology, so
// that the first client is told the right version.
func (p *Plane) learnClusterReleases() {
	const patience = 500 * time.Millisecond
	ctx, cancel := context.WithTimeout(p.ctx, patience)
	defer cancel()
	var probing sync.WaitGroup
	t := p.Topology()
	for _, shard := range t.Shards {
		probing.Go(func() { p.releases.Note(shard.Primary, p.clients.Probe(ctx, shard.Primary, t.Epoch).Release) })
	}
	probing.Wait()
}
