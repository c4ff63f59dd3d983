package difftest

import (
	"slices"
	"strings"

	"warmfront/internal/test/testkit"
)

// Valkey generates what Valkey adds to the core types, on keys that it fills itself.
func (catalog) Valkey() Family {
	const (
		lifetime = "EX <seconds>|PX <milliseconds>|EXAT 4000000000|PXAT 4000000000500|KEEPTTL"
		polygon  = " BYPOLYGON (3 <east> <north> <east> <north> <east> <north>|4 12 37 <east> 39.5 16 39 15 <north>|<n> (<east> <north>){n})" +
			" [ASC|DESC] [COUNT <count>]"
	)
	return Family{
		Servers: []testkit.Stock{testkit.Valkey9},
		Forms: []string{
			"3x SET <string> <letter> [EX <seconds>]",
			"5x SET <string> <letter> [GET|NX||] IFEQ <letter> [GET|XX|IFEQ a|" + lifetime + "]",
			"3x DELIFEQ <string> <letter>",
			"5x MSETEX <n> (<string> <letter>){n} [NX|XX] [" + lifetime + "] [NX|GET|KEEPTTL||||]",
			"2x BITCOUNT <string> <index>",
			"ZADD <zset> (<small> <member>)...",
			"2x ZSCAN <zset> 0 [MATCH <pattern>] NOSCORES [COUNT 5000]",
			"4x GEOADD <geo> (<east> <north> <place>)...",
			"4x GEOSEARCH <geo>" + polygon + " [WITHDIST] [WITHHASH] [FROMMEMBER p1|BYRADIUS 1 km|||]",
			"2x GEOSEARCHSTORE <geo> <geo>" + polygon,
		},
		Words: map[string]Word{
			"letter": OneOf("a", "a", "b", "", "1"),
			"small":  Range(-9, 9),
			"east":   func(g *Gen) string { return g.degreesNear(13) },
			"north":  func(g *Gen) string { return g.degreesNear(38) },
			"place":  func(g *Gen) string { return "p" + g.Between(1, 40) },
		},
		Rules: map[string]Rule{"MSETEX": {Skip: setsPastDeadline}},
	}
}

// usesNewerOption spots an option that Warmfront has at every level and the oracle lacks.
// A form names its servers, but mutation can arrive at these.
func usesNewerOption(oracle testkit.Stock, args []string) bool {
	switch strings.ToUpper(args[0]) {
	case "BITCOUNT":
		return oracle != testkit.Valkey9 && len(args) == 3
	case "XREAD":
		return (oracle == testkit.Redis62 || oracle == testkit.Redis70) && slices.Contains(args, "+")
	}
	return false
}
