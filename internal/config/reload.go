package config

// Reloaded is the outcome of a reload, as names of directives.
type Reloaded struct {
	Changed     []string
	NeedRestart []string // edited, but read only at the start
}

// ReloadedSince tells a hook whether a reload made the change from old to s.
func (s *Settings) ReloadedSince(old *Settings) bool { return s.reloads != old.reloads }

// Reload reads the sources again and applies the directives that were edited
// since they were last read, so a value from CONFIG SET lasts until its own line
// is edited. Hooks run even when nothing was, so that they can read their files
// again. On an error every setting stays as it was.
func (st *Store) Reload() (Reloaded, error) {
	st.mu.Lock()
	defer st.mu.Unlock()
	next := st.Current().Clone()
	fresh, err := Load(next.Mode, next.sources)
	if err != nil {
		return Reloaded{}, err
	}
	var outcome Reloaded
	before, running := st.loaded.table().list, next.table().list
	for i, d := range fresh.table().list {
		switch {
		case sameValue(d, before[i]) || sameValue(d, running[i]):
		case d.is(live):
			outcome.Changed = append(outcome.Changed, d.name)
			if err := running[i].setLines(d.lines()); err != nil {
				return Reloaded{}, err
			}
		default:
			outcome.NeedRestart = append(outcome.NeedRestart, d.name)
		}
	}
	next.notes = fresh.notes
	next.reloads++
	if err := st.publishIfValid(next); err != nil {
		return Reloaded{}, err
	}
	st.loaded = fresh
	return outcome, nil
}
