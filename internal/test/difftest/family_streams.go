package difftest

import (
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/net/resp"
)

// Streams generates the stream commands. Most IDs are explicit and small, so that commands meet each other's entries.
func (catalog) Streams() Family {
	const (
		trim  = "(MAXLEN [=|~] <length>|MINID [=|~] <id>|(MAXLEN ~ <length>|MINID ~ <id>) LIMIT <count>)"
		after = " [COUNT <count>] [BLOCK <timeout-ms>]"
	)
	return Family{
		Seed: []string{"XADD stream1 1-1 a b", "XGROUP CREATE stream1 g1 0", "XGROUP CREATE {t}stream3 g1 $ MKSTREAM"},
		Forms: []string{
			"20x XADD <stream> <rising-id> (a <value>|a <value> b <int>|(<field> <value>)...)",
			"4x XADD <stream> [NOMKSTREAM] [" + trim + "] (<rising-id>|<id>) a <value>",
			"XADD stream2 [MAXLEN 3] (*|<largest-id>) a b",
			"(XADD {t}stream4 <rising-id> a <member> ;){many}",
			"2x XTRIM <stream> " + trim + " [LIMIT 1|MINID 1|]",
			"4x XDEL <stream> <id>...",
			"XLEN <stream>",
			"3x XRANGE <stream> (-|<bound>) (+|<bound>) [COUNT <count>]",
			"3x XREVRANGE <stream> (+|<bound>) (-|<bound>) [COUNT <count>]",
			"XSETID <stream> (<id>|<rising-id>) [ENTRIESADDED <count>] [MAXDELETEDID <id>]",
			"3x XREAD" + after + " STREAMS (<stream> (<id>|0|$)|<stream> <stream> <id> (0|$|>))",
			"@redis-8 @valkey-9 2x XREAD" + after + " STREAMS (<stream> +|<stream> <stream> + (+|0))",
			"3x XGROUP CREATE <stream> <group> (0|$|<id>) [MKSTREAM] [ENTRIESREAD <index>]",
			"XGROUP SETID <stream> <group> (0|$|<id>|-|+) [ENTRIESREAD <index>]",
			"XGROUP (DESTROY <stream> <group>|(CREATECONSUMER|DELCONSUMER) <stream> <group> <consumer>)",
			"10x XREADGROUP GROUP <group> <consumer>" + after + " [NOACK||] STREAMS (<stream> >|<stream> (>|0|<id>|$)|<stream> <stream> > (>|0))",
			"2x XACK <stream> <group> <id>...",
			"3x XPENDING <stream> <group> [[IDLE <idle>] (-|<bound>) (+|<bound>) <count> [<consumer>]]",
			"4x XCLAIM <stream> <group> <consumer> <idle> <id>... [IDLE 900000000|TIME 5] [RETRYCOUNT <int>] [FORCE] [JUSTID] [LASTID <id>|]",
			"3x XAUTOCLAIM <stream> <group> <consumer> <idle> (-|<bound>) [COUNT <count>] [JUSTID]",
			"4x XINFO (STREAM <stream> [FULL [COUNT <count>]]|GROUPS <stream>|CONSUMERS <stream> <group>)",
		},
		Words: streamWords(),
		Rules: streamRules(),
	}
}

func streamWords() map[string]Word {
	// Rising IDs follow the progress of a round, and other IDs look back over it.
	const stepsPerMillisecond = 20
	now := func(g *Gen) int { return 1 + g.progress/stepsPerMillisecond }
	id := func(g *Gen) string { return g.Between(0, now(g)) + g.Pick("", "-0", "-0", "-1", "-2") }
	return map[string]Word{
		"id":         id,
		"bound":      func(g *Gen) string { return g.Pick("", "", "(") + id(g) },
		"rising-id":  func(g *Gen) string { return strconv.Itoa(now(g)) + g.Pick("-*", "-*", "-*", "-*", "-*", "-2", "") },
		"largest-id": OneOf("*", "*", "*", "9999999999999-5", "18446744073709551615-18446744073709551614", "0-0", "0-*"),
		"length":     func(g *Gen) string { return g.Pick(g.Between(0, 8), g.Between(5, 40), g.Between(50, 300)) },
		"group":      OneOf("g1", "g1", "g1", "g1", "g2", ""),
		"consumer":   OneOf("ann", "ann", "bob", "\xff"),
		"idle":       OneOf("0", "0", "0", "-1", "100000000"),
	}
}

func streamRules() map[string]Rule {
	return map[string]Rule{
		"XADD": {
			When: func(args []string) bool { return slices.Contains(args, "*") },
			Instead: func(args []string, got resp.Value) [][]string {
				mirror := slices.Clone(args)
				if at := idPosition(args); at < len(args) && args[at] == "*" && !got.Null {
					mirror[at] = string(got.Str)
				}
				return [][]string{mirror}
			},
		},
		"XREAD":           {Skip: overflowingBlock},
		"XREADGROUP":      {Skip: overflowingBlock},
		"XCLAIM":          {Skip: func(args []string) bool { return briefIdle(args, 4) }},
		"XAUTOCLAIM":      {Skip: func(args []string) bool { return briefIdle(args, 4) }},
		"XPENDING":        {Skip: func(args []string) bool { return HasWord(args, "IDLE") && briefIdle(args, 4) }, View: withoutIdleTimes},
		"XINFO CONSUMERS": {View: withoutConsumerTimes},
		"XINFO STREAM": {View: func(_ []string, v resp.Value) resp.Value {
			return withoutDeliveryTimes(mask(v, []string{"radix-tree-nodes", "seen-time", "active-time"}))
		}},
	}
}

// idPosition returns where XADD's options end.
func idPosition(args []string) int {
	at := 2
	for at < len(args) {
		switch strings.ToUpper(args[at]) {
		case "MAXLEN", "MINID", "LIMIT":
			if at += 2; at < len(args) && (args[at-1] == "~" || args[at-1] == "=") {
				at++
			}
		case "NOMKSTREAM":
			at++
		default:
			return at
		}
	}
	return at
}

func overflowingBlock(args []string) bool {
	i := slices.IndexFunc(args, func(arg string) bool { return strings.EqualFold(arg, "BLOCK") })
	return i >= 0 && wrapsAround(args, i+1)
}

func briefIdle(args []string, i int) bool { return IntegerIn(args, i, 1, shortestLifetime) }

// withoutIdleTimes blanks the third column of XPENDING's rows.
func withoutIdleTimes(args []string, v resp.Value) resp.Value {
	for i := 0; len(args) > 3 && i < len(v.Elems); i++ {
		if row := v.Elems[i].Elems; len(row) > 2 {
			row[2].Int = 0
		}
	}
	return v
}

// withoutConsumerTimes keeps only whether a consumer has ever been active.
func withoutConsumerTimes(_ []string, v resp.Value) resp.Value {
	for _, consumer := range v.Elems {
		for field := range slices.Chunk(consumer.Elems, 2) {
			if name := string(field[0].Str); name == "idle" || name == "inactive" {
				field[1].Int = min(field[1].Int, 0)
			}
		}
	}
	return v
}

// withoutDeliveryTimes blanks the last column but one of every "pending" table.
func withoutDeliveryTimes(v resp.Value) resp.Value {
	for i, element := range v.Elems {
		if i%2 == 0 || string(v.Elems[i-1].Str) != "pending" {
			withoutDeliveryTimes(element)
			continue
		}
		for _, row := range element.Elems {
			if n := len(row.Elems); n >= 2 {
				row.Elems[n-2].Int = 0
			}
		}
	}
	return v
}
