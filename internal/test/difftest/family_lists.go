package difftest

// Lists generates the list commands.
func (catalog) Lists() Family {
	return Family{
		Seed: []string{"RPUSH list1 <member>...", "RPUSH '{t}list3' <member>{many}"},
		Forms: []string{
			"6x (LPUSH|RPUSH) <list> (<member>|<member>|<value>)...",
			"(LPUSH|RPUSH) <list> <member>{many}",
			"(LPUSHX|RPUSHX) <list> <member>...",
			"3x (LPOP|RPOP) <list> [<count>]",
			"LLEN <list>",
			"LINDEX <list> <index>",
			"2x LRANGE <list> <index> <index>",
			"2x LSET <list> <index> <value>",
			"2x LINSERT <list> (BEFORE|AFTER) <member> <value>",
			"LTRIM <list> <index> <index>",
			"2x LREM <list> <int> <member>",
			"3x LPOS <list> <member> [RANK <int>] [COUNT <count>] [MAXLEN <count>]",
			"RPOPLPUSH <list> <list>",
			"2x LMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT)",
			"2x LMPOP <n> <list>{n} (LEFT|RIGHT) [COUNT <count>]",
			"(BLPOP|BRPOP) <list>... <timeout>",
			"BRPOPLPUSH <list> <list> <timeout>",
			"BLMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT) <timeout>",
			"BLMPOP <timeout> <n> <list>{n} (LEFT|RIGHT) [COUNT <count>]",
			"OBJECT ENCODING <list>",
		},
		// Redis overflows when it negates this rank.
		Rules: map[string]Rule{"LPOS": {Skip: func(args []string) bool { return HasWord(args, "-9223372036854775808") }}},
	}
}
