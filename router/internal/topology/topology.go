// Package topology describes a fleet: its shards and which keys each one holds.
// It also stores that description.
//
// A Topology is not changed once it is shared, so any goroutine may read it.
package topology

import (
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/config"
	"warmfront/router/internal/ring"
)

// Version is that of the stored format.
const Version = 1

// Topology is a fleet at one epoch.
type Topology struct {
	Version int `json:"version"`
	// Epoch grows by one with every stored change.
	Epoch  uint64  `json:"epoch"`
	Shards []Shard `json:"shards"`
	Layout Layout  `json:"layout"`
}

// Shard is where a named shard can be reached.
type Shard struct {
	Name     string   `json:"name"`
	Primary  string   `json:"primary"`
	Replicas []string `json:"replicas,omitempty"`
}

// Seed returns the first topology of the fleet that the settings describe.
func Seed(fleet *config.Fleet) (*Topology, error) {
	if len(fleet.Shards) == 0 {
		return nil, errors.New("no shards: give at least one --shard NAME=HOST:PORT, or run `warmfront up`")
	}
	t := &Topology{Version: Version, Epoch: 1, Layout: Layout{Placement: fleet.Placement}}
	var members []ring.Member
	for _, s := range fleet.Shards {
		t.Shards = append(t.Shards, Shard{Name: s.Name, Primary: s.Primary, Replicas: s.Replicas})
		members = append(members, ring.Member{Name: s.Name, Weight: s.Weight})
	}
	owners := ring.Assign(members, nil)
	for _, m := range members {
		t.Layout.Members = append(t.Layout.Members, Member{Name: m.Name, Weight: m.Weight, Slots: formatSlots(owners, m.Name)})
	}
	for _, pin := range fleet.Pins {
		t.Layout.Pins = append(t.Layout.Pins, Pin{Prefix: []byte(pin.Prefix), Shard: pin.Shard})
	}
	for _, pin := range fleet.DBPins {
		t.Layout.DBPins = append(t.Layout.DBPins, DBPin(pin))
	}
	_, err := t.Locator()
	return t, err
}

// index returns the position in t.Shards of the shard with that name.
func (t *Topology) index(name string) (int, error) {
	i := slices.IndexFunc(t.Shards, func(s Shard) bool { return s.Name == name })
	if i < 0 {
		return 0, fmt.Errorf("there is no shard named %q", name)
	}
	return i, nil
}
