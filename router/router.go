// Package router knows which shard holds each key, and keeps the links to them.
// It also changes that: it moves keys between shards, and replaces lost primaries.
//
// A Router belongs to a proxy and may be used from any goroutine. It publishes
// immutable Tables. Each event loop has a Pool, which holds that loop's links and
// the table that it routes by.
package router

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"

	"warmfront/internal/config"
	"warmfront/internal/fleetstatus"
	"warmfront/internal/link"
	"warmfront/router/internal/control"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Router is a proxy's view of its fleet.
type Router struct {
	log   *slog.Logger
	plane *control.Plane
	fleet *link.Fleet
	table atomic.Pointer[Table]

	// Owned by whoever makes the next table: Open, and then the plane's goroutine.
	shards map[shardKey]*Shard
	lastID int

	mu    sync.Mutex
	taken map[*Pool]uint64 // the last epoch that each pool has acknowledged
}

// Open loads the stored topology, or stores the one that the settings describe.
// It does not wait for any shard.
func Open(cfg *config.Store, log *slog.Logger) (*Router, error) {
	plane, err := control.Open(cfg, log)
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, addr string) (net.Conn, error) { return node.Dial(ctx, cfg, addr) }
	r := &Router{log: log, plane: plane, fleet: link.NewFleet(cfg, log, dial, plane.ClientName()), taken: map[*Pool]uint64{}}
	r.fleet.Guard = plane.Guard
	table, err := r.newTable(plane.Topology())
	if err != nil {
		r.Close()
		return nil, err
	}
	r.table.Store(table)
	return r, nil
}

// Start begins to follow the topology and to look after the fleet. Every pool
// must have been made.
func (r *Router) Start() { r.plane.Start(r.Table().topology, r.publish) }

// Table returns the newest table.
func (r *Router) Table() *Table { return r.table.Load() }

// publish offers a new table to every loop.
func (r *Router) publish(t *topology.Topology) {
	table, err := r.newTable(t)
	if err != nil {
		r.log.Error("cannot use the new topology; keeping the old one", "epoch", t.Epoch, "error", err)
		return
	}
	r.table.Store(table)
	r.mu.Lock()
	defer r.mu.Unlock()
	for pool := range r.taken {
		pool.loop.Post(func() { pool.take(table, func() { r.acknowledge(pool, t.Epoch) }) })
	}
}

func (r *Router) acknowledge(pool *Pool, epoch uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.taken[pool] = max(r.taken[pool], epoch)
	oldest := r.taken[pool]
	for _, taken := range r.taken {
		oldest = min(oldest, taken)
	}
	r.plane.Acknowledge(oldest)
}

// Status describes the fleet: its slot map, health and any move. It does no I/O.
func (r *Router) Status() fleetstatus.Status { return r.plane.Status() }

// Command runs WARMFRONT SHARD with these words. It returns at once, and gives
// done the answer, which is JSON, on another goroutine.
func (r *Router) Command(words []string, done func(answer []byte, err error)) {
	r.plane.Go(func(ctx context.Context) { done(r.plane.Command(ctx, words)) })
}

// Close ends the router's background work.
func (r *Router) Close() {
	r.plane.Close()
	r.fleet.Close()
}
