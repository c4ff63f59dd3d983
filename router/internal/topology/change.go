package topology

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"warmfront/internal/config"
)

// The methods in this file edit the result of Next, before it is stored. Those that
// change the layout do so by starting a move.

// ErrMoveRunning refuses a second move.
var ErrMoveRunning = errors.New("a move is running; see `warmfront shard wait` and `warmfront shard cancel`")

// Add adds shards.
func (t *Topology) Add(shards []config.Shard) error {
	if t.Move != nil {
		return ErrMoveRunning
	}
	members := slices.Clone(t.Layout.Members)
	for _, s := range shards {
		if _, err := t.index(s.Name); err == nil {
			return fmt.Errorf("there is already a shard named %s; `warmfront shard set` changes it", s.Name)
		}
		t.Shards = append(t.Shards, Shard{Name: s.Name, Primary: s.Primary, Replicas: s.Replicas})
		members = append(members, Member{Name: s.Name, Weight: s.Weight})
	}
	if err := t.checkAddresses(); err != nil {
		return err
	}
	return t.rebalance(members)
}

// Remove empties shards, which the end of the move then forgets.
func (t *Topology) Remove(names []string) error {
	members := slices.Clone(t.Layout.Members)
	for _, name := range names {
		if _, err := t.index(name); err != nil {
			return err
		}
		if i := slices.IndexFunc(t.Layout.Pins, func(p Pin) bool { return p.Shard == name }); i >= 0 {
			return fmt.Errorf("the prefix %q is pinned to %s; pin it elsewhere or unpin it first", t.Layout.Pins[i].Prefix, name)
		}
		if i := slices.IndexFunc(t.Layout.DBPins, func(p DBPin) bool { return p.Shard == name }); i >= 0 {
			return fmt.Errorf("database %d is pinned to %s; pin it elsewhere or unpin it first", t.Layout.DBPins[i].DB, name)
		}
		members = slices.DeleteFunc(members, func(m Member) bool { return m.Name == name })
	}
	if len(members) == 0 {
		return errors.New("the last shard cannot be removed")
	}
	return t.rebalance(members)
}

// SetWeight changes a shard's share.
func (t *Topology) SetWeight(name string, weight int) error {
	layout := t.Layout.clone()
	member := layout.Member(name)
	if member == nil {
		_, err := t.index(name)
		return cmp.Or(err, ErrMoveRunning)
	}
	if member.Weight == weight && t.Move == nil {
		return nil
	}
	member.Weight = weight
	return t.rebalance(layout.Members)
}

// Pin keeps a prefix on a shard or, given none, undoes that.
func (t *Topology) Pin(prefix []byte, shard ...string) error {
	to := t.Layout.clone()
	to.Pins = slices.DeleteFunc(to.Pins, func(p Pin) bool { return bytes.Equal(p.Prefix, prefix) })
	if len(shard) > 0 {
		to.Pins = append(to.Pins, Pin{Prefix: prefix, Shard: shard[0]})
	} else if len(to.Pins) == len(t.Layout.Pins) {
		return fmt.Errorf("the prefix %.128q is not pinned", prefix)
	}
	return t.begin(to)
}

// PinDB keeps a database on a shard or, given none, undoes that.
func (t *Topology) PinDB(db int, shard ...string) error {
	to := t.Layout.clone()
	to.DBPins = slices.DeleteFunc(to.DBPins, func(p DBPin) bool { return p.DB == db })
	if len(shard) > 0 {
		to.DBPins = append(to.DBPins, DBPin{DB: db, Shard: shard[0]})
	} else if len(to.DBPins) == len(t.Layout.DBPins) {
		return fmt.Errorf("database %d is not pinned", db)
	}
	return t.begin(to)
}

func (t *Topology) rebalance(members []Member) error {
	to, err := t.Layout.Rebalanced(members)
	if err != nil {
		return err
	}
	return t.begin(to)
}

func (t *Topology) checkAddresses() error {
	owners := map[string]string{}
	for _, s := range t.Shards {
		for _, addr := range s.Nodes() {
			if owner, taken := owners[addr]; taken {
				return fmt.Errorf("%s would serve both as part of %s and of %s; a server has one place in a fleet", addr, owner, s.Name)
			}
			owners[addr] = s.Name
		}
	}
	return nil
}
