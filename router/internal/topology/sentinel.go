package topology

import (
	"maps"
	"slices"
)

// Sentinels is what has been learned from the Sentinels that a fleet follows.
type Sentinels struct {
	// Peers is the Sentinels that watch the fleet's groups, sorted by address.
	Peers []Peer `json:"peers,omitempty"`
	// Groups has, by shard, the group that it was last found in.
	Groups map[string]SentinelGroup `json:"groups,omitempty"`
}

// Peer is a Sentinel that another has named.
type Peer struct {
	Addr string `json:"addr"`
	ID   string `json:"id"`
}

// SentinelGroup is a group's name, and its configuration epoch when it had the shard's primary.
type SentinelGroup struct {
	Name  string `json:"name"`
	Epoch uint64 `json:"epoch"`
}

// Equal reports whether two values say the same.
func (s *Sentinels) Equal(other *Sentinels) bool {
	return slices.Equal(s.Peers, other.Peers) && maps.Equal(s.Groups, other.Groups)
}

func (s *Sentinels) clone() Sentinels { return Sentinels{slices.Clone(s.Peers), maps.Clone(s.Groups)} }
