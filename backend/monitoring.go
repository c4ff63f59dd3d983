package backend

import (
	"context"

	"warmfront/internal/admin"
	"warmfront/internal/admin/reading"
	"warmfront/internal/server/info"
)

// This file is what a storage node tells the HTTP port.

// Monitoring returns the node's counters and readiness, for an HTTP port to serve.
func (s *Server) Monitoring() admin.Source { return admin.Source{Read: s.read, Unready: s.unready} }

func (s *Server) unready() string {
	switch {
	case s.sessions.Draining():
		return admin.ShuttingDown
	case s.durable.keeper.Loading():
		return "loading data"
	case s.durable.node.Diverged():
		return "diverged from its primary"
	case s.isStale():
		return "cut off from its primary"
	case s.lock.busy.Load():
		return "busy with a script"
	}
	return ""
}

func (s *Server) read(ctx context.Context) (*reading.Reading, error) {
	return reading.Await(ctx, func(done func(*reading.Reading)) {
		admin.ReadSessions(s.sessions, func(r *reading.Reading) {
			report := info.New()
			if s.lock.enter() {
				s.reportEngine(report)
				s.lock.Unlock()
			}
			r.Unready, r.Storage = s.unready(), reading.ParseStorage(report.String())
			done(r)
		})
	})
}
