package router

import (
	"warmfront/internal/link"
	"warmfront/router/internal/topology"
)

// Shard is a named shard at one address. A new address makes a new Shard.
type Shard struct {
	id       int
	endpoint *link.Endpoint
}

// ID is a small number that no other Shard of the router has, for use as an index.
func (s *Shard) ID() int { return s.id }

// Name returns the shard's name.
func (s *Shard) Name() string { return s.endpoint.Name() }

// Endpoint returns the shard's address and health.
func (s *Shard) Endpoint() *link.Endpoint { return s.endpoint }

// Table is the placement of keys at one epoch.
type Table struct {
	epoch   uint64
	shards  []*Shard
	locator *topology.Locator
}

func (r *Router) newTable(t *topology.Topology) (*Table, error) {
	locator, err := t.Locator()
	if err != nil {
		return nil, err
	}
	table := &Table{epoch: t.Epoch, locator: locator}
	for id, s := range t.Shards {
		table.shards = append(table.shards, &Shard{id: id, endpoint: r.fleet.Endpoint(s.Name, s.Primary)})
	}
	return table, nil
}

// Epoch returns the number of the topology that the table was made from.
func (t *Table) Epoch() uint64 { return t.epoch }

// Shards returns every shard, of which there is at least one. The caller must
// not change the slice.
func (t *Table) Shards() []*Shard { return t.shards }

// Locate returns the shard that holds a key.
func (t *Table) Locate(db int, key []byte) *Shard { return t.shards[t.locator.Locate(db, key)] }
