package topology

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"sync"
)

// Placer locates keys in a topology that may have a move. It gives shards as
// positions in Topology.Shards.
type Placer struct {
	// From and To are the same Locator if there is no move.
	From, To *Locator
	// Pairs returns the shards that keys may move between, whether or not they
	// still have to. It is exact unless an adopted placement changes.
	Pairs func() []Pair

	emptied []bool
	detours map[Pair]detour // both ways
}

// Pair is a shard that gives keys and one that takes them.
type Pair struct{ From, To int }

// Reverse returns the way back.
func (pair Pair) Reverse() Pair { return Pair{pair.To, pair.From} }

type detour struct {
	*Detour
	serves int // negative if none does
}

// Placer checks the topology's layouts and returns its placer.
func (t *Topology) Placer() (*Placer, error) {
	from, err := t.Locator(&t.Layout)
	if err != nil {
		return nil, err
	}
	p := &Placer{From: from, To: from, Pairs: func() []Pair { return nil }, emptied: make([]bool, len(t.Shards))}
	if t.Move == nil {
		return p, nil
	}
	for i, s := range t.Shards {
		p.emptied[i] = slices.Contains(t.Move.Emptied, s.Name) || slices.Contains(t.Move.Lost, s.Name)
	}
	if p.To, err = t.Locator(&t.Move.To); err != nil {
		return nil, err
	}
	sameRule := t.Layout.rule() == t.Move.To.rule()
	p.Pairs = sync.OnceValue(func() []Pair { return p.findPairs(sameRule) })
	return p, p.addDetours(t)
}

func (p *Placer) addDetours(t *Topology) error {
	for i := range t.Move.Detours {
		d := detour{&t.Move.Detours[i], -1}
		a, aErr := t.index(d.Between[0])
		b, bErr := t.index(d.Between[1])
		if err := cmp.Or(aErr, bErr); err != nil {
			return fmt.Errorf("a detour of the move: %w", err)
		}
		if at := slices.Index(d.Between[:], d.Serves); at >= 0 {
			d.serves = []int{a, b}[at]
		}
		if p.detours == nil {
			p.detours = map[Pair]detour{}
		}
		p.detours[Pair{a, b}], p.detours[Pair{b, a}] = d, d
	}
	return nil
}

// Ends returns a key's source and destination.
func (p *Placer) Ends(db int, key []byte) Pair {
	return Pair{p.From.Locate(db, key), p.To.Locate(db, key)}
}

// Open reports whether keys of a source and a destination may still be at either.
func (p *Placer) Open(pair Pair) bool { return pair.From != pair.To && !p.emptied[pair.From] }

// Route returns the shard that serves a key and the one that it may have to be pulled
// from first, and whether it may. Without a detour those are its destination and source.
func (p *Placer) Route(db int, key []byte) (from, to int, moving bool) {
	pair := p.Ends(db, key)
	if moving = p.Open(pair); moving && p.detours != nil {
		if d, found := p.detours[pair]; found && d.serves == pair.From {
			pair = pair.Reverse()
		}
	}
	return pair.From, pair.To, moving
}

// Detour returns that between two shards, or nil.
func (p *Placer) Detour(pair Pair) *Detour { return p.detours[pair].Detour }

// Detours reports whether there is any.
func (p *Placer) Detours() bool { return p.detours != nil }

func (p *Placer) detoured(shard int) bool {
	for pair := range p.detours {
		if pair.From == shard {
			return true
		}
	}
	return false
}

// Flows reports which shards may give keys and which may get some.
func (p *Placer) Flows() (gives, gets []bool) {
	gives, gets = make([]bool, len(p.emptied)), make([]bool, len(p.emptied))
	for _, pair := range slices.AppendSeq(slices.Clone(p.Pairs()), maps.Keys(p.detours)) {
		gives[pair.From], gets[pair.To] = true, true
	}
	return gives, gets
}

func (p *Placer) findPairs(sameRule bool) []Pair {
	found := map[Pair]bool{}
	add := func(sources, destinations []int) {
		for _, from := range sources {
			for _, to := range destinations {
				found[Pair{from, to}] = true
			}
		}
	}
	switch {
	case p.From.owners != nil && p.To.owners != nil:
		for s, from := range p.From.owners {
			if to := p.To.owners[s]; from != to {
				found[Pair{int(from), int(to)}] = true
			}
		}
	case !sameRule:
		add(p.From.members, p.To.members)
	}
	for _, l := range []*Locator{p.From, p.To} {
		for _, pin := range l.pins {
			add(p.From.shardsUnder(pin.prefix), p.To.shardsUnder(pin.prefix))
		}
		for db := range l.dbPins {
			add(p.From.shardsOf(db), p.To.shardsOf(db))
		}
	}
	maps.DeleteFunc(found, func(l Pair, _ bool) bool { return l.From == l.To })
	return slices.SortedFunc(maps.Keys(found), func(a, b Pair) int { return cmp.Or(a.From-b.From, a.To-b.To) })
}

// shardsUnder returns where the keys with a prefix may be, those of longer pins apart.
func (l *Locator) shardsUnder(prefix []byte) []int {
	for _, pin := range l.pins {
		if bytes.HasPrefix(prefix, pin.prefix) {
			return []int{pin.shard}
		}
	}
	return l.members
}

func (l *Locator) shardsOf(db int) []int {
	if shard, pinned := l.dbPins[db]; pinned {
		return []int{shard}
	}
	return l.members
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

// samePinsUnder compares the pins that start with a prefix.
func (l *Locator) samePinsUnder(other *Locator, prefix []byte) bool {
	under := func(pins []locatedPin) []locatedPin {
		return slices.DeleteFunc(slices.Clone(pins), func(pin locatedPin) bool { return !bytes.HasPrefix(pin.prefix, prefix) })
	}
	samePin := func(a, b locatedPin) bool { return a.shard == b.shard && bytes.Equal(a.prefix, b.prefix) }
	return slices.EqualFunc(under(l.pins), under(other.pins), samePin)
}

// rule is the same for two layouts that place keys alike, pins apart.
func (l *Layout) rule() string { return fmt.Sprint(l.Placement, l.Hashing, l.Members) }
