package proxy

import (
	"warmfront/internal/server/info"
	"warmfront/internal/server/session"
	"warmfront/localcache"
)

// hotStats adds up the hot tier's counters. done runs on some loop.
func (s *Server) hotStats(done func(localcache.Stats)) {
	var total localcache.Stats
	s.visit(func(l *loop) { total.Add(l.cache.Stats()) }, func() { done(total) })
}

// visit runs a function on every loop in turn, and then done on the last.
func (s *Server) visit(visit func(*loop), done func()) {
	s.sessions.Visit(func(w *session.Worker) { visit(s.loops[w.Loop().Index()]) }, done)
}

// reportHot adds INFO's Hot section.
func (s *Server) reportHot(report *info.Report, done func()) {
	s.hotStats(func(stats localcache.Stats) {
		hot := report.Section("Hot")
		hot.Int("hot_hits", int64(stats.Hits))
		hot.Int("hot_misses", int64(stats.Misses))
		hot.Count("hot_keys", stats.Keys)
		hot.Bytes("hot_memory", stats.Memory)
		hot.Bytes("hot_maxmemory", s.config.Current().HotMemory)
		hot.Int("hot_fills", int64(stats.Fills))
		hot.Int("hot_invalidations", int64(stats.Invalidations))
		hot.Int("hot_barriers", int64(stats.Barriers))
		hot.Int("hot_evictions", int64(stats.Evictions))
		done()
	})
}
