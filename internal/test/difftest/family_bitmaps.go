package difftest

// Bitmaps generates the bit commands and BITFIELD.
func (catalog) Bitmaps() Family {
	return Family{
		Forms: []string{
			"4x SETBIT <bits> <offset> (0|1|1)",
			"SET <bits> (<value>|<ones>)",
			"GETBIT <bits> <offset>",
			"2x BITCOUNT <bits> [<index> <index> [BYTE|BIT]]",
			"3x BITPOS <bits> (0|1) [<index> [<index> [BYTE|BIT]]]",
			"2x BITOP (AND|OR|XOR) <bits> <bits>...",
			"BITOP NOT <bits> <bits> [<bits>]",
			"5x BITFIELD <bits> (GET <type> <place>|SET <type> <place> <int>|INCRBY <type> <place> <int>|OVERFLOW (WRAP|SAT|FAIL))...",
			"3x BITFIELD <bits> OVERFLOW (WRAP|SAT|FAIL) ((SET|INCRBY) <type> (0|5) <int>)...",
			"BITFIELD_RO <bits> [GET <type> <place>]... [OVERFLOW SAT|SET u8 0 1]",
		},
		Words: map[string]Word{
			"ones":   OneOf("\xff", "\xff\xff\xff", "\xff\xff\xff\xff\xff\xff\xff\xff\xff\xff\xf0", "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01"),
			"offset": func(g *Gen) string { return g.Pick(g.Between(0, 30), g.Between(0, 200), g.Between(0, 5000)) },
			"place":  func(g *Gen) string { return g.Pick("", "", "#") + g.Between(0, 70) },
			"type": func(g *Gen) string {
				return g.Pick("i", "u") + g.Pick("1", "4", "8", "8", "32", "63", g.Between(1, 64), g.Between(1, 64), g.Between(62, 65))
			},
		},
	}
}
