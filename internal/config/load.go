package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// ErrOtherMode is wrapped by the error for a directive that the mode can neither use nor ignore.
var ErrOtherMode = errors.New("belongs to another subcommand")

// Sources is where settings come from. Flags beat Env, which beats File.
type Sources struct {
	File  string   // may be empty
	Env   []string // as from os.Environ
	Flags []Pair   // as from ParseArgs
}

// entry is one directive as a source gave it.
type entry struct {
	origin string   // for errors: a file and line, a variable or a flag
	name   string   // in lower case
	words  []string // the arguments on a file's line; nil for other sources
	text   string   // the value from those
}

// Load reads the settings of a mode. An error is one line that names the place.
func Load(mode Mode, sources Sources) (*Settings, error) {
	s, err := read(mode, sources)
	if err == nil {
		err = s.validate()
	}
	if err != nil {
		return nil, err
	}
	return s, nil
}

// read applies the sources, weakest first.
func read(mode Mode, sources Sources) (*Settings, error) {
	s := Default(mode)
	s.given = map[string]bool{}
	if sources.File != "" {
		entries, err := readEntries(sources.File)
		if err == nil {
			err = s.apply(entries)
		}
		if err == nil {
			sources.File, err = filepath.Abs(sources.File)
		}
		if err != nil {
			return nil, err
		}
	}
	s.sources = sources
	if err := s.apply(s.environmentEntries(sources.Env)); err != nil {
		return nil, err
	}
	flags, err := s.flagEntries(sources.Flags)
	if err != nil {
		return nil, err
	}
	if err := s.apply(flags); err != nil {
		return nil, err
	}
	if len(s.Cluster) > 0 {
		s.Databases = 1 // all that a Redis Cluster has
	}
	return s, s.applyTwemproxy()
}

// apply sets the directives of one source, in order.
func (s *Settings) apply(entries []entry) error {
	t := s.table()
	seen := map[string]bool{}
	for _, e := range entries {
		d, known := t.find(e.name)
		var err error
		switch {
		case known && d.modes&s.Mode != 0:
			if d.clear != nil && !seen[d.name] && !d.is(cumulative) {
				d.clear()
			}
			seen[d.name], s.given[d.name] = true, true
			err = e.assign(d)
		case known:
			err = s.ignoreOtherMode(e, d)
		case isForeign(e.name):
			s.ignore(e.name)
			err = checkForeign(e.name, e.arguments())
		default:
			return fmt.Errorf("%s: %w", e.origin, t.unknown(e.name))
		}
		if err != nil {
			return fmt.Errorf("%s: %s: %w", e.origin, e.name, err)
		}
	}
	return nil
}

func (e entry) arguments() []string {
	if e.words != nil {
		return e.words
	}
	return []string{e.text}
}

// assign parses the entry into its directive. An error shows the value unless it is a secret.
func (e entry) assign(d directive) (err error) {
	words := e.words
	switch {
	case words == nil:
		words, err = d.split(e.text)
	case len(words) == 0:
		err = fmt.Errorf("needs a value: %s", d.syntax)
	case len(words) == 1 && d.multiword && !d.is(secret) && strings.Contains(words[0], " "):
		words, err = splitWords(words[0]) // as in `save "900 1"`, which Redis accepts
	}
	if err != nil {
		return err
	}
	err = d.set(words)
	if errors.Is(err, errArgumentCount) && !d.multiword {
		err = fmt.Errorf("%w: expected one %s; put a value with spaces in quotes", err, d.syntax)
	}
	if err != nil && !d.is(secret) && !errors.Is(err, errLoginInAddress) {
		return fmt.Errorf("%w (got %q)", err, strings.Join(words, " "))
	}
	return err
}

// ignoreOtherMode passes over a directive of another mode, unless its presence
// shows that the operator expects a different server from the one that would start.
func (s *Settings) ignoreOtherMode(e entry, d directive) error {
	definesRole := []string{"replicaof", "min-replicas-to-write", "shard", "sentinel", "cluster", "etcd", "twemproxy"}
	if value := strings.Join(e.arguments(), ""); slices.Contains(definesRole, d.name) && value != d.initial {
		return otherModeError(d, s.Mode)
	}
	s.ignore(e.name)
	return nil
}

func otherModeError(d directive, mode Mode) error {
	return fmt.Errorf("%w: it applies to %v, not to %v", ErrOtherMode, d.modes, mode)
}

func (s *Settings) ignore(name string) {
	if !slices.Contains(s.notes.Ignored, name) {
		s.notes.Ignored = append(s.notes.Ignored, name)
	}
}

// validate finds directives that contradict each other.
func (s *Settings) validate() error {
	switch {
	case s.ACLFile != "" && len(s.Users) > 0:
		return errors.New("`aclfile` and `user` are both set; keep the users in one place")
	case s.Port > 0 && s.Port == s.TLSPort:
		return fmt.Errorf("`port` and `tls-port` are both %d; set `port 0` to serve TLS alone", s.Port)
	case (s.EtcdUser == "") != (s.EtcdPassword == ""):
		return errors.New("`etcd-user` and `etcd-password` go together; set both or neither")
	case len(s.Cluster) > 0 && (len(s.Sentinel) > 0 || len(s.Shards) > 0 || s.Twemproxy != ""):
		return errors.New("`cluster` supplies the shards itself; remove `shard`, `sentinel` and `twemproxy`")
	}
	names := map[string]bool{}
	for _, shard := range s.Shards {
		if names[shard.Name] {
			return fmt.Errorf("two shards are named %s; list replicas after the primary, as in %s", shard.Name, shardSyntax)
		}
		names[shard.Name] = true
	}
	for _, pin := range s.DBPins {
		if pin.DB >= s.Databases {
			return fmt.Errorf("`pin-db %d` names no database; `databases` is %d", pin.DB, s.Databases)
		}
	}
	return s.validateAdoption()
}
