package difftest

// Sets generates the set commands.
func (catalog) Sets() Family {
	return Family{
		Seed: []string{"SADD set1 <member>...", "SADD set2 <int>...", "SADD '{t}set3' <member>{many}"},
		Forms: []string{
			"3x SADD <set> <member>...",
			"3x SADD <set> <int>...",
			"SADD <set> <member>{many}",
			"2x SREM <set> (<member>|<int>)...",
			"SREM <set> <member>{many}",
			"2x (SCARD|SMEMBERS) <set>",
			"SISMEMBER <set> <member>",
			"SMISMEMBER <set> (<member>|<int>)...",
			"2x SMOVE <set> <set> <member>",
			"2x SPOP <set> [<count>]",
			"2x SRANDMEMBER <set> [<count>|<index>]",
			"3x (SINTER|SUNION|SDIFF) <set>...",
			"3x (SINTERSTORE|SUNIONSTORE|SDIFFSTORE) <set> <set>...",
			"2x SINTERCARD <n> <set>{n} [LIMIT <count>]",
			"2x SSCAN <set> (0|0|7) [MATCH <pattern>] [COUNT (1|5000)]",
			"3x OBJECT ENCODING <set>",
		},
		Rules: map[string]Rule{
			"SMEMBERS": Unordered(), "SINTER": Unordered(), "SUNION": Unordered(), "SDIFF": Unordered(),
			"SPOP": RandomPop(), "SRANDMEMBER": Shape(), "SSCAN": Scan(1),
		},
	}
}
