// Package router knows which shard holds each key, and where that shard is.
// It also changes that: it moves keys between shards, and replaces lost primaries.
//
// A Router belongs to a proxy and may be used from any goroutine. It publishes
// immutable Tables, which each event loop follows at its own pace.
package router

import (
	"context"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/internal/net/link"
	"warmfront/router/internal/control"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Router is a proxy's view of its fleet.
type Router struct {
	log   *slog.Logger
	plane controlPlane
	fleet *link.Fleet
	table atomic.Pointer[Table]

	// Owned by whoever makes the next table: Open, and then the plane's goroutine.
	shards map[shardKey]*Shard
	lastID int

	mu        sync.Mutex // guards these, and each follower's taken
	followers []*follower
	// offered is the epoch of the last table, which stands for the topologies up to alike.
	offered, alike uint64
}

// follower is a caller of Follow.
type follower struct {
	offer func(next *Table, taken func())
	taken uint64 // the last epoch that it has acknowledged
}

// Open loads the stored topology, or stores the one that the settings describe.
// It fails if the shards show that topology to be wrong, but not if they are down.
func Open(cfg *config.Store, log *slog.Logger) (*Router, error) {
	plane, err := control.Open(cfg, log)
	if err != nil {
		return nil, err
	}
	dial := func(ctx context.Context, addr string) (net.Conn, error) { return node.Dial(ctx, cfg, addr) }
	r := &Router{log: log, plane: plane, fleet: link.NewFleet(cfg, log, dial, plane.ClientName())}
	r.fleet.Guard, r.fleet.Releases, plane.DropLinks = plane.Guard, plane.Releases(), r.fleet.Drop
	r.fleet.Login = plane.Login
	plane.BeginAudit()
	table, err := r.newTable(plane.Topology())
	if err != nil {
		r.Close()
		return nil, err
	}
	r.table.Store(table)
	return r, nil
}

// Follow returns the first table, and has offer called with each later one, on
// another goroutine. offer must not block. Its side calls taken once nothing begun
// by an earlier table is still under way, and no key moves until every follower has.
func (r *Router) Follow(offer func(next *Table, taken func())) *Table {
	first := r.Table()
	r.followers = append(r.followers, &follower{offer, first.topology.Epoch})
	return first
}

// Start begins to follow the topology and to look after the fleet. Follow must not
// be called afterwards.
func (r *Router) Start() { r.plane.Start(r.Table().topology, r.publish) }

// Table returns the newest table.
func (r *Router) Table() *Table { return r.table.Load() }

// publish offers a new table to every follower.
func (r *Router) publish(t *topology.Topology) {
	if r.Table().topology.SameRoutes(t) { // a new table would empty the hot tier
		r.acknowledge(func() { r.alike = t.Epoch })
		return
	}
	table, err := r.newTable(t)
	if err != nil {
		r.log.Error("cannot use the new topology; keeping the old one", "epoch", t.Epoch, "error", err)
		return
	}
	r.table.Store(table)
	r.acknowledge(func() { r.offered, r.alike = t.Epoch, t.Epoch })
	for _, f := range r.followers {
		f.offer(table, func() { r.acknowledge(func() { f.taken = max(f.taken, t.Epoch) }) })
	}
}

// acknowledge makes a change, and tells the plane what every follower has taken.
func (r *Router) acknowledge(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
	oldest := r.alike
	for _, f := range r.followers {
		if f.taken < r.offered {
			oldest = min(oldest, f.taken)
		}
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
