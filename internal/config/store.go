package config

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"warmfront/internal/command/glob"
)

// Store holds the settings of a running server. Any goroutine may use it.
type Store struct {
	current atomic.Pointer[Settings]

	mu      sync.Mutex // held for the whole of a change, hooks included
	loaded  *Settings  // what the sources said when they were last read
	hooks   []func(old, next *Settings) error
	fillers []func(*Settings)
}

// NewStore returns a store that starts with s, which must not change afterwards.
func NewStore(s *Settings) *Store {
	store := &Store{loaded: s}
	store.current.Store(s)
	return store
}

// Current returns the settings in force, at the cost of one atomic load.
func (st *Store) Current() *Settings { return st.current.Load() }

// OnChange adds a hook that runs after each change, on the goroutine that made
// it, with Current already returning next. If it fails, the change is undone and
// the earlier hooks run again with their arguments swapped. A hook must not
// change the store, and nobody may change the store while holding a lock that a
// hook takes.
func (st *Store) OnChange(hook func(old, next *Settings) error) {
	st.mu.Lock()
	defer st.mu.Unlock()
	st.hooks = append(st.hooks, hook)
}

// Update changes any fields, fixed ones too, on behalf of the server itself: so
// REPLICAOF records its primary for CONFIG REWRITE. change is given a Clone.
func (st *Store) Update(change func(*Settings)) error {
	st.mu.Lock()
	defer st.mu.Unlock()
	next := st.Current().Clone()
	change(next)
	return st.publish(next)
}

// publishIfValid refuses an operator's change that a start would refuse, so that
// CONFIG REWRITE cannot leave a file that does not load.
func (st *Store) publishIfValid(next *Settings) error {
	if err := next.validate(); err != nil {
		return err
	}
	return st.publish(next)
}

func (st *Store) publish(next *Settings) error {
	old := st.current.Swap(next)
	for i, hook := range st.hooks {
		if err := hook(old, next); err != nil {
			st.current.Store(old)
			for _, undo := range slices.Backward(st.hooks[:i]) {
				err = errors.Join(err, undo(next, old))
			}
			return err
		}
	}
	return nil
}

// Pair is a directive and its value, as CONFIG GET and SET exchange them.
type Pair struct{ Name, Value string }

// listed finds a directive that CONFIG knows in this mode.
func (t table) listed(name string, mode Mode) (directive, bool) {
	d, ok := t.find(name)
	return d, ok && d.modes&mode != 0 && !d.is(unlisted)
}

// Has reports whether name is a directive of this store's mode. A proxy passes
// the others on to its shards.
func (st *Store) Has(name string) bool {
	_, ok := declared().listed(name, st.Current().Mode)
	return ok
}

// Get answers CONFIG GET: the directives whose name or alias matches a pattern.
func (st *Store) Get(patterns ...string) []Pair {
	s := st.Current()
	var pairs []Pair
	for _, d := range s.table().list {
		if d.modes&s.Mode == 0 || d.is(unlisted) {
			continue
		}
		for _, name := range d.names() {
			i := slices.IndexFunc(patterns, func(pattern string) bool { return glob.Match([]byte(pattern), []byte(name), true) })
			if i < 0 {
				continue
			}
			if strings.EqualFold(patterns[i], name) {
				name = patterns[i] // Redis echoes an exact name in the client's spelling
			}
			pairs = append(pairs, Pair{name, d.text()})
		}
	}
	return pairs
}

// Set carries out CONFIG SET: every pair takes effect or none does. The text of
// the error is Redis's, without the leading "ERR ".
func (st *Store) Set(pairs ...Pair) error {
	if len(pairs) == 0 {
		return nil
	}
	st.mu.Lock()
	defer st.mu.Unlock()
	next := st.Current().Clone()
	directives, err := next.table().settable(pairs, next.Mode)
	if err != nil {
		return err
	}
	for i, d := range directives {
		if err := d.setText(pairs[i].Value); err != nil {
			return setFailed(strings.ToLower(pairs[i].Name), err)
		}
	}
	if err := st.publishIfValid(next); err != nil {
		return setFailed(pairs[0].Name, err)
	}
	return nil
}

// settable returns the directive of each pair, provided that CONFIG SET may change them all.
func (t table) settable(pairs []Pair, mode Mode) ([]directive, error) {
	var directives []directive
	for _, pair := range pairs {
		d, ok := t.listed(pair.Name, mode)
		switch {
		case !ok && isForeign(strings.ToLower(pair.Name)):
			return nil, setFailed(pair.Name, errors.New("Warmfront does not use this Redis setting"))
		case !ok:
			return nil, fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%s'", pair.Name)
		case d.is(protected):
			return nil, setFailed(pair.Name, errors.New("can't set protected config"))
		case !d.is(live):
			return nil, setFailed(pair.Name, errors.New("can't set immutable config"))
		case slices.ContainsFunc(directives, func(earlier directive) bool { return earlier.name == d.name }):
			return nil, setFailed(pair.Name, errors.New("duplicate parameter"))
		}
		directives = append(directives, d)
	}
	return directives, nil
}

func setFailed(name string, err error) error {
	return fmt.Errorf("CONFIG SET failed (possibly related to argument '%s') - %w", name, err)
}
