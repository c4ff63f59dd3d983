package config

import (
	"slices"
	"strings"
)

const environmentPrefix = "WARMFRONT_"

// PasswordVariable holds the password for the subcommands that talk to a running proxy.
const PasswordVariable = environmentPrefix + "AUTH"

// environmentEntries picks the directives out of the environment.
func (s *Settings) environmentEntries(environment []string) []entry {
	t := s.table()
	var entries []entry
	for _, assignment := range slices.Sorted(slices.Values(environment)) {
		variable, text, _ := strings.Cut(assignment, "=")
		suffix, ours := strings.CutPrefix(variable, environmentPrefix)
		if !ours || variable == PasswordVariable || strings.HasPrefix(suffix, "TEST_") || isServiceLink(suffix, text) {
			continue
		}
		name := strings.ReplaceAll(strings.ToLower(suffix), "_", "-")
		// A near miss is kept, to fail with a suggestion: it may be a password.
		if _, known := t.find(name); !known && !isForeign(name) && t.hint(name, "") == "" {
			s.notes.UnknownEnv = append(s.notes.UnknownEnv, variable)
			continue
		}
		entries = append(entries, entry{origin: variable, name: name, text: text})
	}
	return entries
}

// isServiceLink recognises what Kubernetes and Docker set for a service whose name
// starts with warmfront, such as WARMFRONT_PORT=tcp://10.0.0.1:6379.
func isServiceLink(suffix, text string) bool {
	isLinkAddress := strings.HasSuffix(suffix, "PORT") && strings.HasPrefix(text, "tcp://")
	return isLinkAddress || strings.Contains(suffix, "SERVICE_") || strings.Contains(suffix, "_TCP")
}
