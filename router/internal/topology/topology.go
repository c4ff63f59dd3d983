// Package topology describes a fleet: its shards, which keys each one holds, and
// the changes under way. It also stores that description.
//
// A Topology is not changed once it is shared, so any goroutine may read it.
package topology

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"

	"warmfront/internal/config"
)

// Version is that of the stored format.
const Version = 2

// Topology is a fleet at one epoch.
type Topology struct {
	Version int `json:"version"`
	// ID is shared by the proxies of one etcd store, and empty in a file.
	ID string `json:"id,omitempty"`
	// Fleet names the fleet in the marks that its shards bear. It is empty in front of a Redis Cluster.
	Fleet string `json:"fleet,omitempty"`
	// Epoch grows by one with every stored change.
	Epoch uint64 `json:"epoch"`
	// Generation grows by one with every change that voids a scan's cursor.
	Generation uint64 `json:"generation"`
	// Sentinels is empty unless the fleet follows some.
	Sentinels Sentinels `json:"sentinels,omitzero"`
	// Shards has the members of Layout and of Move.To.
	Shards []Shard `json:"shards"`
	// Layout is where the keys are, or were when Move began.
	Layout Layout `json:"layout"`
	Move   *Move  `json:"move,omitempty"`
	// LayoutEpoch grows whenever a move begins or ends or the layout changes, to at least that epoch.
	LayoutEpoch uint64 `json:"layout_epoch,omitempty"`
	// Cancelled is Began of the last move that was turned around.
	Cancelled uint64 `json:"cancelled,omitempty"`
	// Replaces and Tentative go into the marks, which explain them.
	Replaces  string `json:"replaces,omitempty"`
	Tentative bool   `json:"tentative,omitempty"`
	// Reshaped says that the layout is not the first.
	Reshaped bool `json:"reshaped,omitempty"`
	// Filled has, by shard, the LayoutEpoch during the last finished move that gave it keys.
	Filled map[string]uint64 `json:"filled,omitempty"`
	// Doubts stand until the operator acknowledges them.
	Doubts []Doubt `json:"doubts,omitempty"`
	// CopyOf is set in a file that only mirrors etcd.
	CopyOf *Etcd `json:"copy_of,omitempty"`
	// Upgraded says that this began in version 1, and so may never have marked a shard.
	Upgraded bool `json:"upgraded,omitempty"`
}

// Doubt is a warning that keys may be missing, which no scan of the shards can disprove.
type Doubt struct {
	Kind string `json:"kind"`
	Text string `json:"text"`
}

// Etcd is where a shared topology is kept.
type Etcd struct {
	Endpoints []string `json:"endpoints"`
	Prefix    string   `json:"prefix"`
}

// ErrNoShards means that the settings describe no fleet.
var ErrNoShards = errors.New("no shards: give at least one --shard NAME=HOST:PORT, or run `warmfront up`")

// Seed returns the first topology of the fleet that the settings describe.
func Seed(fleet *config.Fleet) (*Topology, error) {
	if len(fleet.Shards) == 0 {
		return nil, ErrNoShards
	}
	if err := fleet.CheckSeed(); err != nil {
		return nil, err
	}
	t := &Topology{Version: Version, Fleet: rand.Text()[:fleetLength], Epoch: 1, Layout: Layout{Placement: fleet.Placement, Hashing: fleet.Hashing}}
	var members []Member
	for _, s := range fleet.Shards {
		t.Shards = append(t.Shards, Shard{Name: s.Name, Primary: s.Primary, Replicas: s.Replicas})
		members = append(members, Member{Name: s.Name, Weight: s.Weight})
	}
	for _, pin := range fleet.Pins {
		t.Layout.Pins = append(t.Layout.Pins, Pin{Prefix: []byte(pin.Prefix), Shard: pin.Shard})
	}
	for _, pin := range fleet.DBPins {
		t.Layout.DBPins = append(t.Layout.DBPins, DBPin(pin))
	}
	var err error
	if t.Layout, err = t.Layout.Rebalanced(members); err != nil {
		return nil, err
	}
	return t, t.Check()
}

// Check reports the first thing that makes the topology unusable.
func (t *Topology) Check() error {
	for i, s := range t.Shards {
		if first, _ := t.index(s.Name); first != i {
			return fmt.Errorf("there are two shards named %q", s.Name)
		}
		if s.Primary == "" {
			return fmt.Errorf("shard %s has no address", s.Name)
		}
		if s.Switch != "" && s.Switch != Promoting && (s.Switch != Draining || !slices.Contains(s.Replicas, s.Successor)) {
			return fmt.Errorf("shard %s: switch %q to %q is not possible", s.Name, s.Switch, s.Successor)
		}
	}
	if t.Move != nil && t.Move.Phase != Preparing && t.Move.Phase != Moving {
		return fmt.Errorf("%q is not a phase of a move", t.Move.Phase)
	}
	_, err := t.Placer()
	return err
}

// Next returns a copy at the next epoch, which shares nothing with t.
func (t *Topology) Next() *Topology {
	next := *t
	next.Epoch++
	next.Shards, next.Filled, next.Doubts = slices.Clone(t.Shards), maps.Clone(t.Filled), slices.Clone(t.Doubts)
	for i := range next.Shards {
		next.Shards[i] = t.Shards[i].clone()
	}
	next.Layout, next.Sentinels = t.Layout.clone(), t.Sentinels.clone()
	if t.Move != nil {
		next.Move = t.Move.clone()
	}
	return &next
}

// CountGeneration sets Generation and LayoutEpoch, given the topology that t follows.
func (t *Topology) CountGeneration(previous *Topology) {
	samePrimary := func(a, b Shard) bool { return a.Name == b.Name && a.Primary == b.Primary }
	t.Generation = previous.Generation
	if t.MoveBegan() != previous.MoveBegan() || t.LayoutDigest() != previous.LayoutDigest() {
		t.LayoutEpoch, t.Tentative = max(t.Epoch, previous.LayoutEpoch+1), false
		t.Reshaped = true
		t.noteFilled(previous)
	}
	if !t.Move.sameTurn(previous.Move) || !slices.EqualFunc(t.Shards, previous.Shards, samePrimary) {
		t.Generation++
	}
}

// Goal returns the layout that holds once any move is complete.
func (t *Topology) Goal() *Layout {
	if t.Move != nil {
		return &t.Move.To
	}
	return &t.Layout
}

// MoveBegan names the move under way, and is 0 if there is none.
func (t *Topology) MoveBegan() uint64 {
	if t.Move == nil {
		return 0
	}
	return t.Move.Began
}

// Shard returns the shard of that name.
func (t *Topology) Shard(name string) (*Shard, error) {
	i, err := t.index(name)
	if err != nil {
		return nil, err
	}
	return &t.Shards[i], nil
}

// ShardAt names the shard that has a node, or gives "".
func (t *Topology) ShardAt(addr string) string {
	for i := range t.Shards {
		if s := &t.Shards[i]; s.Primary == addr || slices.Contains(s.Replicas, addr) {
			return s.Name
		}
	}
	return ""
}

// index returns the position in t.Shards of the shard with that name.
func (t *Topology) index(name string) (int, error) {
	i := slices.IndexFunc(t.Shards, func(s Shard) bool { return s.Name == name })
	if i < 0 {
		return 0, fmt.Errorf("there is no shard named %q", name)
	}
	return i, nil
}
