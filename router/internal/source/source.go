// Package source is where a proxy's topology comes from. A Store keeps it and takes
// changes: a file for a lone proxy, etcd for several. A plain Source follows an
// outside system that is in charge of its own shards.
//
// Any goroutine may use a Source. Each is opened with a function that it calls,
// from any goroutine, after anything that its methods report has changed; that
// function does not block.
package source

import (
	"context"
	"errors"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/router/internal/topology"
)

// Source gives the topology.
type Source interface {
	// Topology returns the newest one known. A different one has a higher epoch.
	Topology() *topology.Topology
	// String names the source for people, as in "etcd at 10.0.0.1:2379".
	String() string
	Close()
}

// Store is a Source that takes changes, and knows the proxies that share it.
type Store interface {
	Source
	// Save stores the successor of the stored topology, or returns ErrConflict.
	// Afterwards Topology gives that one or a newer.
	Save(ctx context.Context, next *topology.Topology) error
	// Acknowledge says that this proxy has nothing under way by an epoch before this one.
	Acknowledge(epoch uint64)
	Standing() Standing
	// Report shows the other proxies how far the controller has come with a move.
	Report(progress fleetstatus.Progress)
	// Progress returns the last report.
	Progress() fleetstatus.Progress
}

// Standing is a proxy's place among those of its store.
type Standing struct {
	// Term names this proxy's registration. While it stays the same, no change
	// that needs every proxy goes ahead without this one. It is 0 when the proxy
	// cannot be sure that it is registered.
	Term int64
	// JoinedAt is the stored epoch at the start of the term.
	JoinedAt uint64
	// Leading says that this proxy is the controller.
	Leading bool
	// Proxies has the acknowledged epoch of each registered proxy, by its id. The
	// caller must not change it.
	Proxies map[string]uint64
	// Earlier counts those that read only version 1 of the topology.
	Earlier int
}

// ErrConflict means that the topology was changed by someone else first.
var ErrConflict = errors.New("the topology changed meanwhile")
