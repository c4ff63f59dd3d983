// Warmfront is a sharding proxy for the Redis protocol that answers hot keys from
// its own memory, and a storage node that stands in for Redis.
//
// Run "warmfront help" for the subcommands.
package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"

	"warmfront/cmd/warmfront/internal/remote"
	"warmfront/internal/config"
)

// The exit codes.
const (
	exitOK      = 0
	exitFailure = 1
	exitUsage   = 2
)

// subcommand is one thing that the program can do.
type subcommand struct {
	name    string
	summary string
	// run returns pflag.ErrHelp if help is asked for, and a usageError for a wrong command line.
	run  func(args []string, out io.Writer) error
	help func(out io.Writer)
}

func subcommands() []subcommand {
	return []subcommand{
		upCommand(),
		proxyCommand(),
		storageCommand(),
		shardCommand(),
		hotKeysCommand(),
		checkCommand(),
		versionCommand(),
	}
}

// usageError is a command line that cannot be understood.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func main() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }

func run(args []string, out, errOut io.Writer) int {
	if len(args) == 0 {
		writeOverview(errOut)
		return exitUsage
	}
	name, args := args[0], args[1:]
	switch name {
	case "-v", "--version":
		name = "version"
	case "help", "-h", "--help":
		if len(args) == 0 {
			writeOverview(out)
			return exitOK
		}
		name, args = args[0], []string{"--help"}
	}
	var names []string
	for _, command := range subcommands() {
		if command.name == name {
			return command.execute(args, out, errOut)
		}
		names = append(names, command.name)
	}
	advice := "the first argument is one of " + strings.Join(names, ", ")
	if nearest := config.Suggest(name, names); nearest != "" {
		advice = "did you mean " + nearest + "?"
	}
	fmt.Fprintf(errOut, "warmfront: unknown command %q; %s\n", name, advice)
	return exitUsage
}

func (c subcommand) execute(args []string, out, errOut io.Writer) int {
	err := c.run(args, out)
	if err == nil {
		return exitOK
	}
	if errors.Is(err, pflag.ErrHelp) {
		c.help(out)
		return exitOK
	}
	line := remote.Sentence(strings.ReplaceAll(err.Error(), "\n", "; ")) // it may quote a server
	if _, misused := errors.AsType[usageError](err); misused {
		fmt.Fprintf(errOut, "warmfront %s: %s (see `warmfront %[1]s --help`)\n", c.name, line)
		return exitUsage
	}
	fmt.Fprintf(errOut, "warmfront %s: %s\n", c.name, line)
	return exitFailure
}

func writeOverview(out io.Writer) {
	fmt.Fprint(out, "Warmfront looks like one Redis server, shards keys behind it, and answers the hottest from its own memory.\n\n")
	fmt.Fprint(out, "Usage: warmfront COMMAND [ARGUMENTS]\n\n")
	for _, command := range subcommands() {
		fmt.Fprintf(out, "  %-9s %s\n", command.name, command.summary)
	}
	fmt.Fprint(out, "\nStart with `warmfront up`. `warmfront COMMAND --help` gives flags and examples.\n")
}

// newFlagSet returns flags that leave the printing of errors and help to execute.
func newFlagSet() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetOutput(io.Discard)
	flags.SortFlags = false
	return flags
}
