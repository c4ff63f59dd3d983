package topology

import (
	"slices"

	"warmfront/internal/config"
)

// Shard is where a named shard can be reached.
type Shard struct {
	Name     string   `json:"name"`
	Primary  string   `json:"primary"`
	Replicas []string `json:"replicas,omitempty"`
	// RunID is the last run of the primary that was proven to hold the shard's data.
	// It is empty until one has been seen, and where an outside system chooses primaries.
	RunID string `json:"run_id,omitempty"`
	// Lineage is what else is known of that run, and of the shard's other copies.
	Lineage Lineage `json:"lineage,omitzero"`
	// Switch is the stage of a change of primary. Commands wait until it is empty.
	Switch Switch `json:"switch,omitempty"`
	// Successor is the replica that is to take over, while Switch is Draining.
	Successor string `json:"successor,omitempty"`
	// Switched says that a failover chose the primary, so the other nodes may
	// still believe in an earlier one and are to be corrected.
	Switched bool `json:"switched,omitempty"`
}

// Switch is a stage of a change of primary.
type Switch string

// A planned switch passes both stages, a failover only the second.
const (
	// Draining waits for Successor to have all that Primary has.
	Draining Switch = "draining"
	// Promoting waits for Primary, a replica until now, to take writes.
	Promoting Switch = "promoting"
)

// Equal reports whether two shards are alike in every field.
func (s *Shard) Equal(other *Shard) bool {
	return s.Name == other.Name && slices.Equal(s.Nodes(), other.Nodes()) && s.RunID == other.RunID &&
		s.Switch == other.Switch && s.Successor == other.Successor && s.Switched == other.Switched && s.Lineage.Equal(&other.Lineage)
}

// Nodes returns the shard's addresses, the primary's first.
func (s *Shard) Nodes() []string { return append([]string{s.Primary}, s.Replicas...) }

// clone returns a copy that shares nothing with s.
func (s *Shard) clone() Shard {
	c := *s
	c.Replicas, c.Lineage = slices.Clone(s.Replicas), s.Lineage.Clone()
	return c
}

// SetAddresses says where a shard is now, and forgets what was known of its nodes.
func (t *Topology) SetAddresses(s config.Shard) error {
	shard, err := t.Shard(s.Name)
	if err != nil {
		return err
	}
	isNew := func(addr string) bool { return !slices.Contains(shard.Replicas, addr) }
	switched := shard.Switched && shard.Primary == s.Primary && !slices.ContainsFunc(s.Replicas, isNew)
	*shard = Shard{Name: s.Name, Primary: s.Primary, Replicas: s.Replicas, Switched: switched}
	return t.checkAddresses()
}
