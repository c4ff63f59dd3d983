package difftest

import "strings"

// Strings generates the string commands.
func (catalog) Strings() Family {
	const lifetime = "EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>"
	return Family{
		Seed: []string{"MSET string1 <value> string2 <int>"},
		Forms: []string{
			"3x SET <string> (<value>|<int>|<float>)",
			"4x SET <string> <value> (NX|XX|GET|KEEPTTL|" + lifetime + ") [NX|XX|GET|KEEPTTL|PERSIST|" + lifetime + "] [GET]",
			"(SETNX|GETSET) <string> <value>",
			"(SETEX <string> <seconds>|PSETEX <string> <milliseconds>) <value>",
			"(MSET|MSETNX) (<string> <value>)...",
			"2x (GET|GET|GETDEL|STRLEN) <string>",
			"2x GETEX <string> [PERSIST|" + lifetime + "] [PERSIST|KEEPTTL|EX <seconds>]",
			"MGET <string>... [<key>]",
			"2x APPEND <string> <value>",
			"2x (GETRANGE|SUBSTR) <string> <index> <index>",
			"2x SETRANGE <string> <count> <value>",
			"2x (INCR|DECR) <string>",
			"2x (INCRBY|DECRBY) <string> <int>",
			"3x INCRBYFLOAT <string> (<float>|<float>|<wide-float>)",
			"MSET '{t}string3' <letters> '{t}string4' <letters> ; LCS '{t}string3' '{t}string4' [IDX] [MINMATCHLEN <int>] [WITHMATCHLEN]",
			"LCS <string> <string> [LEN] [IDX]",
			"2x OBJECT ENCODING <string>",
		},
		Words: map[string]Word{
			"wide-float": OneOf("1e4000", "-1e4000", "1.1e4932", "1e4933", "1e-4940", "1e-5000", "0x1.8p1", "0X.8", "1e-17", "5e-18",
				"-1e-30", "0e99999999", "1_0", "1e", ".", "Infinity", "18446744073709551617", "0.1234567890123456789012"),
			"letters": func(g *Gen) string {
				var text strings.Builder
				for range g.IntN(20) {
					text.WriteString(g.Pick("a", "b", "c", "abc"))
				}
				return text.String()
			},
		},
		Rules: map[string]Rule{"SET": {Skip: setsPastDeadline}},
	}
}

// setsPastDeadline reports whether a SET stores a key that is already due.
// When such a key goes depends on each server's background sweep.
func setsPastDeadline(args []string) bool {
	for i, arg := range args {
		if strings.EqualFold(arg, "EXAT") && IntegerIn(args, i+1, 1, farFuture-1) ||
			strings.EqualFold(arg, "PXAT") && IntegerIn(args, i+1, 1, farFuture*1000-1) {
			return true
		}
	}
	return false
}
