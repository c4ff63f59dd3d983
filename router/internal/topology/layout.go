package topology

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/command/slot"
	"warmfront/internal/config"
	"warmfront/router/internal/ring"
)

// Layout says which shard holds which keys. It names no address.
type Layout struct {
	Placement config.Placement `json:"placement"`
	Hashing   config.Hashing   `json:"hashing,omitzero"`
	// Replaces is the adopted placement that the fleet has left, which its settings may still name.
	Replaces config.Placement `json:"replaces,omitempty"`
	Members  []Member         `json:"members"`
	Pins     []Pin            `json:"pins,omitempty"`
	DBPins   []DBPin          `json:"db_pins,omitempty"`
}

// Member is a shard's share of the keys.
type Member struct {
	Name   string `json:"name"`
	Weight int    `json:"weight"`
	Slots  string `json:"slots,omitempty"` // ranges such as "0-5,9"
	// Ordinal is the member's place in the list of a Jedis ring, from 1.
	Ordinal int `json:"ordinal,omitempty"`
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

// Rebalanced returns the layout with other members, moving as few keys as the
// placement allows. A member that stays must be passed as it was, but for its weight.
func (l *Layout) Rebalanced(members []Member) (Layout, error) {
	next := *l
	next.Members = slices.Clone(members)
	if l.Placement != config.PlaceSlots {
		next.numberMembers()
		return next, nil // the members alone decide
	}
	var previous []string
	if len(l.Members) > 0 {
		var err error
		if previous, err = l.Owners(); err != nil {
			return Layout{}, err
		}
	}
	onRing := make([]ring.Member, len(members))
	for i, m := range members {
		onRing[i] = ring.Member{Name: m.Name, Weight: m.Weight}
	}
	owners := ring.Assign(onRing, previous)
	for i, m := range members {
		next.Members[i].Slots = formatSlots(owners, m.Name)
	}
	return next, nil
}

func (l *Layout) clone() Layout {
	c := *l
	c.Members, c.Pins, c.DBPins = slices.Clone(l.Members), slices.Clone(l.Pins), slices.Clone(l.DBPins)
	return c
}

// Member returns the member of that name, or nil.
func (l *Layout) Member(name string) *Member {
	if i := slices.IndexFunc(l.Members, func(m Member) bool { return m.Name == name }); i >= 0 {
		return &l.Members[i]
	}
	return nil
}

// SlotCount returns how many slots the member owns.
func (m *Member) SlotCount() (count int) {
	for span := range strings.SplitSeq(m.Slots, ",") {
		if first, last, ok := parseSpan(span); ok {
			count += last - first + 1
		}
	}
	return count
}

// Owners returns the name of each slot's owner.
func (l *Layout) Owners() ([]string, error) {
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
