package acl

import (
	"slices"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

func (r *rules) flags() []string {
	flags := []string{"off"}
	if r.enabled {
		flags[0] = "on"
	}
	if r.noPass {
		flags = append(flags, "nopass")
	}
	if r.payloadFlag != "" {
		flags = append(flags, r.payloadFlag)
	}
	return flags
}

// words gives the rules that turn a new user into r.
func (r *rules) words() []string {
	words := r.flags()
	for _, hash := range r.passwords {
		words = append(words, "#"+hash)
	}
	return append(words, r.permissions()...)
}

func (r *rules) permissions() []string {
	words := r.selectors[0].words()
	for i := range r.selectors[1:] {
		words = append(words, "("+strings.Join(r.selectors[1+i].words(), " ")+")")
	}
	return words
}

func (s *selector) words() []string {
	words := s.keyRules()
	if !s.allChannels {
		words = append(words, "resetchannels")
	}
	return slices.Concat(words, s.channelRules(), s.commandRules)
}

func (s *selector) keyRules() (words []string) {
	if s.allKeys {
		return []string{"~*"}
	}
	for _, key := range s.keys {
		prefix := "~"
		switch {
		case key.access == command.AccessRead:
			prefix = "%R~"
		case key.access == command.AccessWrite:
			prefix = "%W~"
		case key.pattern == "*": // as ~* it would be allkeys, which no pattern may follow
			prefix = "%RW~"
		}
		words = append(words, prefix+key.pattern)
	}
	return words
}

func (s *selector) channelRules() (words []string) {
	if s.allChannels {
		return []string{"&*"}
	}
	for _, pattern := range s.channels {
		words = append(words, "&"+pattern)
	}
	return words
}

// shown returns a user's rules for ACL LIST and GETUSER. Redis 7.4 shows a flag that 7.0 implies.
func (r *Registry) shown(u *User) *rules {
	shown := *u.rules.Load()
	if shown.payloadFlag == "" && r.isNewer() {
		shown.payloadFlag = "sanitize-payload"
	}
	return &shown
}

// Line gives a user's line in ACL LIST.
func (r *Registry) Line(u *User) string { return r.shown(u).line(u.name) }

func (r *rules) line(name string) string { return "user " + name + " " + strings.Join(r.words(), " ") }

// Describe writes the reply to ACL GETUSER.
func (r *Registry) Describe(u *User, w *resp.Writer) { r.shown(u).describe(w) }

func (r *rules) describe(w *resp.Writer) {
	const userFields, selectorFields = 6, 3
	w.Map(userFields)
	w.BulkString("flags")
	flags := r.flags()
	w.Set(len(flags))
	for _, flag := range flags {
		w.BulkString(flag)
	}
	w.BulkString("passwords")
	w.Strings(r.passwords...)
	r.selectors[0].describe(w)
	w.BulkString("selectors")
	w.Array(len(r.selectors) - 1)
	for i := range r.selectors[1:] {
		w.Map(selectorFields)
		r.selectors[1+i].describe(w)
	}
}

func (s *selector) describe(w *resp.Writer) {
	w.BulkString("commands")
	w.BulkString(strings.Join(s.commandRules, " "))
	w.BulkString("keys")
	w.BulkString(strings.Join(s.keyRules(), " "))
	w.BulkString("channels")
	w.BulkString(strings.Join(s.channelRules(), " "))
}
