package acl

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"warmfront/internal/command"
)

// This file applies rules to commands that a proxy learns from its shards. Those have no
// place in a selector's table, so its rules are read again for each request.

// terms is what rules are read against.
type terms struct {
	allChannels bool // acl-pubsub-default
	catalog     *command.Catalog
	// trusting accepts any name. A proxy reads its users before it can ask a shard.
	trusting bool
}

// knows reports whether a rule that starts with + or - names anything in the catalog.
func (t terms) knows(rule string) bool {
	name := rule[1:]
	if category, isCategory := strings.CutPrefix(name, "@"); isCategory {
		return category == "all" || slices.Contains(t.catalog.Categories(), category)
	}
	parent, argument, _ := strings.Cut(name, "|")
	spec := t.catalog.ByName(parent)
	return t.catalog.ByName(name) != nil || rule[0] == '+' && spec != nil && spec.Subcommands == nil && argument != ""
}

// admits reports whether a rule that the table does not explain may stand.
func (t terms) admits(rule string) bool {
	parent, _, _ := strings.Cut(rule[1:], "|")
	return parent != "" && command.ByName(parent) == nil && !strings.ContainsAny(rule, blanks) && (t.trusting || t.knows(rule))
}

// allowsLearnt lets the last rule that covers a request decide.
func (s *selector) allowsLearnt(spec *command.Spec, args [][]byte) bool {
	for _, rule := range slices.Backward(s.commandRules) {
		if allow := rule[0] == '+'; covers(rule[1:], spec, args) || !allow && impliedBy(rule[1:], spec) {
			return allow
		}
	}
	return false
}

func covers(name string, spec *command.Spec, args [][]byte) bool {
	if category, isCategory := strings.CutPrefix(name, "@"); isCategory {
		return category == "all" || spec.InCategory(category) || spec.Parent != nil && spec.Parent.InCategory(category)
	}
	parent, argument, hasArgument := strings.Cut(name, "|")
	return name == spec.Name || spec.Parent != nil && name == spec.Parent.Name ||
		hasArgument && parent == spec.Name && len(args) > 1 && bytes.EqualFold(args[1], []byte(argument))
}

// impliedBy reports whether a command's flags put it in a category. Many modules give their
// commands none, and a user with -@write is not meant to write.
func impliedBy(name string, spec *command.Spec) bool {
	return name == "@write" && spec.Is(command.FlagWrite) || name == "@read" && spec.Is(command.FlagReadOnly)
}

// allowsEveryCommand reports whether that holds for those yet to be learnt too.
func (s *selector) allowsEveryCommand() bool {
	return !slices.ContainsFunc(s.commandRules, func(rule string) bool { return rule[0] == '-' })
}

// UnknownRule is a user's rule that names no command or category of the catalog.
type UnknownRule struct{ User, Rule string }

func (u UnknownRule) String() string { return fmt.Sprintf("user %q: rule %q", u.User, u.Rule) }

// UnknownRules lists those that a proxy has taken on trust, and has not learnt since.
func (r *Registry) UnknownRules() (unknown []UnknownRule) {
	for _, user := range r.Users() {
		for _, s := range user.rules.Load().selectors {
			for _, rule := range s.commandRules {
				if !(terms{catalog: r.catalog}).knows(rule) {
					unknown = append(unknown, UnknownRule{user.name, rule})
				}
			}
		}
	}
	return unknown
}
