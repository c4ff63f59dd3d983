package proxy

import (
	"warmfront/internal/info"
	"warmfront/internal/session"
)

// report adds the proxy's lines to INFO.
func (s *Server) report(_ *session.Client, report *info.Report, done func()) {
	report.Section("Persistence").Bool("loading", false)
	report.Section("Replication").Text("role", "master")
	s.reportHot(report, done)
}

func (s *Server) resetStats(*session.Client) {
	s.visit(func(l *loop) { l.cache.ResetStats() }, func() {})
}
