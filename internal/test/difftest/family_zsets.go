package difftest

// ZSets generates the sorted-set commands. Ranges by member are defined only
// where all scores are equal, so they have keys of their own.
func (catalog) ZSets() Family {
	return Family{
		Seed: []string{"ZADD zset1 (<float> <member>)...", "ZADD '{t}zset3' (<float> <member>){many}"},
		Forms: []string{
			"6x ZADD <zset> (<float> <member>)...",
			"4x ZADD <zset> [NX|XX] [GT|LT] [CH] (<float> <member>)...",
			"2x ZADD <zset> [NX|XX] [GT|LT] [CH] INCR <float> <member>",
			"2x ZADD <zset> (<float> <member>){many}",
			"2x ZINCRBY <zset> <float> <member>",
			"2x ZREM <zset> <member>...",
			"ZREM <zset> <member>{many}",
			"ZCARD <zset>",
			"3x (ZSCORE|ZRANK|ZREVRANK) <zset> <member>",
			"ZMSCORE <zset> <member>...",
			"2x (ZCOUNT|ZCOUNT|ZREMRANGEBYSCORE) <zset> <bound> <bound>",
			"ZREMRANGEBYRANK <zset> <index> <index>",
			"2x ZRANGE <zset> <index> <index> [REV] [WITHSCORES]",
			"ZRANGE <zset> <index> <index> LIMIT <int> (-1|<int>)",
			"3x ZRANGE <zset> <bound> <bound> BYSCORE [REV] [LIMIT <int> <int>] [WITHSCORES]",
			"ZREVRANGE <zset> <index> <index> [WITHSCORES|REV|BYSCORE|LIMIT 0 1]",
			"3x (ZRANGEBYSCORE|ZREVRANGEBYSCORE) <zset> <bound> <bound> [WITHSCORES] [LIMIT <int> <int>]",
			"ZRANGESTORE <zset> <zset> <index> <index> [REV]",
			"ZRANGESTORE <zset> <zset> <bound> <bound> BYSCORE [REV] [LIMIT <int> <int>]",
			"2x ZADD '{t}lex1' (0 <member>)... ; ZADD '{t}lex2' (0 <member>){many}",
			"2x (ZLEXCOUNT|ZLEXCOUNT|ZREMRANGEBYLEX) <lex> <edge> <edge>",
			"2x (ZRANGEBYLEX|ZREVRANGEBYLEX) <lex> <edge> <edge> [LIMIT <int> <int>]",
			"2x ZRANGE <lex> <edge> <edge> BYLEX [REV] [LIMIT <int> <int>|LIMIT 1 3|WITHSCORES]",
			"ZRANGESTORE '{t}lex3' <lex> <edge> <edge> BYLEX [REV] [LIMIT <int> <int>]",
			"2x (ZPOPMIN|ZPOPMAX) <zset> [<count>]",
			"2x ZMPOP <n> <zset>{n} (MIN|MAX) [COUNT <count>]",
			"(BZPOPMIN|BZPOPMAX) <zset>... <timeout>",
			"BZMPOP <timeout> <n> <zset>{n} (MIN|MAX) [COUNT <count>]",
			"3x (ZUNION|ZINTER) <n> <source>{n} [WEIGHTS <float>{n}] [AGGREGATE (SUM|MIN|MAX)] [WITHSCORES]",
			"3x (ZUNIONSTORE|ZINTERSTORE) <zset> <n> <source>{n} [WEIGHTS <float>{n}] [AGGREGATE (SUM|MIN|MAX)]",
			"ZDIFF <n> <source>{n} [WITHSCORES|AGGREGATE MIN]",
			"ZDIFFSTORE <zset> <n> <source>{n}",
			"ZINTERCARD <n> <source>{n} [LIMIT <count>|WITHSCORES]",
			"2x ZRANDMEMBER <zset> [(<count>|<index>) [WITHSCORES]]",
			"2x ZSCAN <zset> (0|0|7) [MATCH <pattern>] [COUNT (1|5000)]",
			"4x OBJECT ENCODING <zset>",
		},
		Words: map[string]Word{
			"source": func(g *Gen) string { return g.Key(g.Pick("zset", "zset", "set")) },
			"bound":  func(g *Gen) string { return g.Pick("", "", "(") + g.Pick(g.Float(), g.Float(), "-inf", "+inf") },
			"lex":    OneOf("{t}lex1", "{t}lex2", "{t}lex3"),
			"edge":   func(g *Gen) string { return g.Pick("-", "+", "["+g.Member(), "("+g.Member()) },
		},
		Rules: map[string]Rule{"ZRANDMEMBER": Shape(), "ZSCAN": Scan(2)},
	}
}
