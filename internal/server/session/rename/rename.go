// Package rename applies rename-command. A Table never changes, so any goroutine may use it.
package rename

import (
	"fmt"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session/handler"
)

// Table is the rename-command lines: for each name they touch, the command
// that it now means, or nil if it means none. It never changes.
type Table map[string]*command.Spec

// New checks the lines and returns their table, which is nil if there are none.
func New(lines []config.Rename) (Table, error) {
	if len(lines) == 0 {
		return nil, nil
	}
	names := Table{}
	for _, line := range lines {
		spec := names.meaning(line.From)
		if spec == nil || spec.Parent != nil {
			return nil, fmt.Errorf("rename-command: there is no command %q", line.From)
		}
		if names[line.From] = nil; line.To == "" {
			continue
		}
		if names.meaning(line.To) != nil {
			return nil, fmt.Errorf("rename-command: the new name of %q is already taken", line.From)
		}
		names[line.To] = spec
	}
	return names, nil
}

func (r Table) meaning(name string) *command.Spec {
	if spec, renamed := r[name]; renamed {
		return spec
	}
	return command.ByName(name)
}

// Resolve is command.Lookup under the new names. It returns the request with the
// command's real name, which is what shards, logs and replicas know.
func (r Table) Resolve(cmd *resp.Command) (*command.Spec, *resp.Command) {
	spec, renamed := r[handler.Lower(cmd.Args[0])]
	switch {
	case !renamed:
		return command.Lookup(cmd.Args), cmd
	case spec == nil:
		return nil, cmd
	}
	original := resp.Command{Args: slices.Concat([][]byte{[]byte(spec.Title())}, cmd.Args[1:])}
	return command.Lookup(original.Args), new(original.Clone())
}

// UnknownError is the reply to an unknown command. It does not let on that a name
// which was taken away had subcommands.
func (r Table) UnknownError(args [][]byte) string {
	if r != nil && r.meaning(handler.Lower(args[0])) == nil {
		return command.UnknownNameError(args)
	}
	return command.UnknownError(args)
}

// Covers reports whether a line gives or takes a name.
func (r Table) Covers(name []byte) bool {
	_, covered := r[handler.Lower(name)]
	return covered
}

// Renamed reports whether a command's own name has been taken away.
func (r Table) Renamed(spec *command.Spec) bool {
	if r == nil {
		return false
	}
	if spec.Parent != nil {
		spec = spec.Parent
	}
	return r.meaning(spec.Name) != spec
}
