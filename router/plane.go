package router

import (
	"context"
	"sync/atomic"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/move"
	"warmfront/router/internal/topology"
)

// controlPlane is what a Router needs of control.Plane. The type itself leads to go-redis's
// clients, whose thousands of methods add seconds to the build of every package that can see them.
type controlPlane interface {
	Start(current *topology.Topology, publish func(*topology.Topology))
	Close()
	Go(task func(context.Context))

	Acknowledge(epoch uint64)
	Doubt(addr string)
	Readable(addr string) *atomic.Bool
	FrontsCluster() bool
	Moves() *move.Engine
	Status() fleetstatus.Status
	Command(ctx context.Context, words []string) ([]byte, error)
}
