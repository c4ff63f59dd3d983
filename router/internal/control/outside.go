package control

import "warmfront/router/internal/source"

// This file follows a Redis Cluster, which stays in charge of its own shards.

// FrontsCluster reports whether the shards are the nodes of a Redis Cluster.
func (p *Plane) FrontsCluster() bool { return len(p.config.Current().Cluster) > 0 }

// Doubt makes a Redis Cluster's slots be read again soon, from the node at addr.
func (p *Plane) Doubt(addr string) {
	if cluster, ok := p.source.(*source.Cluster); ok {
		cluster.Doubt(addr)
	}
}
