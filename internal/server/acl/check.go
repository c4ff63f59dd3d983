package acl

import (
	"bytes"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/command/glob"
)

// Check returns nil if the user may run the request, whose arity must be right.
// It allocates only to refuse, or for a request with many keys.
func (u *User) Check(spec *command.Spec, args [][]byte) *Denial {
	if u.Unrestricted() {
		return nil
	}
	var room [8]command.Key
	keys := spec.Keys(args, room[:0])
	// Of the selectors' refusals, report the one that came closest to success.
	closest, at := DeniedCommand, 0
	selectors := u.rules.Load().selectors
	for i := range selectors {
		reason, index := selectors[i].check(spec, args, keys)
		if reason == allowed {
			return nil
		}
		if reason > closest || reason == closest && index > at {
			closest, at = reason, index
		}
	}
	if closest == DeniedCommand {
		return &Denial{Reason: closest, Object: spec.Name}
	}
	return &Denial{Reason: closest, Object: string(args[at])}
}

// check returns why the selector refuses a request, and the argument at fault.
func (s *selector) check(spec *command.Spec, args [][]byte, keys []command.Key) (Reason, int) {
	if !s.allowsCommand(spec, args) {
		return DeniedCommand, 0
	}
	for _, key := range keys {
		if !s.allowsKey(args[key.Index], key.Access) {
			return DeniedKey, key.Index
		}
	}
	channels, isPattern := 0, spec.ID == command.PSubscribe
	switch spec.ID {
	case command.Publish, command.SPublish:
		channels = 1
	case command.Subscribe, command.SSubscribe, command.PSubscribe:
		channels = len(args) - 1
	case command.Sort, command.SortRO:
		if index := sortPatternOption(args); index > 0 && !s.readsEveryKey() {
			return deniedSortPattern, index
		}
	}
	for index := 1; index <= channels; index++ {
		if !s.allowsChannel(args[index], isPattern) {
			return DeniedChannel, index
		}
	}
	return allowed, 0
}

func (s *selector) allowsCommand(spec *command.Spec, args [][]byte) bool {
	if s.commands[spec.ID] || spec.Is(command.FlagNoAuth) {
		return true
	}
	if spec.ID == command.Learnt {
		return s.allowsLearnt(spec, args)
	}
	return len(args) > 1 && slices.ContainsFunc(s.firstArguments[spec.ID], func(argument string) bool { return bytes.EqualFold(args[1], []byte(argument)) })
}

func (s *selector) allowsKey(key []byte, access command.Access) bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(k keyPattern) bool {
		return k.access&access == access && glob.Match([]byte(k.pattern), key, false)
	})
}

func (s *selector) readsEveryKey() bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(k keyPattern) bool {
		return k.pattern == "*" && k.access&command.AccessRead != 0
	})
}

// allowsChannel matches a channel against the patterns. A subscriber's own
// pattern must equal one of them.
func (s *selector) allowsChannel(channel []byte, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(pattern string) bool {
		if isPattern {
			return pattern == string(channel)
		}
		return glob.Match([]byte(pattern), channel, false)
	})
}

// MayListen reports whether the user may keep a subscription after its rules changed.
func (u *User) MayListen(channel []byte, isPattern bool) bool {
	selectors := u.rules.Load().selectors
	for i := range selectors {
		if selectors[i].allowsChannel(channel, isPattern) {
			return true
		}
	}
	return false
}

// sortPatternOption finds the first BY or GET through which SORT would read keys
// that it does not declare, or returns 0.
func sortPatternOption(args [][]byte) int {
	for i := 2; i+1 < len(args); i++ {
		switch {
		case command.IsWord(args[i], "get"), command.IsWord(args[i], "by") && bytes.IndexByte(args[i+1], '*') >= 0:
			return i
		case command.IsWord(args[i], "by"), command.IsWord(args[i], "store"):
			i++
		}
	}
	return 0
}
