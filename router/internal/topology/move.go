package topology

import (
	"bytes"
	"maps"
	"slices"
)

// Move takes a fleet from Topology.Layout to another layout, whatever their
// placements. A key is moving if the two put it on different shards, its source
// and its destination.
type Move struct {
	// Began is the epoch that first held the move, and so names it.
	Began uint64 `json:"began"`
	To    Layout `json:"to"`
	Phase Phase  `json:"phase"`
	// Slots is how many change owner, for people to read.
	Slots int `json:"slots,omitempty"`
	// Emptied names the sources that have no moving key left.
	Emptied []string `json:"emptied,omitempty"`
	// Reversed says that the move undoes another, so keys may be anywhere from the start.
	Reversed bool `json:"reversed,omitempty"`
	// Rate is the most keys to move a second; 0 leaves that to reshard-rate.
	Rate int `json:"rate,omitempty"`
}

// Phase is a stage of a move. Every proxy takes one before the next is stored.
type Phase string

// The phases, in order.
const (
	// Preparing holds commands on moving keys, and lets those under way finish.
	Preparing Phase = "preparing"
	// Moving runs a command on a moving key at the destination, once the key has
	// left the source. No command changes it at the source any more.
	Moving Phase = "moving"
)

// Placer locates keys in a topology that may have a move. It gives shards as
// positions in Topology.Shards.
type Placer struct {
	// From and To are the same Locator if there is no move.
	From, To *Locator
	emptied  []bool
}

// Placer checks the topology's layouts and returns its placer.
func (t *Topology) Placer() (*Placer, error) {
	from, err := t.Locator(&t.Layout)
	if err != nil {
		return nil, err
	}
	p := &Placer{From: from, To: from, emptied: make([]bool, len(t.Shards))}
	if t.Move == nil {
		return p, nil
	}
	for i, s := range t.Shards {
		p.emptied[i] = slices.Contains(t.Move.Emptied, s.Name)
	}
	p.To, err = t.Locator(&t.Move.To)
	return p, err
}

// Route returns a key's source and destination, and whether it may still be at the first.
func (p *Placer) Route(db int, key []byte) (from, to int, moving bool) {
	from, to = p.From.Locate(db, key), p.To.Locate(db, key)
	return from, to, from != to && !p.emptied[from]
}

// Flows reports which shards may give keys and which may get some. It is exact
// between two slot tables with the same pins, and otherwise errs towards true.
func (p *Placer) Flows() (gives, gets []bool) {
	gives, gets = make([]bool, len(p.emptied)), make([]bool, len(p.emptied))
	if p.From == p.To {
		return gives, gets
	}
	if p.From.owners == nil || p.To.owners == nil || !p.From.samePins(p.To) {
		all := slices.Repeat([]bool{true}, len(gives))
		return all, slices.Clone(all)
	}
	for s, from := range p.From.owners {
		if to := p.To.owners[s]; from != to {
			gives[from], gets[to] = true, true
		}
	}
	return gives, gets
}

// MovingSlots returns how many slots change owner, or 0 unless both layouts have slots.
func (p *Placer) MovingSlots() (count int) {
	if p.From.owners == nil || p.To.owners == nil {
		return 0
	}
	for s, from := range p.From.owners {
		if from != p.To.owners[s] {
			count++
		}
	}
	return count
}

func (l *Locator) samePins(other *Locator) bool {
	return l.samePinsUnder(other, nil) && maps.Equal(l.dbPins, other.dbPins)
}

// samePinsUnder compares the pins that start with a prefix.
func (l *Locator) samePinsUnder(other *Locator, prefix []byte) bool {
	under := func(pins []locatedPin) []locatedPin {
		return slices.DeleteFunc(slices.Clone(pins), func(pin locatedPin) bool { return !bytes.HasPrefix(pin.prefix, prefix) })
	}
	samePin := func(a, b locatedPin) bool { return a.shard == b.shard && bytes.Equal(a.prefix, b.prefix) }
	return slices.EqualFunc(under(l.pins), under(other.pins), samePin)
}
