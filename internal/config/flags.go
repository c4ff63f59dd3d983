package config

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

// recorder is a flag that appends its uses to a list, so that their order is kept.
type recorder struct {
	name string
	uses *[]Pair
}

func (r recorder) String() string { return "" }
func (r recorder) Type() string   { return "value" }

func (r recorder) Set(text string) error {
	*r.uses = append(*r.uses, Pair{r.name, text})
	return nil
}

// ParseArgs reads a command line of directives as flags, and at most one file
// name. It returns pflag.ErrHelp for -h and --help.
func ParseArgs(args []string) (Sources, error) {
	var sources Sources
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	t := declared()
	for _, name := range slices.AppendSeq(foreignNames(), maps.Keys(t.byName)) {
		flags.Var(recorder{name: name, uses: &sources.Flags}, name, "")
	}
	err := flags.Parse(t.joinValues(args))
	if unknown, ok := errors.AsType[*pflag.NotExistError](err); ok && unknown.GetSpecifiedShortnames() == "" {
		name := unknown.GetSpecifiedName()
		return sources, fmt.Errorf("unknown flag --%s%s", name, t.hint(name, "--"))
	}
	if err != nil {
		return sources, err
	}
	for _, flag := range sources.Flags {
		if next, isFlag := strings.CutPrefix(flag.Value, "--"); isFlag && flags.Lookup(strings.Split(next, "=")[0]) != nil {
			return sources, fmt.Errorf("--%s needs a value, but another flag follows it", flag.Name)
		}
	}
	if flags.NArg() > 1 {
		return sources, errors.New("more than one config file is named; a value with spaces goes in quotes")
	}
	sources.File = flags.Arg(0)
	return sources, nil
}

// joinValues makes one argument of a value whose words were given apart, as
// redis-server allows: --replicaof HOST PORT. The value ends at the next flag, or
// at the name of the config file.
func (t table) joinValues(args []string) []string {
	var joined []string
	for len(args) > 0 {
		name, isFlag := strings.CutPrefix(args[0], "--")
		d, known := t.find(name)
		joined, args = append(joined, args[0]), args[1:]
		if !isFlag || !known || !d.multiword || len(args) == 0 {
			continue
		}
		count := 1
		for count < len(args) && !endsValue(args[count]) {
			count++
		}
		text := args[0]
		if count > 1 {
			text = joinWords(args[:count])
		}
		joined, args = append(joined, text), args[count:]
	}
	return joined
}

func endsValue(arg string) bool {
	info, err := os.Stat(arg)
	return strings.HasPrefix(arg, "--") || arg == "-h" || strings.HasSuffix(arg, ".conf") || err == nil && !info.IsDir()
}

// FromArgs loads settings from a command line alone, without the environment.
func FromArgs(mode Mode, args ...string) (*Settings, error) {
	sources, err := ParseArgs(args)
	if err != nil {
		return nil, err
	}
	return Load(mode, sources)
}

// flagEntries refuses flags of other modes: unlike a file, a command line is
// written for one mode.
func (s *Settings) flagEntries(flags []Pair) ([]entry, error) {
	t := s.table()
	var entries []entry
	for _, flag := range flags {
		if d, ok := t.find(flag.Name); ok && d.modes&s.Mode == 0 {
			return nil, fmt.Errorf("--%s %w", flag.Name, otherModeError(d, s.Mode))
		}
		entries = append(entries, entry{origin: "command line", name: flag.Name, text: flag.Value})
	}
	return entries, nil
}
