package plan

import "warmfront/router"

// This file has what a Redis Cluster changes about plans, so that no kind of command has to ask.

// noDB stands for the database of a channel, which has none.
const noDB = -1

// Channel returns the shard by which a message goes. Subscribers listen on all, so any will
// do, such as home if that is not nil; choosing by the channel keeps its messages in order.
func (pl *Placer) Channel(channel []byte, sharded bool, home *router.Shard) *router.Shard {
	table := pl.pool.Table()
	switch {
	case sharded && table.FrontsCluster():
		return table.Locate(noDB, channel) // no other node takes it
	case home == nil:
		return pl.pool.Healthy(table.Locate(noDB, channel))
	}
	return home
}

// BesideKeys returns the error for a transaction that has keys and a command for every
// shard, or "" if that may be. In a cluster only the keys' commands may be redirected.
func (pl *Placer) BesideKeys() string {
	if pl.pool.Table().FrontsCluster() {
		return "CROSSSLOT in front of a Redis Cluster, a transaction cannot have both keys and a command for every node"
	}
	return ""
}

// Marked reports whether the shards may bear the controller's marks.
func (pl *Placer) Marked() bool { return !pl.pool.Table().FrontsCluster() }

// ByShard is a map from shards that is quick where they are few. The zero value is empty.
type ByShard[T any] struct {
	byID   []*T
	bySlot map[*router.Shard]*T // the slots of one node share an ID
}

// Get returns nil for a shard that has not been Put.
func (m *ByShard[T]) Get(shard *router.Shard) *T {
	if _, isSlot := shard.Slot(); isSlot {
		return m.bySlot[shard]
	} else if shard.ID() < len(m.byID) {
		return m.byID[shard.ID()]
	}
	return nil
}

// Put sets a shard's value.
func (m *ByShard[T]) Put(shard *router.Shard, value *T) {
	if _, isSlot := shard.Slot(); isSlot {
		if m.bySlot == nil {
			m.bySlot = map[*router.Shard]*T{}
		}
		m.bySlot[shard] = value
		return
	}
	for shard.ID() >= len(m.byID) {
		m.byID = append(m.byID, nil)
	}
	m.byID[shard.ID()] = value
}
