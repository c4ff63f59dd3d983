package topology

import (
	"fmt"
	"slices"

	"warmfront/internal/config"
	"warmfront/internal/format/mark"
)

// This file tells from the marks which other fleets the servers belong to.

// IsPool reports whether the placement is twemproxy's, whose clients have one database.
func (l *Layout) IsPool() bool {
	return l.Placement == config.PlaceKetama || l.Placement == config.PlaceModula
}

// owners returns, for each shard, the marks of other fleets that none has taken over.
func (t *Topology) owners(evidence []Evidence) [][]mark.Mark {
	replaces := t.Replaces
	for _, e := range evidence {
		for _, m := range e.Marks {
			replaces += " " + m.Replaces
		}
	}
	gone, owners := parseReplaced(replaces), make([][]mark.Mark, len(evidence))
	for i, e := range evidence {
		owners[i] = slices.DeleteFunc(slices.Clone(e.Marks), func(m mark.Mark) bool {
			return e.Vacant || m.Tentative || m.Fleet == t.Fleet || gone.covers(m.Fleet, m.LayoutEpoch)
		})
	}
	return owners
}

// Mixed returns the sign that the servers come from different fleets, or nil.
func (t *Topology) Mixed(evidence []Evidence) error {
	owners := t.owners(evidence)
	for i, ours := range owners {
		shared := func(m mark.Mark) bool {
			_, found := mark.Find(ours, m.Fleet)
			return found
		}
		for j, theirs := range owners[:i] {
			if len(ours) > 0 && len(theirs) > 0 && !slices.ContainsFunc(theirs, shared) {
				return fmt.Errorf("the servers given as shards %s and %s are marked as parts of different fleets", evidence[j].Shard, evidence[i].Shard)
			}
		}
	}
	return nil
}

// MaySucceed reports whether t may take the servers from the fleets that have marked them,
// given that it finds the keys: each is smaller than t, or as large and has no history that
// t could lack. A fleet with a history must have all of its servers in t.
func (t *Topology) MaySucceed(evidence []Evidence) bool {
	marks, servers := slices.Concat(t.owners(evidence)...), map[string]int{}
	for _, e := range evidence {
		for _, m := range e.Marks {
			servers[m.Fleet]++
		}
	}
	return !slices.ContainsFunc(marks, func(m mark.Mark) bool {
		return m.Shards > len(t.Shards) || m.Reshaped && (!t.Upgraded || m.Shards == len(t.Shards) || servers[m.Fleet] < m.Shards)
	})
}
