package router

import (
	"slices"
	"sync/atomic"

	"warmfront/internal/command/slot"
	"warmfront/internal/net/link"
	"warmfront/router/internal/topology"
)

// Shard is a named shard at one address. A new address makes a new Shard.
type Shard struct {
	id       int
	endpoint *link.Endpoint
	inStep   *atomic.Bool // for a replica: whether it may be read
	// For one slot of a Redis Cluster:
	node *Shard
	slot int
}

type shardKey struct{ name, addr string }

// ID is a small number that no other Shard of the router has, for use as an index.
func (s *Shard) ID() int { return s.id }

// Name returns the shard's name.
func (s *Shard) Name() string { return s.endpoint.Name() }

// Endpoint returns the shard's address and health.
func (s *Shard) Endpoint() *link.Endpoint { return s.endpoint }

// Table is the placement of keys at one epoch.
type Table struct {
	topology *topology.Topology
	placer   *topology.Placer
	locator  *topology.Locator // the placer's From until keys move, and then its To
	shards   []*Shard
	replicas map[*Shard][]*Shard
	nodes    map[*Shard]bool // all of the above
	slots    *slotShards     // nil unless it is a Redis Cluster's

	detours   bool // some moving keys may be served at their sources
	switching bool // some shard is changing its primary
	scanOrder []*Shard
}

// newTable makes the table that follows the last one made.
func (r *Router) newTable(t *topology.Topology) (*Table, error) {
	placer, err := t.Placer()
	if err != nil {
		return nil, err
	}
	table := &Table{topology: t, placer: placer, locator: placer.From, replicas: map[*Shard][]*Shard{}, nodes: map[*Shard]bool{}}
	if t.Move != nil && t.Move.Started {
		table.locator, table.detours = placer.To, placer.Detours()
	}
	known := r.shards
	r.shards = map[shardKey]*Shard{}
	shardAt := func(key shardKey) *Shard {
		shard := known[key]
		if shard == nil {
			shard = &Shard{id: r.lastID, endpoint: r.fleet.Endpoint(key.name, key.addr), inStep: r.plane.Readable(key.addr)}
			r.lastID++
		}
		delete(known, key)
		r.shards[key], table.nodes[shard] = shard, true
		return shard
	}
	for _, s := range t.Shards {
		table.shards = append(table.shards, shardAt(shardKey{s.Name, s.Primary}))
	}
	for i, s := range t.Shards {
		for _, addr := range s.Replicas {
			// The name keeps a replica's links and breaker from ever being a primary's.
			table.replicas[table.shards[i]] = append(table.replicas[table.shards[i]], shardAt(shardKey{s.Name + "/replica", addr}))
		}
	}
	for _, gone := range known {
		gone.endpoint.Retire()
	}
	table.switching = slices.ContainsFunc(t.Shards, func(s topology.Shard) bool { return s.Switch != "" })
	table.planScan()
	if r.plane.FrontsCluster() {
		table.divideBySlot(r.Table())
	}
	return table, nil
}

// planScan puts the destinations of a move after all its sources. A key that a scan
// misses on its source has reached its destination by then, and stays there.
func (t *Table) planScan() {
	gives, gets := t.placer.Flows()
	for i, shard := range t.shards {
		if gives[i] || !gets[i] {
			t.scanOrder = append(t.scanOrder, shard)
		}
	}
	for i, shard := range t.shards {
		if gets[i] {
			t.scanOrder = append(t.scanOrder, shard)
		}
	}
}

// Shards returns every shard, of which there is at least one. The caller must
// not change the slice.
func (t *Table) Shards() []*Shard { return t.shards }

// Locate returns the shard on which a command on a key runs.
func (t *Table) Locate(db int, key []byte) *Shard {
	if t.slots != nil {
		return t.slots[slot.Of(key)]
	}
	if t.detours {
		_, serving, _ := t.placer.Route(db, key)
		return t.shards[serving]
	}
	return t.shards[t.locator.Locate(db, key)]
}

// ScanOrder returns the shards in an order in which scanning each in turn finds
// every key, even during a move. A shard may appear twice.
func (t *Table) ScanOrder() []*Shard { return t.scanOrder }

// Generation goes up by one when a scan under way must start again, because
// ScanOrder or a shard's primary has changed. It is the same on every proxy.
func (t *Table) Generation() uint64 { return t.topology.Generation }

// Holding returns the one shard that holds every key starting with prefix, or nil
// if they may be on several.
func (t *Table) Holding(db int, prefix []byte) *Shard {
	if shard, found := t.locator.Holding(db, prefix); found && t.slots == nil { // a Redis Cluster refuses patterns
		if _, was := t.placer.From.Holding(db, prefix); !t.detours {
			return t.shards[shard]
		} else if was {
			return t.Locate(db, prefix)
		}
	}
	return nil
}

// Has reports whether a shard is in the table, at that address.
func (t *Table) Has(shard *Shard) bool { return t.nodes[shard.Node()] }

// Deposed reports whether a shard that the table lacks has lost its place by a failover.
func (t *Table) Deposed(shard *Shard) bool {
	successor, err := t.topology.Shard(shard.Name())
	return err == nil && successor.Switched
}

// Replicas returns all of a shard's replicas. The caller must not change the slice.
func (t *Table) Replicas(shard *Shard) []*Shard { return t.replicas[shard] }

// Replica returns a replica of a shard that is fit to be read, or else the shard
// itself. Equal picks give the same replica for as long as it stays fit.
func (t *Table) Replica(shard *Shard, pick int) *Shard {
	replicas := t.replicas[shard]
	for i := range replicas {
		if replica := replicas[(pick+i)%len(replicas)]; replica.inStep.Load() && replica.endpoint.Err() == nil {
			return replica
		}
	}
	return shard
}
