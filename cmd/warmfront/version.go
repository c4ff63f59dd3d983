package main

import (
	"errors"
	"fmt"
	"io"
	"runtime"

	"warmfront/internal/command/dialect"
	"warmfront/internal/server/version"
)

func versionCommand() subcommand {
	return subcommand{
		name:    "version",
		summary: "Print the version",
		run:     runVersion,
		help: func(out io.Writer) {
			fmt.Fprint(out, "Usage: warmfront version\n\nPrints the release, the Redis versions it can behave as, and how it was built.\n\n"+
				"Example:\n  warmfront version\n")
		},
	}
}

func runVersion(args []string, out io.Writer) error {
	flags := newFlagSet()
	if err := flags.Parse(args); err != nil {
		return usageError{err}
	}
	if flags.NArg() > 0 {
		return usageError{errors.New("takes no arguments")}
	}
	build := fmt.Sprintf("%s %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH)
	if commit := version.Commit(); commit != "" {
		build += ", commit " + commit
	}
	fmt.Fprintf(out, "warmfront %s (Redis %s or %s commands, %s)\n", version.Warmfront, dialect.Redis70.Version(), dialect.Redis74.Version(), build)
	return nil
}
