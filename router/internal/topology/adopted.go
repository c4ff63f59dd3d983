package topology

import (
	"cmp"
	"fmt"
	"slices"

	"warmfront/internal/config"
	"warmfront/router/internal/adopted"
)

// addRule sets up a placement other than slots.
func (l *Locator) addRule(t *Topology, layout *Layout) error {
	servers, positions := make([]adopted.Server, len(layout.Members)), make([]int, len(layout.Members))
	for i, m := range layout.Members {
		servers[i] = adopted.Server{Name: m.Name, Weight: m.Weight, Index: m.Ordinal - 1}
		positions[i], _ = t.index(m.Name) // Locator has checked the names
	}
	rule, err := adopted.New(layout.Placement, layout.Hashing, servers)
	l.tag = rule.Tag
	l.place = func(key []byte) int { return positions[rule.Place(rule.Tag(key))] }
	return err
}

// numberMembers gives each new member of a Jedis ring the first free ordinal. The
// others keep theirs, so that removing one moves only its own keys.
func (l *Layout) numberMembers() {
	if l.Placement != config.PlaceJedis {
		return
	}
	free := 1
	for i := range l.Members {
		for l.Members[i].Ordinal == 0 {
			if !slices.ContainsFunc(l.Members, func(m Member) bool { return m.Ordinal == free }) {
				l.Members[i].Ordinal = free
			}
			free++
		}
	}
}

// SetPlacement moves an adopted fleet to placement slots.
func (t *Topology) SetPlacement(placement config.Placement) error {
	if placement != config.PlaceSlots {
		return fmt.Errorf("a fleet can change to placement slots only, not to %.64q", placement)
	}
	if t.Layout.Placement == placement {
		return fmt.Errorf("the placement is %s already", placement)
	}
	bare := t.Layout.clone()
	members := bare.Members
	for i := range members {
		members[i].Ordinal = 0
	}
	bare.Placement, bare.Hashing, bare.Members = placement, config.Hashing{}, nil
	to, err := bare.Rebalanced(members)
	if err != nil {
		return err
	}
	to.Replaces = t.Layout.Placement
	return t.begin(to)
}

// CheckPlacement refuses settings that adopt a fleet by another rule than the stored
// one. Going on would look for every key in the wrong place.
func (t *Topology) CheckPlacement(settings *config.Settings) error {
	layout, wanted := t.Goal(), settings.Placement
	stated := settings.Given("placement")
	if !stated || layout.Replaces == wanted || t.Move != nil && t.Layout.Placement == wanted {
		return nil
	}
	if stored, asked := describe(layout.Placement, layout.Hashing), describe(wanted, settings.Hashing); stored != asked {
		return fmt.Errorf("the stored topology has %s, but the settings ask for %s; "+
			"correct them, or remove the stored topology if it is the one that is wrong", stored, asked)
	}
	return nil
}

func describe(placement config.Placement, h config.Hashing) string {
	if placement == config.PlaceKetama || placement == config.PlaceModula {
		h.Hash = cmp.Or(h.Hash, config.HashFNV1a64)
	}
	text := "placement " + string(placement)
	for _, detail := range [][2]string{{"placement-hash", string(h.Hash)}, {"placement-tag", h.Tag}, {"jedis-labels", string(h.JedisLabels)}} {
		if detail[1] != "" {
			text += ", " + detail[0] + " " + detail[1]
		}
	}
	return text
}
