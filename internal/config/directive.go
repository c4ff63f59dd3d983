package config

import (
	"slices"
	"strings"
	"sync"
)

// traits are the properties of a directive besides its value.
type traits uint8

const (
	// fixed directives are read once, at the start.
	fixed traits = 0
	// live directives change through CONFIG SET and reload.
	live traits = 1 << iota
	// protected directives say where data is written. CONFIG SET refuses them.
	protected
	// secret values never appear in errors or logs.
	secret
	// unlisted directives are unknown to CONFIG GET and SET.
	unlisted
	// cumulative lists add up over the file, the environment and flags, so that
	// a flag cannot drop a restriction that the file makes.
	cumulative
)

// directive declares one setting.
type directive struct {
	name    string
	aliases []string
	modes   Mode
	traits  traits
	value
	initial   string // the default, as a flag would give it
	upInitial string // the default of `warmfront up`, where it differs
	help      string
}

// declare builds a directive. names holds its name and then its aliases, separated by spaces.
func declare(names string, modes Mode, t traits, v value, initial, help string) directive {
	all := strings.Fields(names)
	return directive{name: all[0], aliases: all[1:], modes: modes, traits: t, value: v, initial: initial, help: help}
}

// inUp gives the directive another default under `warmfront up`.
func (d directive) inUp(initial string) directive {
	d.upInitial = initial
	return d
}

func (d directive) is(t traits) bool { return d.traits&t != 0 }

func (d directive) names() []string { return append([]string{d.name}, d.aliases...) }

func (d directive) defaultFor(mode Mode) string {
	if mode == Up && d.upInitial != "" {
		return d.upInitial
	}
	return d.initial
}

// value parses into, and formats, one field of a Settings.
type value struct {
	syntax string // how the documentation shows the argument
	// multiword values are split into words when they come as one string: from
	// a flag, the environment or CONFIG SET. Others take the string as it is.
	multiword bool
	set       func(words []string) error
	// lines gives the arguments of the config file lines that produce the value.
	lines func() [][]string
	// clear is set for repeatable directives, whose set appends. Each source
	// replaces the list that weaker sources built.
	clear func()
}

// split turns a value given as one string into arguments.
func (v value) split(text string) ([]string, error) {
	if !v.multiword {
		return []string{text}, nil
	}
	return splitWords(text)
}

// setText replaces the value with one given as a single string.
func (v value) setText(text string) error {
	words, err := v.split(text)
	if err != nil {
		return err
	}
	if v.clear != nil {
		v.clear()
	}
	return v.set(words)
}

// setLines replaces the value with the one that lines describes.
func (v value) setLines(lines [][]string) error {
	if v.clear != nil {
		v.clear()
	}
	for _, words := range lines {
		if err := v.set(words); err != nil {
			return err
		}
	}
	return nil
}

// text formats the value as CONFIG GET shows it; setText reads it back.
func (v value) text() string {
	words := slices.Concat(v.lines()...)
	if !v.multiword {
		return words[0]
	}
	return joinWords(words)
}

// table is the directives of one Settings, in the order of declaration.
type table struct {
	list   []directive
	byName map[string]int // names and aliases
}

func (s *Settings) table() table {
	t := table{byName: map[string]int{}}
	for _, g := range s.groups() {
		for _, d := range g.directives {
			for _, name := range d.names() {
				t.byName[name] = len(t.list)
			}
			t.list = append(t.list, d)
		}
	}
	return t
}

// declared serves questions about names and traits, which need no Settings. Building a
// table takes too long to do for each argument of a command.
var declared = sync.OnceValue(func() table { return new(Settings).table() })

// find looks a directive up by its name or an alias, in any letter case.
func (t table) find(name string) (directive, bool) {
	i, ok := t.byName[strings.ToLower(name)]
	if !ok {
		return directive{}, false
	}
	return t.list[i], true
}

// IsSecret reports whether the value of a directive must stay out of logs,
// MONITOR and the slow log.
func IsSecret(name string) bool {
	d, ok := declared().find(name)
	return ok && d.is(secret)
}

// sameValue compares one directive of two Settings.
func sameValue(a, b directive) bool { return slices.EqualFunc(a.lines(), b.lines(), slices.Equal) }
