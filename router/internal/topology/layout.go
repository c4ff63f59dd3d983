package topology

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/config"
	"warmfront/internal/slot"
)

// Layout says which shard holds which keys. It names no address.
type Layout struct {
	Placement config.Placement `json:"placement"`
	Members   []Member         `json:"members"`
	Pins      []Pin            `json:"pins,omitempty"`
	DBPins    []DBPin          `json:"db_pins,omitempty"`
}

// Member is a shard's share of the keys.
type Member struct {
	Name   string `json:"name"`
	Weight int    `json:"weight"`
	Slots  string `json:"slots,omitempty"` // ranges such as "0-5,9"
}

// Pin keeps the keys with a prefix, which may be any bytes, on one shard.
type Pin struct {
	Prefix []byte `json:"prefix_base64"`
	Shard  string `json:"shard"`
}

// DBPin keeps a database on one shard.
type DBPin struct {
	DB    int    `json:"db"`
	Shard string `json:"shard"`
}

// Locator is a Layout made fast. It gives shards as positions in Topology.Shards.
type Locator struct {
	owners [slot.Count]uint16
	pins   []locatedPin // longest first
	dbPins map[int]int
}

type locatedPin struct {
	prefix []byte
	shard  int
}

// Locator checks the layout and returns its locator.
func (t *Topology) Locator() (*Locator, error) {
	if t.Layout.Placement != config.PlaceSlots {
		return nil, fmt.Errorf("placement %s is not supported", t.Layout.Placement)
	}
	l := new(Locator)
	owners, err := t.Layout.owners()
	if err != nil {
		return nil, err
	}
	for s, name := range owners {
		shard, err := t.index(name)
		if err != nil {
			return nil, fmt.Errorf("slot %d: %w", s, err)
		}
		l.owners[s] = uint16(shard)
	}
	return l, l.addPins(t)
}

func (l *Locator) addPins(t *Topology) error {
	for _, pin := range t.Layout.Pins {
		shard, err := t.index(pin.Shard)
		if err != nil {
			return fmt.Errorf("pin %q: %w", pin.Prefix, err)
		}
		l.pins = append(l.pins, locatedPin{pin.Prefix, shard})
	}
	slices.SortStableFunc(l.pins, func(a, b locatedPin) int { return cmp.Compare(len(b.prefix), len(a.prefix)) })
	for _, pin := range t.Layout.DBPins {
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
	return int(l.owners[slot.Of(key)])
}

// owners returns the name of each slot's owner.
func (l *Layout) owners() ([]string, error) {
	owners := make([]string, slot.Count)
	for _, m := range l.Members {
		for span := range strings.FieldsFuncSeq(m.Slots, func(r rune) bool { return r == ',' }) {
			first, last, ok := parseSpan(span)
			if !ok {
				return nil, fmt.Errorf("shard %s: %q is not a range of slots", m.Name, span)
			}
			for s := first; s <= last; s++ {
				if owners[s] != "" {
					return nil, fmt.Errorf("slot %d belongs to both %s and %s", s, owners[s], m.Name)
				}
				owners[s] = m.Name
			}
		}
	}
	if s := slices.Index(owners, ""); s >= 0 {
		return nil, fmt.Errorf("slot %d belongs to no shard", s)
	}
	return owners, nil
}

func parseSpan(span string) (first, last int, ok bool) {
	from, to, isRange := strings.Cut(span, "-")
	if !isRange {
		to = from
	}
	first, firstErr := strconv.Atoi(from)
	last, lastErr := strconv.Atoi(to)
	return first, last, firstErr == nil && lastErr == nil && first <= last && last < slot.Count
}

// formatSlots returns the ranges of slots that name owns.
func formatSlots(owners []string, name string) string {
	var spans []string
	for first := 0; first < len(owners); first++ {
		if owners[first] != name {
			continue
		}
		last := first
		for last+1 < len(owners) && owners[last+1] == name {
			last++
		}
		if last == first {
			spans = append(spans, strconv.Itoa(first))
		} else {
			spans = append(spans, fmt.Sprintf("%d-%d", first, last))
		}
		first = last
	}
	return strings.Join(spans, ",")
}
