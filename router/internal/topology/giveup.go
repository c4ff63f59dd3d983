package topology

import (
	"errors"
	"slices"

	"warmfront/internal/config"
)

// GiveUp removes shards whose keys are lost, with their pins. It edits the result of Next.
// A move that is running goes on without them.
func (t *Topology) GiveUp(names []string) error {
	for _, name := range names {
		if _, err := t.index(name); err != nil {
			return err
		}
	}
	lost := func(name string) bool { return slices.Contains(names, name) }
	includes := func(l *Layout) bool {
		return slices.ContainsFunc(l.Members, func(m Member) bool { return lost(m.Name) })
	}
	var err error
	switch {
	case t.Move == nil:
		var to Layout
		if to, err = t.Layout.without(lost); err == nil {
			err = t.begin(to)
		}
	case !includes(&t.Move.To):
	case len(t.Move.Lost) == 0 && (!includes(&t.Layout) || !slices.ContainsFunc(t.Move.To.Members, func(m Member) bool { return !lost(m.Name) })):
		t.Move.Started = true
		if err = t.Cancel(); err == nil && includes(&t.Move.To) {
			err = t.goOnWithout(lost)
		}
	default:
		err = t.goOnWithout(lost)
	}
	if err != nil {
		return err
	}
	m := t.Move
	m.Lost, m.Started, m.Shaken, m.Stalls = append(m.Lost, names...), true, true, nil
	m.Detours = slices.DeleteFunc(slices.Clone(m.Detours), func(d Detour) bool { return slices.ContainsFunc(d.Between[:], lost) })
	t.NewTurn()
	return nil
}

// goOnWithout hands on what the lost shards were to keep or get.
func (t *Topology) goOnWithout(lost func(string) bool) error {
	m := t.Move
	refusal := errors.New("this move cannot do without the shard; give it an empty server in its place, with `warmfront shard set --force`")
	if m.To.Placement != config.PlaceSlots {
		return refusal
	}
	to, err := m.To.without(lost)
	if err != nil {
		return refusal
	}
	before, _ := m.To.Owners() // the topology has been checked
	after, _ := to.Owners()
	for s, owner := range before {
		if !lost(owner) && after[s] != owner {
			return refusal // its keys could be on a third shard
		}
	}
	m.To, m.Emptied = to, nil
	for _, s := range t.Shards {
		m.Restarted = append(m.Restarted, s.Name) // so that the originals of lost copies come back
	}
	return nil
}

func (l *Layout) without(lost func(string) bool) (Layout, error) {
	rest := l.clone()
	rest.Pins = slices.DeleteFunc(rest.Pins, func(p Pin) bool { return lost(p.Shard) })
	rest.DBPins = slices.DeleteFunc(rest.DBPins, func(p DBPin) bool { return lost(p.Shard) })
	members := slices.DeleteFunc(slices.Clone(l.Members), func(m Member) bool { return lost(m.Name) })
	if len(members) == 0 {
		return Layout{}, errors.New("the last shard cannot be removed; give it an empty server, with `warmfront shard set --force`")
	}
	return rest.Rebalanced(members)
}
