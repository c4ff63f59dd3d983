package command

import "warmfront/internal/command/dialect"

// At returns the command as Redis of a level describes it. The table has Redis 7.0's rows
// for the commands that it knows, so the result may be a copy.
func (s *Spec) At(level dialect.Level) *Spec {
	if level == dialect.Redis70 {
		return s
	}
	later := *s
	switch s.ID {
	case CommandGetKeys, CommandGetKeysAndFlags:
		later.Arity = -3
	case Command:
		later.Subcommands = make([]*Spec, len(s.Subcommands))
		for i, subcommand := range s.Subcommands {
			later.Subcommands[i] = subcommand.At(level)
		}
	default:
		return s
	}
	return &later
}
