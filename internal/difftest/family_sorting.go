package difftest

import (
	"slices"
	"strings"
)

// Sorting generates SORT and SORT_RO. Text that compares equal has no defined
// order, so ALPHA runs on keys of its own, whose elements and weights all differ.
func (catalog) Sorting() Family {
	const options = " [LIMIT <int> <int>] [GET <lookup>]... [ASC|DESC]"
	return Family{
		Forms: []string{
			"RPUSH '{t}numbers' (<int>|<float>)...",
			"(SADD <set>|RPUSH <list>) <int>...",
			"2x SET <weight> (<int>|<float>|<float>|<value>)",
			"HSET <weight> f <float>",
			"RPUSH '{t}words' (a|b|c|10|9|B)... ; SADD '{t}wordset' (a|b|c|10|9)... ; ZADD '{t}wordzset' (<int> (a|b|c|10|9))...",
			"4x SORT <sortable> [BY <lookup>]" + options + " [STORE <list>]",
			"2x SORT_RO <sortable> [BY <lookup>]" + options,
			"2x SORT <words> ALPHA" + options + " [STORE <list>]",
			"MSET '{t}name:a' z '{t}name:b' y '{t}name:c' Y '{t}name:10' 2 '{t}name:9' 10 ; " +
				"SORT <words> BY '{t}name:*' ALPHA" + options + " [STORE <list>]",
			"2x SORT (<list>|'{t}wordzset') BY nosort" + options + " [STORE <list>] ; PING",
			"SORT '{t}wordset' BY nosort" + options + " STORE <list> ; PING",
		},
		Words: map[string]Word{
			"sortable": func(g *Gen) string { return g.Pick("{t}numbers", g.Key(g.Pick("list", "set", "zset"))) },
			"words":    OneOf("{t}words", "{t}wordset", "{t}wordzset"),
			"weight":   func(g *Gen) string { return "{t}w" + g.Member() },
			"lookup":   OneOf("{t}w*", "{t}w*", "{t}w*->f", "{t}w*->", "{t}name:*", "*", "#"),
		},
		Rules: map[string]Rule{"SORT": {Skip: sortsAnyhow}, "SORT_RO": {Skip: sortsAnyhow}},
	}
}

// sortsAnyhow reports whether a SORT may leave a set in its unspecified order.
func sortsAnyhow(args []string) bool {
	if len(args) < 2 {
		return false
	}
	for i, arg := range args[:len(args)-1] {
		if strings.EqualFold(arg, "BY") && !strings.Contains(args[i+1], "*") {
			ordered := strings.Contains(args[1], "list") || args[1] == "{t}wordzset"
			return !ordered && !slices.Contains(args, "STORE")
		}
	}
	return false
}
