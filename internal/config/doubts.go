package config

import (
	"fmt"
	"slices"
	"strings"
)

// Doubts describes the lines that are valid, but probably do not do what was meant.
func (s *Settings) Doubts() (doubts []string) {
	if s.poolEjects {
		doubts = append(doubts, "auto_eject_hosts has no effect: keys are never rehashed, so those of a shard that is down fail until it is back or has failed over")
	}
	if s.BufferBudget.Percent > 0 && s.MaxMemory == 0 {
		doubts = append(doubts, "buffer-budget (maxmemory-clients) is a share of maxmemory, which this server lacks, so clients' buffers have no limit; give it a size")
	}
	for _, pin := range s.Pins {
		doubts = append(doubts, DoubtPrefix("pin", pin.Prefix))
	}
	for i, rule := range s.HotRules {
		doubts = append(doubts, DoubtPrefix("hot-rule", rule.Prefix))
		contradicts := func(later HotRule) bool {
			return later.Prefix == rule.Prefix && later.Policy != rule.Policy && later.Policy != HotStrict && rule.Policy != HotStrict
		}
		if slices.ContainsFunc(s.HotRules[i+1:], contradicts) {
			doubts = append(doubts, fmt.Sprintf("hot-rule %.128q is both never and always; the last of the lines counts", rule.Prefix))
		}
	}
	return slices.DeleteFunc(doubts, func(doubt string) bool { return doubt == "" })
}

// DoubtPrefix explains that a directive's prefix is no pattern, if it looks like one.
// Otherwise it returns "". Such a prefix is not refused, since keys may hold any byte.
func DoubtPrefix(directive, prefix string) string {
	at := strings.IndexAny(prefix, "*?")
	if open := strings.IndexByte(prefix, '['); open >= 0 && strings.Contains(prefix[open:], "]") && (at < 0 || open < at) {
		at = open
	}
	literal := strings.TrimPrefix(prefix, "^")
	if at >= 0 {
		literal = strings.TrimPrefix(prefix[:at], "^")
	} else if literal == prefix {
		return ""
	}
	return fmt.Sprintf("%s %.128q takes a prefix, not a glob pattern, so it matches only keys that start with exactly those characters; "+
		"for the keys that start with %.128q, give just that", directive, prefix, literal)
}
