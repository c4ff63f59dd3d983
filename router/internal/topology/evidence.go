package topology

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/format/mark"
)

// This file compares a topology with the marks on its shards.

// Evidence is what one shard's primary shows.
type Evidence struct {
	Shard string
	Marks []mark.Mark
	// Vacant says that the server has no keys, and that no other proxy uses it.
	Vacant bool
}

// replaced has, for each fleet that another has taken the servers from, the last
// LayoutEpoch at which it had them. A fleet that has changed since may have them again.
type replaced map[string]uint64

func parseReplaced(text string) replaced {
	r := replaced{}
	for word := range strings.FieldsSeq(text) {
		fleet, digits, _ := strings.Cut(word, "@")
		if epoch, err := strconv.ParseUint(digits, 10, 64); err == nil {
			r[fleet] = max(r[fleet], epoch)
		}
	}
	return r
}

func (r replaced) String() string {
	var words []string
	for _, fleet := range slices.Sorted(maps.Keys(r)) {
		words = append(words, fmt.Sprintf("%s@%d", fleet, r[fleet]))
	}
	return strings.Join(words, " ")
}

func (r replaced) covers(fleet string, layoutEpoch uint64) bool {
	last, found := r[fleet]
	return found && layoutEpoch <= last
}

// standing returns the marks that still say where keys belong.
func (e *Evidence) standing() []mark.Mark {
	return slices.DeleteFunc(slices.Clone(e.Marks), func(m mark.Mark) bool {
		return m.Tentative || slices.ContainsFunc(e.Marks, func(other mark.Mark) bool { return parseReplaced(other.Replaces).covers(m.Fleet, m.LayoutEpoch) })
	})
}

// Outdated returns proof that the keys have been placed anew since t, or nil.
func (t *Topology) Outdated(evidence []Evidence) error {
	layout := t.LayoutDigest()
	for _, e := range evidence {
		for _, m := range e.Marks {
			switch {
			case m.Layout == layout:
			case m.Fleet == t.Fleet && m.LayoutEpoch >= t.LayoutEpoch:
				return fmt.Errorf("the mark on shard %s shows that the fleet has since changed to another layout, of %d shards", e.Shard, m.Shards)
			case parseReplaced(m.Replaces).covers(t.Fleet, t.LayoutEpoch):
				return fmt.Errorf("the mark on shard %s shows that another topology, of %d shards, has since taken over the servers", e.Shard, m.Shards)
			}
		}
	}
	return nil
}

// Confirmed reports whether some shard bears the mark of t's own layout.
func (t *Topology) Confirmed(evidence []Evidence) bool {
	return slices.ContainsFunc(evidence, func(e Evidence) bool {
		m, found := mark.Find(e.Marks, t.Fleet)
		return found && m.Layout == t.LayoutDigest()
	})
}

// Contradicted returns the sign that another fleet, which would look for keys elsewhere
// than t, keeps its data on the shards. It returns nil if there is none.
func (t *Topology) Contradicted(evidence []Evidence) error {
	layout, gone := t.LayoutDigest(), parseReplaced(t.Replaces)
	for _, e := range evidence {
		for _, m := range e.standing() {
			switch {
			case e.Vacant || m.Fleet == t.Fleet || gone.covers(m.Fleet, m.LayoutEpoch):
			case m.Shard != e.Shard:
				return fmt.Errorf("the server given as shard %s is marked as shard %.64q of a fleet of %d", e.Shard, m.Shard, m.Shards)
			case m.Layout != layout:
				return fmt.Errorf("shard %s is marked as part of a fleet of %d with another layout (other shards, weights, pins or history)", e.Shard, m.Shards)
			}
		}
	}
	return nil
}

// Rejoin makes a new topology part of the fleet that has marked its shards with the same
// layout and names, and reports whether there is one.
func (t *Topology) Rejoin(evidence []Evidence) bool {
	layout := t.LayoutDigest()
	for _, e := range evidence {
		for _, m := range e.standing() {
			differs := func(e Evidence) bool {
				other, found := mark.Find(e.Marks, m.Fleet)
				return found && (other.Shard != e.Shard || other.Layout != layout)
			}
			if !slices.ContainsFunc(evidence, differs) {
				t.Fleet, t.LayoutEpoch, t.Replaces = m.Fleet, m.LayoutEpoch, m.Replaces
				t.Reshaped = m.Reshaped
				return true
			}
		}
	}
	return false
}

// Claim says that the keys are to lie as t has them, whatever the marks show. Once the
// shards bear t's marks, the topologies behind the others are Outdated. It reports
// whether that changed t.
func (t *Topology) Claim(evidence []Evidence) bool {
	layout, gone := t.LayoutDigest(), parseReplaced(t.Replaces)
	epoch, replaces, tentative := t.LayoutEpoch, t.Replaces, t.Tentative
	for _, e := range evidence {
		for _, m := range e.Marks {
			if m.Layout == layout && m.Shard == e.Shard {
				continue
			}
			if last, found := parseReplaced(m.Replaces)[t.Fleet]; found {
				t.LayoutEpoch = max(t.LayoutEpoch, last+1)
			}
			if m.Fleet != t.Fleet {
				gone[m.Fleet] = max(gone[m.Fleet], m.LayoutEpoch)
			} else if m.Layout != layout {
				t.LayoutEpoch = max(t.LayoutEpoch, m.LayoutEpoch+1)
			}
		}
	}
	t.Replaces, t.Tentative = gone.String(), false
	if t.Replaces != replaces || tentative || t.Superseded(evidence, "") != nil {
		t.LayoutEpoch = max(t.LayoutEpoch, epoch+1) // which has the marks rewritten
	}
	return t.LayoutEpoch != epoch
}
