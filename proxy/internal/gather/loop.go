// Package gather serves commands whose operands are on several shards, such as SINTER, by
// fetching those and running the command here.
//
// A Loop belongs to its event loop. A command is copied, as its work outlasts the call.
package gather

import (
	"log/slog"

	"warmfront/internal/config"
	"warmfront/internal/net/reactor"
	"warmfront/proxy/internal/plan"
)

// Loop serves the connections of one event loop.
type Loop struct {
	loop   *reactor.Loop
	config *config.Store
	log    *slog.Logger
	placer *plan.Placer
	queue  queue
}

// NewLoop returns that of an event loop.
func NewLoop(loop *reactor.Loop, cfg *config.Store, log *slog.Logger, placer *plan.Placer) *Loop {
	return &Loop{loop: loop, config: cfg, log: log, placer: placer, queue: queue{config: cfg}}
}
