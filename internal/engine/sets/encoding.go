package sets

// From Redis 7.2 a small set of strings is a "listpack" until it first outgrows the
// set-max-listpack directives. Here that is only a name, which follows the same rules.

import (
	"warmfront/internal/engine/core"
	"warmfront/internal/format/listpack"
)

// Encoding returns "intset", "listpack" or "hashtable". The last two are a table of one bucket or of many.
func (s *Set) Encoding() string {
	switch {
	case s.form == formIntset:
		return "intset"
	case s.listpack:
		return "listpack"
	}
	return "hashtable"
}

func fitsListpack(options *core.Options, count, longestMember int) bool {
	return options.Level.ListpackEncodings() && count <= options.SetMaxListpackEntries && longestMember <= options.SetMaxListpackValue
}

// integersFitListpack reports whether an intset's members would make a listpack.
func (s *Set) integersFitListpack(options *core.Options) bool {
	if s.Len() == 0 {
		return fitsListpack(options, 0, 0)
	}
	var lowest, highest [listpack.MaxIntText]byte
	return fitsListpack(options, s.Len(), max(len(s.at(0).Text(lowest[:])), len(s.at(s.Len()-1).Text(highest[:]))))
}

// expect chooses the encoding for a command that is about to add some members, which may repeat.
func (s *Set) expect(options *core.Options, members [][]byte) {
	if !options.Level.SizesAhead() {
		return
	}
	fits := fitsListpack(options, len(members), 0)
	if s.form != formIntset {
		s.listpack = s.listpack && fits
	} else if isNew := s.Len() == 0; len(members) > intsetLimit(options) || isNew && !listpack.Of(members[0]).IsInt {
		s.leaveIntset(isNew && fits)
	}
}
