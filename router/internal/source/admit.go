package source

import "warmfront/router/internal/topology"

// Origin is where a topology comes from that a store is about to begin with.
type Origin uint8

// The origins.
const (
	// FromSettings is a first start.
	FromSettings Origin = iota
	// FromFile is a lone proxy's own topology, or a copy that etcd has confirmed.
	FromFile
	// FromCopy is a copy of what etcd held at some time.
	FromCopy
)

// Inspector compares a topology with its shards, before anything is stored.
type Inspector interface {
	// Admit returns why t must not be used. It may amend t.
	Admit(t *topology.Topology, origin Origin) error
	// InUse reports whether running proxies take a topology for t's shards from etcd.
	InUse(t *topology.Topology) bool
}
