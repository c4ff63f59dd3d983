package router

import (
	"cmp"

	"warmfront/internal/command/slot"
)

// In front of a Redis Cluster, keys are together only if they share a slot. So Locate
// then gives a Shard for each slot, which has the ID, name and links of its node.

// slotShards is the Shard of each slot. One stays the same while its node does.
type slotShards [slot.Count]*Shard

// Slot returns the slot that the shard stands for, if it is one slot of a Redis Cluster.
func (s *Shard) Slot() (slot int, ok bool) { return s.slot, s.node != nil }

// Node returns the member of Table.Shards that a slot's shard is on, and any other
// shard itself.
func (s *Shard) Node() *Shard { return cmp.Or(s.node, s) }

func (t *Table) divideBySlot(previous *Table) {
	t.slots = new(slotShards)
	for s := range t.slots {
		node := t.shards[t.locator.OwnerOf(s)]
		if previous != nil && previous.slots[s].node == node {
			t.slots[s] = previous.slots[s]
			continue
		}
		part := *node
		part.node, part.slot = node, s
		t.slots[s] = &part
	}
}

// FrontsCluster reports whether the table is that of a Redis Cluster.
func (t *Table) FrontsCluster() bool { return t.slots != nil }

// Owner returns the node of a slot of a Redis Cluster.
func (t *Table) Owner(slot int) *Shard { return t.slots[slot].node }

// Doubt says that a node of the Redis Cluster knows better than the table, which is
// then soon read again. It does not block.
func (r *Router) Doubt(node *Shard) { r.plane.Doubt(node.endpoint.Addr()) }
