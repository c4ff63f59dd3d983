package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/config"
)

// followReplicaSetting tells the loops whether to read from replicas.
func (s *Server) followReplicaSetting(old, next *config.Settings) error {
	if old.ReadFromReplicas != next.ReadFromReplicas {
		s.visit(func(l *loop) {
			l.gate.readsReplicas = next.ReadFromReplicas
			l.gate.active = next.ReadFromReplicas || !l.pool.Table().Settled()
		}, func() {})
	}
	return nil
}

// mayReadReplica reports whether a lagging copy may answer a command. A cursor
// belongs to one server, and WATCH and tracking would miss a change that the copy
// has yet to get.
func (c *client) mayReadReplica(spec *command.Spec) bool {
	if !c.loop.gate.readsReplicas || !c.table().Settled() || c.watch != nil || c.TracksReads() {
		return false
	}
	switch spec.ID {
	case command.HScan, command.SScan, command.ZScan:
		return false
	case command.MGet, command.Exists:
		return true
	default:
		return spec.Route == command.RouteKey && spec.Is(command.FlagReadOnly)
	}
}

// chooseNodes keeps a client's unanswered commands all on replicas or all on
// primaries, so that none overtakes another. It returns false if the command is to
// be offered again.
func (c *client) chooseNodes(mayReadReplica bool) bool {
	if mayReadReplica {
		c.onReplicas = c.onReplicas || c.Answered()
	} else if c.onReplicas {
		c.onReplicas = !c.AwaitAnswers()
		return !c.onReplicas
	}
	return true
}
