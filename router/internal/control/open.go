package control

import (
	"errors"
	"fmt"

	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/source"
	"warmfront/router/internal/topology"
)

// openSource opens a Redis Cluster or the stored topology. One that is still to be
// stored, from settings that name Sentinels and no shard, gets a shard for each group
// that those watch.
func (p *Plane) openSource(settings *config.Settings) (source.Source, error) {
	if p.FrontsCluster() {
		return source.OpenCluster(p.config, p.self.Proxy, p.log, p.changed.fire)
	}
	var undiscovered error
	if len(settings.Sentinel) > 0 && len(settings.Shards) == 0 {
		settings = settings.Clone()
		settings.Shards, undiscovered = p.discoverShards()
	}
	p.audit.start = &inspector{config: p.config, self: node.Identity{Store: p.self.Proxy, Proxy: p.self.Proxy}, releases: &p.releases}
	store, err := p.openStore(settings)
	if undiscovered != nil && errors.Is(err, topology.ErrNoShards) {
		return nil, fmt.Errorf("cannot learn the shards from Sentinel; check sentinel, sentinel-user and sentinel-password: %w", undiscovered)
	}
	if err != nil {
		return nil, errors.Join(undiscovered, err)
	}
	if err = store.Topology().CheckPlacement(settings); err == nil {
		err = p.audit.start.admitStored(store)
	}
	if err != nil {
		store.Close()
		return nil, fmt.Errorf("%s: %w", store, err)
	}
	return store, nil
}

func (p *Plane) openStore(settings *config.Settings) (source.Source, error) {
	if len(settings.Etcd) > 0 {
		return source.OpenEtcd(settings, p.self.Proxy, p.audit.start, p.log, p.changed.fire)
	}
	return source.OpenFile(settings, p.self.Proxy, p.audit.start, p.changed.fire)
}
