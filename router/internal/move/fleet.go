package move

import (
	"context"
	"time"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// Fleet is one proxy's store and shards.
type Fleet interface {
	Settings() *config.Settings
	Topology() *topology.Topology
	// Changed returns a channel that is closed when the topology or the controller next changes.
	Changed() <-chan struct{}
	// Leading reports whether this proxy is the controller.
	Leading() bool
	// Update stores an edit of the newest topology, unless the edit fails.
	Update(ctx context.Context, edit func(next *topology.Topology) error) error
	// Acknowledge says that this proxy has nothing under way by an epoch before this one.
	Acknowledge(epoch uint64)
	// AwaitProxies waits until every registered proxy has said so.
	AwaitProxies(ctx context.Context, epoch uint64) error
	// Fence closes a node's connections from proxies that are not registered, and those of
	// pools from before the epoch.
	Fence(ctx context.Context, addr string, epoch uint64) error
	Probe(ctx context.Context, t *topology.Topology, shard int) Health
	NewPool(epoch uint64) Pool
	Report(progress fleetstatus.Progress)
	// Contain runs work, and turns a panic into an error.
	Contain(work func() error) error
}

// Pool is a node.Pool.
type Pool interface {
	Open(ctx context.Context, target node.Target) (node.Conn, error)
	Close()
}

// Health is what a probe found out about a shard. The Report is its primary's.
type Health struct {
	node.Report
	// Unusable says why the primary's keys cannot be used now.
	Unusable   error
	SavePoints bool
	// InStep has the offset of each replica that is in step.
	InStep []int64
	// Lapsed counts the other replicas that are known to be too far behind to be promoted.
	Lapsed int
	// Limits is what its replicas impose. LimitsKnown is false if one could not be asked.
	Limits      topology.Limits
	LimitsKnown bool
}

// Run returns the primary's.
func (h *Health) Run() topology.Run { return topology.Run{ID: h.RunID, Evicted: h.Evicted} }

// Tight reports whether the little memory that a move takes could make the shard evict.
func (h *Health) Tight() bool {
	return h.Evicts && h.MaxMemory > 0 && h.Memory > h.MaxMemory-h.MaxMemory/4
}

// wait returns when ctx ends, event (which may be nil) is ready, or limit has passed.
func wait(ctx context.Context, event <-chan struct{}, limit time.Duration) {
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-event:
	case <-timer.C:
	}
}
