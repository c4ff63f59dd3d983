package admin

import (
	"context"
	"slices"

	web "warmfront/internal/admin"
	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/admin/reading"
	"warmfront/localcache"
	"warmfront/proxy/internal/deliver"
)

// This file is what a proxy tells the HTTP port.

// Unready tolerates dead shards while one lives. Every proxy sees the same dead
// shard, so taking them out of service would turn a partial outage into a whole one.
func (a *Admin) Unready() string {
	switch isUp := func(shard fleetstatus.Shard) bool { return shard.State == fleetstatus.Up }; {
	case a.Sessions.Draining():
		return web.ShuttingDown
	case !slices.ContainsFunc(a.fleetStatus().Shards, isUp):
		return "no shard answers"
	}
	return ""
}

// Read sends nothing to any shard, so it works while one hangs and adds nothing to
// the traffic that it reports.
func (a *Admin) Read(ctx context.Context) (*reading.Reading, error) {
	p := &reading.Proxy{Fleet: a.fleetStatus(), Traffic: map[string]*reading.Traffic{}}
	for _, shard := range p.Fleet.Shards {
		p.Traffic[shard.Name] = &reading.Traffic{}
	}
	r, err := reading.Await(ctx, func(done func(*reading.Reading)) {
		a.busiestKeys(defaultHotKeys, func(keys []localcache.KeyReport) {
			p.HotKeys = a.locateHotKeys(keys)
			var hot localcache.Stats
			a.visit(func(l Loop) {
				hot.Add(l.Cache.Stats())
				addTraffic(l.Pool, p.Traffic)
			}, func() {
				p.Hot = reading.HotTier{
					Hits: hot.Hits, Misses: hot.Misses, Fills: hot.Fills, Invalidations: hot.Invalidations, Barriers: hot.Barriers,
					Evictions: hot.Evictions, Keys: hot.Keys, Memory: hot.Memory, MaxMemory: a.Config.Current().HotMemory,
				}
				web.ReadSessions(a.Sessions, done)
			})
		})
	})
	if err != nil {
		return nil, err
	}
	r.Unready, r.Proxy = a.Unready(), p
	return r, nil
}

func (a *Admin) locateHotKeys(keys []localcache.KeyReport) (located []reading.HotKey) {
	table := a.Routes.Table()
	for _, key := range keys {
		located = append(located, reading.HotKey{
			DB: key.DB, Key: key.Key, Shard: table.Locate(key.DB, []byte(key.Key)).Name(),
			Reads: key.Reads, Writes: key.Writes, Local: key.Status == localcache.Local, Status: key.Status,
		})
	}
	return located
}

// addTraffic adds what a loop has sent to each shard.
func addTraffic(pool *deliver.Pool, totals map[string]*reading.Traffic) {
	for _, shard := range pool.Table().Shards() {
		if total := totals[shard.Name()]; total != nil { // or else the topology has just changed
			stats := pool.Traffic(shard)
			total.Errors += stats.Errors
			total.Failures += stats.Failures
			total.Latency.Merge(&stats.Latency)
		}
	}
}
