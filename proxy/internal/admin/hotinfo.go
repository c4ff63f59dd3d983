package admin

import (
	"warmfront/internal/server/info"
	"warmfront/localcache"
)

// hotStats adds up the hot tier's counters. done runs on some loop.
func (a *Admin) hotStats(done func(localcache.Stats)) {
	var total localcache.Stats
	a.visit(func(l Loop) { total.Add(l.Cache.Stats()) }, func() { done(total) })
}

// reportHot adds INFO's Hot section.
func (a *Admin) reportHot(report *info.Report, done func()) {
	a.hotStats(func(stats localcache.Stats) {
		hot := report.Section("Hot")
		hot.Int("hot_hits", int64(stats.Hits))
		hot.Int("hot_misses", int64(stats.Misses))
		hot.Count("hot_keys", stats.Keys)
		hot.Bytes("hot_memory", stats.Memory)
		hot.Bytes("hot_maxmemory", a.Config.Current().HotMemory)
		hot.Int("hot_fills", int64(stats.Fills))
		hot.Int("hot_invalidations", int64(stats.Invalidations))
		hot.Int("hot_barriers", int64(stats.Barriers))
		hot.Int("hot_evictions", int64(stats.Evictions))
		done()
	})
}
