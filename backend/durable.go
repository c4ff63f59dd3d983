package backend

import (
	"context"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/info"
)

// This file is where persistence and replication join the server.

// durability is the node's persistence and replication state.
type durability struct{}

// clientDurability is one client's share of that state.
type clientDurability struct{}

// openAndListen loads the data, adds to s.handlers and starts accepting clients.
func (s *Server) openAndListen() error { return s.sessions.Listen() }

// dataRefusal returns the error for a command that cannot run while the node is
// loading or cut off from its primary, or "". It is called for every command, not
// always under the engine lock.
func (s *Server) dataRefusal(*command.Spec) string { return "" }

// beforeReplies ends a batch, under the engine lock and before any of its replies
// is written. Cork on c.conn keeps them back.
func (c *client) beforeReplies() {}

// tickData runs under the engine lock, at least ten times a second.
func (s *Server) tickData() {}

// configureData follows a change of settings, under the engine lock.
func (s *Server) configureData(_, _ *config.Settings) {}

// reportData adds to INFO, under the engine lock.
func (s *Server) reportData(report *info.Report) {
	report.Section("Persistence").Bool("loading", false)
	report.Section("Replication").Text("role", "master")
}

// isReplica may be called from any goroutine.
func (s *Server) isReplica() bool { return false }

// prepareShutdown runs under the engine lock for the SHUTDOWN command, which is
// refused if it fails.
func (s *Server) prepareShutdown(shutdownOptions) error { return nil }

// closeData is the last step of stopping. No client is left and the lock is free.
func (s *Server) closeData(context.Context, shutdownOptions) error { return nil }
