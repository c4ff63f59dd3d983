package command

import (
	"slices"
	"strconv"

	"warmfront/internal/command/num"
)

// Access says how a command uses a key. Access control needs only AccessRead and
// AccessWrite; the other bits are the detail that COMMAND reports.
type Access uint16

const (
	keyReadOnly Access = 1 << iota
	keyReadWrite
	keyOverwrite
	keyRemove
	keyAccess
	keyUpdate
	keyInsert
	keyDelete
	keyChannel    // placed like a key, but names a shard channel
	keyIncomplete // there may be more keys than this run finds
	keyVariable   // options change how the key is used

	// AccessRead is set if the key's data is returned or copied.
	AccessRead = keyAccess
	// AccessWrite is a mask: the key may change if any of its bits is set. A key
	// with neither access, as in TYPE or STRLEN, is only inspected.
	AccessWrite = keyUpdate | keyInsert | keyDelete
)

const accessNames = "RO RW OW RM access update insert delete not_key incomplete variable_flags"

// The uses that rows of the table name.
const (
	inspects        = keyReadOnly
	reads           = keyReadOnly | keyAccess
	creates         = keyOverwrite | keyInsert
	replaces        = keyOverwrite | keyUpdate
	removes         = keyRemove | keyDelete
	adds            = keyReadWrite | keyInsert
	updates         = keyReadWrite | keyUpdate
	trims           = keyReadWrite | keyDelete
	refreshes       = keyReadWrite | keyAccess
	merges          = adds | keyAccess
	readsAndUpdates = updates | keyAccess
	takes           = trims | keyAccess
)

// Key is one key of a request.
type Key struct {
	Index  int    // its position among the arguments
	Access Access // AccessRead, AccessWrite, both or neither
	detail Access
}

func keyAt(index int, detail Access) Key {
	access := detail & AccessRead
	if detail&AccessWrite != 0 {
		access |= AccessWrite
	}
	return Key{Index: index, Access: access, detail: detail}
}

// keySpec places one run of keys, in the terms of Redis's key specifications.
type keySpec struct {
	use     Access
	start   int    // the first key, the count, or where the search for keyword starts; 0 if unknown
	keyword string // if set, the keys follow this word
	counted bool   // the argument at start is the number of keys after it
	last    int    // relative to the first key, or to the end if negative
	step    int
	limit   int // if 2, only the first half of the run is keys
}

func key(index int, use Access) keySpec { return keySpec{use: use, start: index, step: 1} }

func counted(index int, use Access) keySpec {
	return keySpec{use: use, start: index, step: 1, counted: true}
}

func keyAfter(keyword string, from int, use Access) keySpec {
	return keySpec{use: use, start: from, step: 1, keyword: keyword}
}

func unplaced(use Access) keySpec { return keySpec{use: use} }

func (k keySpec) through(last int) keySpec {
	k.last = last
	return k
}

func (k keySpec) paired() keySpec {
	k.step = 2
	return k
}

func (k keySpec) firstHalf() keySpec {
	k.limit = 2
	return k
}

func (k keySpec) isFixed() bool { return k.start > 0 && k.keyword == "" && !k.counted }

// HasKeys reports whether some form of the command names keys.
func (s *Spec) HasKeys() bool { return len(s.keys) > 0 && s.keys[0].use&keyChannel == 0 }

// Keys appends the request's keys to into. It appends none if the arguments are
// too malformed to tell. Shard channels, and the patterns of SORT, are not keys.
func (s *Spec) Keys(args [][]byte, into []Key) []Key {
	if !s.HasKeys() || !s.ArityOK(len(args)) {
		return into
	}
	if s.locate != byPosition {
		return s.locateKeys(args, into)
	}
	before := len(into)
	for i := range s.keys {
		run := &s.keys[i]
		first, last, ok := run.bounds(args)
		if !ok {
			return into[:before]
		}
		for index := first; index <= last; index += run.step {
			into = append(into, keyAt(index, run.use))
		}
	}
	return into
}

func (k *keySpec) bounds(args [][]byte) (first, last int, ok bool) {
	switch {
	case k.start == 0 || k.counted && k.start >= len(args): // only a learnt command's arity allows these
		return 0, 0, false
	case k.counted:
		count, err := strconv.Atoi(string(args[k.start]))
		return k.start + 1, k.start + count*k.step, err == nil && count >= 0 && count <= (len(args)-k.start-1)/k.step
	case k.last < 0:
		return k.start, len(args) + k.last, true
	}
	return k.start, k.start + k.last, k.start+k.last < len(args)
}

// Splits reports whether a request's keys may be served apart: its route is RouteSplit,
// and it is no MSETEX whose NX or XX ties them together, or whose count is malformed.
func (s *Spec) Splits(args [][]byte) bool {
	if s.ID != MSetEx {
		return s.Route == RouteSplit
	}
	_, last, ok := s.keys[0].bounds(args)
	_, canonical := num.ParseInt(args[1])
	return ok && canonical && !slices.ContainsFunc(args[last+1:], func(arg []byte) bool { return IsWord(arg, "nx") || IsWord(arg, "xx") })
}
