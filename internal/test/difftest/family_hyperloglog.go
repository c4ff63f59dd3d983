package difftest

// HyperLogLog generates the PF commands. GET and the final contents compare sketches byte for byte.
func (catalog) HyperLogLog() Family {
	return Family{
		Seed: []string{"PFADD hll1 a b c"},
		Forms: []string{
			"6x PFADD <hll> [<item>...]",
			"PFADD <hll> <item>{many}",
			"3x PFCOUNT <hll> [<hll>...]",
			"2x PFMERGE <hll> [<hll>...]",
			"PFDEBUG (ENCODING|ENCODING|DECODE|DECODE|TODENSE|UNKNOWN) <hll>",
			"(GETRANGE <hll> 0 60|STRLEN <hll>|DEL <hll>)",
			// Redis 6.2.14 does not notice a sketch with too many registers.
			"@redis-7.0 @redis-8 @valkey-9 SET {t}forged <forged> ; (PFCOUNT {t}forged|PFCOUNT {t}forged {t}hll3|PFMERGE {t}hll4 {t}forged) ; DEL {t}forged",
		},
		Words: map[string]Word{
			"item": func(g *Gen) string { return g.Pick(g.Member(), g.Between(0, 1<<30), "user:"+g.Between(0, 1<<30)) },
			"forged": func(g *Gen) string {
				return g.Pick("HYLL\x01", "HYLL\x01", "HYLL\x01", "HYLL\x00", "HYLL\x02", "HYLX\x01") + "\x00\x00\x00\x07\x00\x00\x00\x00\x00\x00" +
					g.Pick("\x80", "\x80", "\x00") + g.Pick("\x7f\xff", "\x7f\xfe\x84", "\x7f\xfe", "\x7f\xff\x80", "", "\xff\x7f\xfb")
			},
		},
	}
}
