package difftest

import "strings"

// Sorting generates SORT and SORT_RO, on keys of their own, for three reasons.
// Redis unpacks a small sorted set for good when it sorts one, which other
// families would see. Text that compares equal has no defined order, so ALPHA
// gets weights that all differ. And Redis takes a range error left over from any
// earlier command for a bad weight, so a score is parsed before each numeric sort.
func (catalog) Sorting() Family {
	const (
		options = " [LIMIT (<int>|<int>|<int>|<extreme>) <int>] [GET <lookup>]... [ASC|DESC] [STORE <list>|STORE <list>|BY|LIMIT 1]"
		reset   = "ZADD '{t}sort:none' XX 1.5 m ; "
		names   = "MSET '{t}name:a' z '{t}name:b' y '{t}name:c' Y '{t}name:10' 2 ; "
	)
	return Family{
		Forms: []string{
			"RPUSH '{t}sort:list' (<int>|<float>)... ; SADD '{t}sort:set' (<int>|<float>)... ; ZADD '{t}sort:zset' (<int> <int>)...",
			"DEL <numbers> ; SET '{t}sort:text' 1",
			"RPUSH '{t}sort:list' (<extreme>|<member>|<int>|<int>) ; SADD '{t}sort:set' <member>{many}",
			"2x SET <weight> (<int>|<float>|<float>|<value>)",
			"HSET <weight> f <float>",
			"RPUSH '{t}sort:words' a <word>... ; SADD '{t}sort:wordset' a <word>... ; ZADD '{t}sort:wordzset' 1 a (<int> <word>)...",
			"6x " + reset + "(SORT|SORT|SORT_RO) <numbers> [BY <weights>]" + options,
			"3x (SORT|SORT|SORT_RO) <words> ALPHA" + options,
			names + "SORT <words> BY '{t}name:*' ALPHA" + options,
			"2x " + reset + "SORT ('{t}sort:list'|'{t}sort:zset') BY nosort" + options,
			reset + "SORT '{t}sort:wordset' BY nosort [DESC] [LIMIT <int> <int>] STORE <list>",
		},
		Words: map[string]Word{
			"numbers": OneOf("{t}sort:list", "{t}sort:list", "{t}sort:set", "{t}sort:set", "{t}sort:zset", "{t}sort:zset", "{t}sort:text"),
			"words":   OneOf("{t}sort:words", "{t}sort:wordset", "{t}sort:wordzset"),
			"word":    OneOf("a", "b", "c", "10", "9"),
			"weight":  func(g *Gen) string { return "{t}w" + g.Pick(g.Member(), g.Integer()) },
			"weights": OneOf("{t}w*", "{t}w*", "{t}w*->f", "{t}w*->"),
			"lookup":  OneOf("{t}w*", "{t}w*->f", "{t}w*->", "{t}name:*", "plain", "#"),
		},
		Rules: map[string]Rule{"SORT": {Skip: unspecifiedSort}, "SORT_RO": {Skip: unspecifiedSort}},
	}
}

// unspecifiedSort spots another family's key, and a set that a BY without "*" leaves in its own order.
func unspecifiedSort(args []string) bool {
	if len(args) < 2 {
		return false
	}
	unsorted := false
	for i, arg := range args[:len(args)-1] {
		unsorted = unsorted || strings.EqualFold(arg, "BY") && !strings.Contains(args[i+1], "*")
	}
	unorderedSet := args[1] == "{t}sort:set" || args[1] == "{t}sort:wordset"
	return !strings.HasPrefix(args[1], "{t}sort:") || unsorted && unorderedSet && !HasWord(args, "STORE")
}
