package main

import (
	"io"

	"warmfront/cmd/warmfront/internal/shard"
)

func shardCommand() subcommand {
	return subcommand{
		name:    "shard",
		summary: "List, add, remove and fail over the shards of a running proxy",
		run: func(args []string, out io.Writer) error {
			command, err := shard.Parse(newFlagSet(), args)
			if err != nil {
				return usageError{err}
			}
			return command.Run(out)
		},
		help: func(out io.Writer) { shard.WriteHelp(out, newFlagSet()) },
	}
}
