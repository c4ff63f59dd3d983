// Package command is the one table of commands: name, arity, flags, key
// positions, ACL categories and routing class. Dispatch, routing, access control,
// COMMAND and the command reference all derive from it.
//
// To add a command, give it an ID in ids.go and a row in its group's table_ file.
// The table is built at start-up and never changes, so any goroutine may read
// it. Nothing here keeps the arguments it is shown.
package command

import (
	"iter"
	"strings"
)

// Route says how a command finds the place where it runs.
type Route uint8

// The routing classes.
const (
	RouteSession  Route = iota // answered by the connection code, in both modes
	RouteKey                   // exactly one key, at FirstKey
	RouteAtomic                // several keys that must share a shard
	RouteSplit                 // independent keys: split by shard, then merged
	RouteGather                // operands may be fetched from several shards
	RouteBlocking              // may wait for a key
	RouteScript                // runs Lua on the shard of its declared keys
	RouteWatch                 // WATCH and UNWATCH
	RoutePublish               // sends a message
	RouteFleet                 // concerns every shard
	RouteNode                  // has meaning only on one storage node
)

// Spec describes one command or subcommand. It must not be changed.
type Spec struct {
	ID    ID
	Route Route
	Flags Flags
	// Arity counts the arguments with the name; -n means at least n.
	Arity int
	// The keys at fixed positions. FirstKey is 0 if there are none; a negative
	// LastKey counts from the end. With FlagMovableKeys there may be others.
	FirstKey, LastKey, KeyStep int
	Categories                 Categories

	Name        string // in lower case: "get", "client|list"
	Parent      *Spec  // the container of a subcommand
	Subcommands []*Spec

	Group   string
	Summary string
	Usage   string // a subcommand's arguments, for HELP
	Absent  string // why Warmfront lacks the command; empty if it has it

	keys   []keySpec
	locate locator // overrides keys where options decide
	learnt *learnt // nil in the table
}

// ByID returns the command with that ID.
func ByID(id ID) *Spec { return &table[id] }

// All yields every command in ID order, each container before its subcommands.
func All() iter.Seq[*Spec] {
	return func(yield func(*Spec) bool) {
		for i := range Learnt {
			if !yield(&table[i]) {
				return
			}
		}
	}
}

// ArityOK reports whether argc arguments, the name among them, are acceptable.
func (s *Spec) ArityOK(argc int) bool { return argc == s.Arity || s.Arity < 0 && argc >= -s.Arity }

// Is reports whether the command has any of the flags.
func (s *Spec) Is(flags Flags) bool { return s.Flags&flags != 0 }

// Title is the name as it is typed: "CLIENT LIST".
func (s *Spec) Title() string { return strings.ToUpper(strings.ReplaceAll(s.Name, "|", " ")) }

// word is the last part of the name: "list" for "client|list".
func (s *Spec) word() string { return s.Name[strings.IndexByte(s.Name, '|')+1:] }

// IsHelp reports whether this is the HELP subcommand of a container.
func (s *Spec) IsHelp() bool { return s.Parent != nil && s.word() == "help" }
