package command

import "warmfront/internal/command/dialect"

// rankArity is that of ZRANK and ZREVRANK without WITHSCORE.
const rankArity = 3

// At returns the command as Redis of a level describes it, which may be a copy. The table has Redis
// 7.0's rows for the commands that it knows, except that it leaves room for WITHSCORE at every level.
func (s *Spec) At(level dialect.Level) *Spec {
	other := *s
	other.Flags = s.FlagsAt(level)
	switch wider := level.WiderArities(); {
	case s.isRank() && !wider:
		other.Arity = rankArity
	case (s.ID == CommandGetKeys || s.ID == CommandGetKeysAndFlags) && wider:
		other.Arity = -3
	case s.ID == Command:
		other.Subcommands = make([]*Spec, len(s.Subcommands))
		for i, subcommand := range s.Subcommands {
			other.Subcommands[i] = subcommand.At(level)
		}
	case other.Flags == s.Flags:
		return s
	}
	return &other
}

// FlagsAt returns the flags that hold at a level.
func (s *Spec) FlagsAt(level dialect.Level) Flags {
	if s.Route == RouteBlocking && level.ScriptsMayCallBlocking() {
		return s.Flags &^ FlagNoScript
	}
	return s.Flags
}

func (s *Spec) isRank() bool { return s.ID == ZRank || s.ID == ZRevRank }

// HasStrayRankOption reports whether the request is a ZRANK or ZREVRANK followed by anything but
// WITHSCORE. At a level without WiderArities that is a wrong number of arguments.
func (s *Spec) HasStrayRankOption(args [][]byte) bool {
	return s.isRank() && len(args) > rankArity && (len(args) > rankArity+1 || !IsWord(args[rankArity], "withscore"))
}
