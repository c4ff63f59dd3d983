package topology

import (
	"hash/crc32"

	"warmfront/internal/config"
)

// OfCluster returns the topology of a Redis Cluster, given the name of each slot's
// shard. Its epoch is left to the caller.
func OfCluster(shards []Shard, owners []string) *Topology {
	t := &Topology{Version: Version, Shards: shards, Layout: Layout{Placement: config.PlaceSlots}}
	// Proxies share no counter, so the generation comes from what they all see.
	primaries := crc32.NewIEEE()
	for _, s := range shards {
		t.Layout.Members = append(t.Layout.Members, Member{Name: s.Name, Weight: 1, Slots: formatSlots(owners, s.Name)})
		primaries.Write([]byte(s.Primary))
	}
	t.Generation = uint64(primaries.Sum32())
	return t
}

// OwnerOf returns the shard of a slot under placement slots.
func (l *Locator) OwnerOf(slot int) int { return int(l.owners[slot]) }
