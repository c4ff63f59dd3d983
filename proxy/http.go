package proxy

import (
	"context"
	"slices"

	"warmfront/internal/admin"
	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/admin/reading"
	"warmfront/localcache"
	"warmfront/router"
)

// This file is what a proxy tells the HTTP port.

// listen opens the HTTP port and the clients'.
func (s *Server) listen() (err error) {
	if s.web, err = admin.Listen(s.config, s.log); err != nil {
		return err
	}
	if err := s.sessions.Listen(); err != nil {
		return err
	}
	s.web.Serve(admin.Source{Read: s.read, Unready: s.unready}, s.sessions.Users())
	return nil
}

// IncludeShard adds a storage node that runs in this process to /metrics and /readyz.
func (s *Server) IncludeShard(name string, shard admin.Source) { s.web.IncludeShard(name, shard) }

// unready tolerates dead shards while one lives. Every proxy sees the same dead
// shard, so taking them out of service would turn a partial outage into a whole one.
func (s *Server) unready() string {
	switch isUp := func(shard fleetstatus.Shard) bool { return shard.State == fleetstatus.Up }; {
	case s.sessions.Draining():
		return admin.ShuttingDown
	case !slices.ContainsFunc(s.fleetStatus().Shards, isUp):
		return "no shard answers"
	}
	return ""
}

// read sends nothing to any shard, so it works while one hangs and adds nothing to
// the traffic that it reports.
func (s *Server) read(ctx context.Context) (*reading.Reading, error) {
	p := &reading.Proxy{Fleet: s.fleetStatus(), Traffic: map[string]*reading.Traffic{}}
	for _, shard := range p.Fleet.Shards {
		p.Traffic[shard.Name] = &reading.Traffic{}
	}
	r, err := reading.Await(ctx, func(done func(*reading.Reading)) {
		s.busiestKeys(defaultHotKeys, func(keys []localcache.KeyReport) {
			p.HotKeys = s.locateHotKeys(keys)
			var hot localcache.Stats
			s.visit(func(l *loop) {
				hot.Add(l.cache.Stats())
				l.addTraffic(p.Traffic)
			}, func() {
				p.Hot = reading.HotTier{
					Hits: hot.Hits, Misses: hot.Misses, Fills: hot.Fills, Invalidations: hot.Invalidations, Barriers: hot.Barriers,
					Evictions: hot.Evictions, Keys: hot.Keys, Memory: hot.Memory, MaxMemory: s.config.Current().HotMemory,
				}
				admin.ReadSessions(s.sessions, done)
			})
		})
	})
	if err != nil {
		return nil, err
	}
	r.Unready, r.Proxy = s.unready(), p
	return r, nil
}

func (s *Server) locateHotKeys(keys []localcache.KeyReport) (located []reading.HotKey) {
	table := s.router.Table()
	for _, key := range keys {
		located = append(located, reading.HotKey{
			DB: key.DB, Key: key.Key, Shard: table.Locate(key.DB, []byte(key.Key)).Name(),
			Reads: key.Reads, Writes: key.Writes, Local: key.Status == localcache.Local, Status: key.Status,
		})
	}
	return located
}

// addTraffic adds what this loop has sent to each shard, its replicas included.
func (l *loop) addTraffic(totals map[string]*reading.Traffic) {
	table := l.pool.Table()
	for _, shard := range table.Shards() {
		total := totals[shard.Name()]
		if total == nil {
			continue // the topology has just changed
		}
		for _, node := range append([]*router.Shard{shard}, table.Replicas(shard)...) {
			stats := l.pool.Stats(node)
			total.Errors += stats.Errors
			total.Failures += stats.Failures
			total.Latency.Merge(&stats.Latency)
		}
	}
}
