package session

import (
	"fmt"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// renames is the rename-command lines: for each name they touch, the command
// that it now means, or nil if it means none. It never changes.
type renames map[string]*command.Spec

func newRenames(lines []config.Rename) (renames, error) {
	if len(lines) == 0 {
		return nil, nil
	}
	names := renames{}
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

func (r renames) meaning(name string) *command.Spec {
	if spec, renamed := r[name]; renamed {
		return spec
	}
	return command.ByName(name)
}

// resolve is command.Lookup under the new names. It returns the request with the
// command's real name, which is what shards, logs and replicas know.
func (r renames) resolve(cmd *resp.Command) (*command.Spec, *resp.Command) {
	spec, renamed := r[lower(cmd.Args[0])]
	switch {
	case !renamed:
		return command.Lookup(cmd.Args), cmd
	case spec == nil:
		return nil, cmd
	}
	original := resp.Command{Args: slices.Concat([][]byte{[]byte(spec.Title())}, cmd.Args[1:])}
	return command.Lookup(original.Args), new(original.Clone())
}

// unknownError does not let on that a name which was taken away had subcommands.
func (r renames) unknownError(args [][]byte) string {
	if r != nil && r.meaning(lower(args[0])) == nil {
		return command.UnknownNameError(args)
	}
	return command.UnknownError(args)
}

// Renamed reports whether rename-command has taken a command's own name away, so
// that scripts may not use it. Any goroutine may call it.
func (s *Server) Renamed(spec *command.Spec) bool {
	if s.renames == nil {
		return false
	}
	if spec.Parent != nil {
		spec = spec.Parent
	}
	return s.renames.meaning(spec.Name) != spec
}
