package acl

import (
	"maps"
	"slices"
	"strings"

	"warmfront/internal/command"
)

// keyPattern grants access to the keys that match it.
type keyPattern struct {
	pattern string
	access  command.Access
}

// selector is one set of commands, keys and channels that may be used together.
type selector struct {
	commands [command.Count]bool
	// firstArguments allows otherwise forbidden commands, as in +select|0.
	firstArguments map[command.ID][]string
	commandRules   []string // what built the two above, starting with +@all or -@all
	allKeys        bool
	keys           []keyPattern
	allChannels    bool
	channels       []string
}

func newSelector(allChannels bool) selector {
	return selector{allChannels: allChannels, commandRules: []string{"-@all"}, firstArguments: map[command.ID][]string{}}
}

func (s *selector) clone() selector {
	clone := *s
	clone.firstArguments, clone.commandRules = maps.Clone(s.firstArguments), slices.Clone(s.commandRules)
	clone.keys, clone.channels = slices.Clone(s.keys), slices.Clone(s.channels)
	return clone
}

func (s *selector) allowsEverything() bool {
	return s.allKeys && s.allChannels && s.allowsEveryCommand()
}

func (s *selector) apply(rule string, t terms) error {
	switch word := strings.ToLower(rule); {
	case word == "allkeys" || word == "~*" || word == "resetkeys":
		s.allKeys, s.keys = word != "resetkeys", nil
	case word == "allchannels" || word == "&*" || word == "resetchannels":
		s.allChannels, s.channels = word != "resetchannels", nil
	case word == "allcommands":
		return s.changeCommands("+@all", t)
	case word == "nocommands":
		return s.changeCommands("-@all", t)
	case rule[0] == '~' || rule[0] == '%':
		return s.addKeys(rule)
	case rule[0] == '&':
		return s.addChannel(rule[1:])
	case rule[0] == '+' || rule[0] == '-':
		return s.changeCommands(word, t)
	default:
		return errSyntax
	}
	return nil
}

// addKeys applies ~PATTERN, or %R~, %W~ or %RW~ with one.
func (s *selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAllKeys
	}
	prefix, pattern, found := strings.Cut(rule, "~")
	letters := strings.ToUpper(strings.TrimPrefix(prefix, "%"))
	if !found || prefix == "%" || strings.Trim(letters, "RW") != "" || strings.ContainsAny(pattern, blanks) {
		return errSyntax
	}
	var access command.Access
	if prefix == "" || strings.Contains(letters, "R") {
		access |= command.AccessRead
	}
	if prefix == "" || strings.Contains(letters, "W") {
		access |= command.AccessWrite
	}
	if i := slices.IndexFunc(s.keys, func(k keyPattern) bool { return k.pattern == pattern }); i >= 0 {
		s.keys[i].access |= access
	} else {
		s.keys = append(s.keys, keyPattern{pattern, access})
	}
	return nil
}

func (s *selector) addChannel(pattern string) error {
	switch {
	case s.allChannels:
		return errAfterAllChannels
	case strings.ContainsAny(pattern, blanks):
		return errSyntax
	case !slices.Contains(s.channels, pattern):
		s.channels = append(s.channels, pattern)
	}
	return nil
}

// changeCommands applies a rule that starts with + or -, given in lower case.
func (s *selector) changeCommands(rule string, t terms) error {
	allow, name := rule[0] == '+', rule[1:]
	var err error
	switch spec := command.ByName(name); {
	case strings.HasPrefix(name, "@"):
		err = s.changeCategory(name[1:], allow)
	case spec != nil:
		s.changeCommand(spec, allow)
	case allow:
		err = s.allowFirstArgument(name)
	default:
		err = errUnknownName
	}
	if err != nil && !t.admits(rule) {
		return err
	}
	// A rule overrides every earlier one about the same name, and @all overrides them all.
	s.commandRules = append(slices.DeleteFunc(s.commandRules, func(earlier string) bool {
		return name == "@all" || earlier[1:] == name || strings.HasPrefix(earlier[1:], name+"|")
	}), rule)
	return nil
}

func (s *selector) changeCategory(name string, allow bool) error {
	category, known := command.CategoryByName(name)
	if !known && name != "all" {
		return errUnknownName
	}
	for spec := range command.All() {
		if name == "all" || spec.Categories&category != 0 {
			s.changeCommand(spec, allow)
		}
	}
	return nil
}

func (s *selector) changeCommand(spec *command.Spec, allow bool) {
	s.commands[spec.ID] = allow
	delete(s.firstArguments, spec.ID)
	for _, subcommand := range spec.Subcommands {
		s.changeCommand(subcommand, allow)
	}
}

func (s *selector) allowFirstArgument(name string) error {
	bar := strings.LastIndexByte(name, '|')
	if bar < 0 {
		return errUnknownName
	}
	spec, argument := command.ByName(name[:bar]), name[bar+1:]
	switch {
	case spec == nil:
		return errUnknownName
	case spec.Parent != nil:
		return errNestedArgument
	case argument == "" || strings.ContainsAny(argument, blanks):
		return errSyntax
	case len(spec.Subcommands) > 0:
		return errUnknownName
	}
	s.firstArguments[spec.ID] = append(slices.Clip(s.firstArguments[spec.ID]), argument)
	return nil
}
