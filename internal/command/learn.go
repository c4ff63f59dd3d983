package command

import (
	"bytes"
	"slices"
	"strings"

	"warmfront/internal/net/resp"
)

// This file makes a Spec of what a server says about a command that the table lacks.

// learnt is the part of a Spec that only such a command has.
type learnt struct {
	categories []string // all that the server gave, including its modules' own
	askServer  bool     // only COMMAND GETKEYS can find its keys
	found      []Key    // what that gave for one request
}

// The places in an entry of COMMAND's reply. Redis 6.2 ends it after the categories.
const (
	infoName = iota
	infoArity
	infoFlags
	infoFirstKey
	infoLastKey
	infoKeyStep
	infoCategories
	infoTips
	infoKeySpecs
	infoSubcommands
)

// learntFlags are those that a proxy can honour without knowing what a command does.
const learntFlags = FlagWrite | FlagReadOnly | FlagDenyOOM | FlagAdmin | FlagPubSub | FlagNoScript | FlagBlocking |
	FlagLoading | FlagStale | FlagSkipMonitor | FlagSkipSlowlog | FlagFast | FlagNoMulti | FlagMovableKeys

// Learn returns the commands in a reply to COMMAND that the table lacks. They share no memory with it.
func Learn(reply resp.Value) (specs []*Spec) {
	for _, info := range reply.Elems {
		if spec := learnOne(info, nil); spec != nil && ByName(spec.Name) == nil {
			specs = append(specs, spec)
		}
	}
	return specs
}

func learnOne(info resp.Value, parent *Spec) *Spec {
	if len(info.Elems) <= infoKeyStep || !isPlainName(info.Elems[infoName].Str) || info.Elems[infoArity].Int == 0 {
		return nil
	}
	fields := make([]resp.Value, infoSubcommands+1)
	copy(fields, info.Elems)
	spec := &Spec{
		ID: Learnt, Route: RouteAtomic, Parent: parent, Group: "module", Summary: "A command of the shards",
		Name: strings.ToLower(string(fields[infoName].Str)), Arity: int(fields[infoArity].Int),
		FirstKey: int(fields[infoFirstKey].Int), LastKey: int(fields[infoLastKey].Int), KeyStep: int(fields[infoKeyStep].Int),
		Flags: Flags(namedBits(fields[infoFlags], flagNames)) & learntFlags, learnt: new(learnt),
	}
	for _, name := range fields[infoCategories].Elems {
		name := strings.ToLower(strings.TrimPrefix(string(name.Str), "@"))
		category, _ := CategoryByName(name)
		spec.Categories, spec.learnt.categories = spec.Categories|category, append(spec.learnt.categories, name)
	}
	if !spec.Is(FlagWrite | FlagReadOnly) {
		spec.Flags |= FlagMayReplicate
	}
	if spec.Is(FlagBlocking) {
		spec.Route = RouteBlocking
	}
	spec.learnKeys(fields[infoKeySpecs].Elems)
	usable := spec.HasKeys()
	for _, info := range fields[infoSubcommands].Elems {
		if subcommand := learnOne(info, spec); subcommand != nil && parent == nil {
			spec.Subcommands, usable = append(spec.Subcommands, subcommand), usable || subcommand.Absent == ""
		}
	}
	switch {
	case spec.Is(FlagAdmin | FlagPubSub):
		spec.Absent = "it concerns one server or one connection; send it to the shard itself"
	case !usable:
		spec.Absent = "it has no key by which to choose a shard; send it to the shards themselves"
	}
	return spec
}

// isPlainName reports whether a name can stand in INFO, metrics and ACL rules as it is.
func isPlainName(name []byte) bool {
	return len(name) > 0 && !bytes.ContainsFunc(name, func(r rune) bool { return r <= ' ' || r > '~' || r == ':' })
}

// namedBits is the inverse of bitNames.
func namedBits(names resp.Value, words string) (bits uint32) {
	known := strings.Fields(words)
	for _, name := range names.Elems {
		if i := slices.Index(known, string(name.Str)); i >= 0 {
			bits |= 1 << i
		}
	}
	return bits
}

// learnKeys takes the keys from key specifications or, lacking those, from the fixed positions.
func (s *Spec) learnKeys(specifications []resp.Value) {
	for _, specification := range specifications {
		s.keys = append(s.keys, learnRun(specification))
	}
	if len(s.keys) == 0 && s.FirstKey > 0 {
		run := keySpec{use: s.assumedUse(), start: s.FirstKey, last: s.LastKey, step: max(s.KeyStep, 1)}
		if run.last >= 0 {
			run.last -= run.start
		}
		s.keys = append(s.keys, run)
	}
	explained := slices.ContainsFunc(s.keys, func(run keySpec) bool { return !run.isFixed() })
	if s.Is(FlagMovableKeys) && !explained {
		s.keys = append(s.keys, unplaced(s.assumedUse()))
	}
	s.learnt.askServer = slices.ContainsFunc(s.keys, func(run keySpec) bool { return run.start == 0 })
}

// assumedUse is the most that the command's flags allow it to do with a key.
func (s *Spec) assumedUse() Access {
	if s.Is(FlagReadOnly) {
		return reads
	}
	return readsAndUpdates
}

// learnRun reads one key specification. What [keySpec.bounds] cannot follow is left unplaced.
func learnRun(specification resp.Value) keySpec {
	use := Access(namedBits(field(specification, "flags"), accessNames))
	begin, find := field(specification, "begin_search"), field(specification, "find_keys")
	number := func(step resp.Value, name string) int { return int(field(field(step, "spec"), name).Int) }
	run := keySpec{use: use, start: number(begin, "index"), step: number(find, "keystep")}
	var followed bool
	switch string(field(find, "type").Str) {
	case "range":
		run.last, followed = number(find, "lastkey"), number(find, "limit") <= 1
	case "keynum":
		run.counted, followed = true, number(find, "keynumidx") == 0 && number(find, "firstkey") == 1 && run.step == 1
	}
	if !followed || run.start < 1 || run.step < 1 || use&(keyIncomplete|keyChannel) != 0 {
		return unplaced(use &^ keyChannel)
	}
	return run
}

// field returns a value of a map, or of the array that stands for one in RESP2.
func field(pairs resp.Value, name string) resp.Value {
	for i := 0; i+1 < len(pairs.Elems); i += 2 {
		if string(pairs.Elems[i].Str) == name {
			return pairs.Elems[i+1]
		}
	}
	return resp.Value{}
}

// KeysUnknown reports whether only a server that has the command can find its keys. See WithKeys.
func (s *Spec) KeysUnknown() bool { return s.learnt != nil && s.learnt.askServer }

// WithKeys returns the command for one request, whose keys COMMAND GETKEYS has named.
func (s *Spec) WithKeys(args [][]byte, names []resp.Value) *Spec {
	use, positions := s.assumedUse(), make(map[string]int, len(args))
	for _, run := range s.keys {
		use |= run.use
	}
	for i := len(args) - 1; i > 0; i-- {
		positions[string(args[i])] = i
	}
	located := *s
	located.learnt = &learnt{categories: s.learnt.categories}
	for _, name := range names {
		index, isArgument := positions[string(name.Str)]
		if !isArgument {
			return s.Refused("it uses a key that is not among its arguments")
		}
		located.learnt.found = append(located.learnt.found, keyAt(index, use))
	}
	located.locate = foundKeys
	return &located
}

// Refused returns the command for one request that must not run.
func (s *Spec) Refused(reason string) *Spec { return new(s.absent(reason)) }

// InCategory reports whether the command is in the ACL category of that lower-case name.
func (s *Spec) InCategory(name string) bool {
	if s.learnt != nil {
		return slices.Contains(s.learnt.categories, name)
	}
	category, _ := CategoryByName(name)
	return s.Categories&category != 0
}
