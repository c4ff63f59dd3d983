package streams

import "warmfront/internal/command/dialect"

// advance moves the group on to an entry that it is being given.
func (g *group) advance(to id, level dialect.Level) {
	s := g.stream
	counts := !s.hasGapsFrom(to)
	if level.RevisedLag() {
		counts = !g.last.less(s.first) && !s.hasGapsFrom(g.last)
	}
	if g.read != unknownCount && counts {
		g.read++
	} else if s.added != 0 {
		g.read = s.ordinal(to, level)
	}
	g.last = to
}

// lag returns how many entries the group has yet to read, if that can be told.
func (g *group) lag(level dialect.Level) (entries int64, known bool) {
	s, read := g.stream, g.read
	switch {
	case s.added == 0:
		return 0, true
	case level.RevisedLag() && (s.length == 0 || g.last.less(s.first) && s.maxDeleted.less(s.first)):
		return s.length, true
	case read == unknownCount || s.hasGapsFrom(g.last):
		read = s.ordinal(g.last, level)
	}
	return s.added - read, read != unknownCount
}

// hasGaps reports whether XDEL may have removed an entry after the first live one.
func (s *stream) hasGaps() bool { return !s.maxDeleted.isZero() && !s.maxDeleted.less(s.first) }

func (s *stream) hasGapsFrom(start id) bool {
	return s.length > 0 && s.hasGaps() && !s.maxDeleted.less(start)
}

// ordinal returns how many of the entries ever added come up to an ID. That is
// known only at the stream's ends, and at its start only if it has no gaps.
func (s *stream) ordinal(at id, level dialect.Level) int64 {
	switch {
	case s.added == 0 || at == s.last || s.length == 0 && at.less(s.last):
		return s.added
	case level.RevisedLag() && !at.isZero() && at.less(s.maxDeleted):
		return unknownCount
	case s.last.less(at) || s.hasGaps() || s.first.less(at):
		return unknownCount
	case at == s.first:
		return s.added - s.length + 1
	}
	return s.added - s.length
}
