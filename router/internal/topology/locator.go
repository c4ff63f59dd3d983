package topology

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
)

// Locator is a Layout made fast. It gives shards as positions in Topology.Shards.
type Locator struct {
	owners *[slot.Count]uint16 // for placement slots
	// place is the rule of any other placement.
	place   func(key []byte) int
	tag     func(key []byte) []byte // the part of a key that places it
	members []int
	pins    []locatedPin // longest first
	dbPins  map[int]int
}

type locatedPin struct {
	prefix []byte
	shard  int
}

// Locator checks a layout of the topology's shards and returns its locator.
func (t *Topology) Locator(layout *Layout) (*Locator, error) {
	l := &Locator{tag: slot.Tag}
	for _, m := range layout.Members {
		shard, err := t.index(m.Name)
		if err != nil {
			return nil, err
		}
		l.members = append(l.members, shard)
		if m.Weight < 1 {
			return nil, fmt.Errorf("shard %s has weight %d, and the least is 1", m.Name, m.Weight)
		}
	}
	var err error
	switch layout.Placement {
	case config.PlaceSlots:
		err = l.addSlots(t, layout)
	default:
		err = l.addRule(t, layout)
	}
	if err != nil {
		return nil, err
	}
	return l, l.addPins(t, layout)
}

func (l *Locator) addSlots(t *Topology, layout *Layout) error {
	owners, err := layout.Owners()
	if err != nil {
		return err
	}
	positions := make(map[string]uint16, len(t.Shards))
	for i, shard := range t.Shards {
		positions[shard.Name] = uint16(i)
	}
	l.owners = new([slot.Count]uint16)
	for s, name := range owners {
		l.owners[s] = positions[name]
	}
	return nil
}

func (l *Locator) addPins(t *Topology, layout *Layout) error {
	for _, pin := range layout.Pins {
		shard, err := t.index(pin.Shard)
		if err != nil {
			return fmt.Errorf("pin %q: %w", pin.Prefix, err)
		}
		l.pins = append(l.pins, locatedPin{pin.Prefix, shard})
	}
	slices.SortStableFunc(l.pins, func(a, b locatedPin) int { return cmp.Compare(len(b.prefix), len(a.prefix)) })
	for _, pin := range layout.DBPins {
		shard, err := t.index(pin.Shard)
		if err != nil {
			return fmt.Errorf("pin-db %d: %w", pin.DB, err)
		}
		if l.dbPins == nil {
			l.dbPins = make(map[int]int)
		}
		l.dbPins[pin.DB] = shard
	}
	return nil
}

// Locate returns the shard of a key. A pinned database beats a pinned prefix, and
// a longer prefix a shorter one.
func (l *Locator) Locate(db int, key []byte) int {
	if l.dbPins != nil {
		if shard, pinned := l.dbPins[db]; pinned {
			return shard
		}
	}
	for _, pin := range l.pins {
		if bytes.HasPrefix(key, pin.prefix) {
			return pin.shard
		}
	}
	if l.owners == nil {
		return l.place(key)
	}
	return int(l.owners[slot.Of(key)])
}

// Holding returns the one shard of every key that starts with prefix, if there is one.
func (l *Locator) Holding(db int, prefix []byte) (shard int, found bool) {
	if shard, pinned := l.dbPins[db]; pinned {
		return shard, true
	}
	shard = l.Locate(db, prefix)
	for _, pin := range l.pins {
		if bytes.HasPrefix(prefix, pin.prefix) {
			return shard, true // the longer pins came first
		}
		if bytes.HasPrefix(pin.prefix, prefix) && pin.shard != shard {
			return 0, false
		}
	}
	return shard, len(l.members) == 1 || len(l.tag(prefix)) < len(prefix)
}

// Pinned reports whether a pin, and not the placement, decides a key's shard.
func (l *Locator) Pinned(db int, key []byte) bool {
	_, pinned := l.dbPins[db]
	return pinned || slices.ContainsFunc(l.pins, func(pin locatedPin) bool { return bytes.HasPrefix(key, pin.prefix) })
}
