// Package config holds Warmfront's settings and reads them from a file in
// redis.conf syntax, the environment and flags.
//
// Each directive is declared once, beside its field, in the file of its group.
// Flags, environment variables, CONFIG GET, SET and REWRITE and docs/settings.md
// all derive from that declaration. A new group is a struct embedded in Settings
// and a line in Settings.groups.
//
// A Settings is immutable once it is in a Store, slices included, so any
// goroutine may read it and keep it. A change makes a new one.
package config

import (
	"fmt"
	"strings"
)

// Mode says what a process runs. As a set of bits it says where a directive applies.
type Mode uint8

// The modes. Up is a proxy with its storage shards, so it takes the directives of both.
const (
	Proxy Mode = 1 << iota
	Storage
	Up

	everywhere = Proxy | Storage | Up
	proxying   = Proxy | Up
	storing    = Storage | Up
)

// String gives the subcommands that run the modes in m.
func (m Mode) String() string {
	var names []string
	for bit, name := range []string{"proxy", "storage", "up"} {
		if m&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ", ")
}

// Settings is the value of every directive. Those of other modes hold their defaults.
type Settings struct {
	Mode Mode

	Network
	TLS
	Limits
	Security
	Process
	Web
	Memory
	Encodings
	Commands
	Persistence
	Replication
	Fleet
	Links
	HotTier

	sources Sources
	given   map[string]bool // directives that some source set
	notes   Notes
	reloads int
	// poolEjects says that the twemproxy pool has auto_eject_hosts.
	poolEjects bool
}

// group is the directives of one topic.
type group struct {
	title      string
	directives []directive
}

// groups declares every directive, bound to the fields of s.
func (s *Settings) groups() []group {
	return []group{
		{"Network", s.Network.directives()},
		{"TLS", s.TLS.directives()},
		{"Clients and limits", s.Limits.directives()},
		{"Security", s.Security.directives()},
		{"Process and logging", s.Process.directives()},
		{"Dashboard and metrics", s.Web.directives()},
		{"Fleet", s.Fleet.directives()},
		{"Adopting a fleet", s.Adoption.directives()},
		{"Links to shards", s.Links.directives()},
		{"Hot tier", s.HotTier.directives()},
		{"Memory", s.Memory.directives()},
		{"Encodings", s.Encodings.directives()},
		{"Commands", s.Commands.directives()},
		{"Snapshots and the append-only log", s.Persistence.directives()},
		{"Replication", s.Replication.directives()},
	}
}

// Default returns the settings of a mode when nothing is configured.
func Default(mode Mode) *Settings {
	s := &Settings{Mode: mode}
	for _, d := range s.table().list {
		if err := d.setText(d.defaultFor(mode)); err != nil {
			panic(fmt.Sprintf("config: default of %s: %v", d.name, err))
		}
	}
	return s
}

// Clone returns a copy whose fields may be assigned. Slices are shared: replace
// them rather than writing into them.
func (s *Settings) Clone() *Settings {
	clone := *s
	return &clone
}

// File returns the absolute path of the config file, or "" if there is none.
func (s *Settings) File() string { return s.sources.File }

// Given reports whether the file, the environment or a flag set the directive.
func (s *Settings) Given(name string) bool { return s.given[name] }

// Notes is what loading passed over without failing, for the log.
type Notes struct {
	Ignored    []string // directives that have no meaning in this mode
	UnknownEnv []string // WARMFRONT_ variables that name no directive
}

// Notes returns what loading passed over.
func (s *Settings) Notes() Notes { return s.notes }
