package difftest

// Hashes generates the hash commands.
func (catalog) Hashes() Family {
	return Family{
		Seed: []string{"HSET hash1 (<field> <value>)...", "HSET '{t}hash3' (<field> <value>){many}"},
		Forms: []string{
			"6x (HSET|HSET|HMSET) <hash> (<field> <value>)...",
			"HSET <hash> (<field> <value>){many}",
			"2x HSETNX <hash> <field> <value>",
			"3x (HGET|HEXISTS|HSTRLEN) <hash> <field>",
			"HMGET <hash> <field>...",
			"3x (HLEN|HKEYS|HVALS|HGETALL) <hash>",
			"3x HDEL <hash> <field>...",
			"HDEL <hash> <field>{many}",
			"2x HINCRBY <hash> <field> <int>",
			"2x HINCRBYFLOAT <hash> <field> <float>",
			"2x HRANDFIELD <hash> [(<count>|<index>) [WITHVALUES]]",
			"2x HSCAN <hash> (0|0|7) [MATCH <pattern>] [COUNT (1|5000)]",
			"3x OBJECT ENCODING <hash>",
		},
		Rules: map[string]Rule{
			"HKEYS": Unordered(), "HVALS": Unordered(), "HGETALL": UnorderedPairs(), "HRANDFIELD": Shape(), "HSCAN": pairScan(),
			"OBJECT ENCODING": packedHashesAlike(),
		},
	}
}
