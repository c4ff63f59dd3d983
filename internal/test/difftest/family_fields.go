package difftest

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// Fields generates the commands on the lifetimes of hash fields, as Redis has them.
func (catalog) Fields() Family {
	const lifetime = "(EX <seconds>|PX <milliseconds>|EXAT <unix-seconds>|PXAT <unix-milliseconds>|EX 0)"
	return Family{
		Servers: []testkit.Stock{testkit.Redis8},
		Forms: []string{
			"3x HSET <hash> (<field> <value>)...",
			"6x (HEXPIRE <hash> <seconds>|HPEXPIRE <hash> <milliseconds>|HEXPIREAT <hash> <unix-seconds>|HPEXPIREAT <hash> <unix-milliseconds>) [NX|XX|GT|LT] " + someFields,
			"(HEXPIRE|HPEXPIRE) <hash> (0|-1|70368744177|70368744177664) [NX|XX|GT|LT] " + someFields,
			"4x (HTTL|HPTTL|HEXPIRETIME|HPEXPIRETIME) <hash> " + someFields,
			"2x (HPERSIST|HGETDEL) <hash> " + someFields,
			"3x HGETEX <hash> [" + lifetime + "|PERSIST] " + someFields,
			"4x HSETEX <hash> [FNX|FXX] [" + lifetime + "|KEEPTTL] [FXX] " + somePairs,
			"HSCAN <hash> 0 [NOVALUES] COUNT 5000 [MATCH <pattern>] [NOVALUES]",
			"(SSCAN <set>|ZSCAN <zset>|SCAN) 0 NOVALUES",
		},
		Rules: map[string]Rule{
			"HEXPIRE": setsLifetime(), "HPEXPIRE": setsLifetime(), "HEXPIREAT": setsLifetime(), "HPEXPIREAT": setsLifetime(),
			"HGETEX": setsLifetime(), "HSETEX": setsLifetime(),
			"HTTL": eachNear(clockTolerance / 1000), "HEXPIRETIME": eachNear(clockTolerance / 1000),
			"HPTTL": eachNear(clockTolerance), "HPEXPIRETIME": eachNear(clockTolerance),
			"HPERSIST": {SkipOn: onlyAlikeOnValkey()}, "HGETDEL": {SkipOn: onlyAlikeOnValkey()},
		},
	}
}

// ValkeyFields adds the options that only Valkey has. Its keys are its own, since Valkey
// names the encoding of such a hash differently.
func (catalog) ValkeyFields() Family {
	const lifetime = "(EX <seconds>|PX <milliseconds>|EXAT <future>|PXAT 4000000000500)"
	return Family{
		Servers: []testkit.Stock{testkit.Valkey9},
		Forms: []string{
			"5x HSETEX <timed> [NX|XX] [FNX|FXX] [" + lifetime + "|KEEPTTL] [XX] " + somePairs,
			"4x (HEXPIRE <timed> <seconds>|HEXPIREAT <timed> <future>) [NX|XX|GT|LT|XX GT|XX LT|GT XX|LT XX] " + someFields,
			"2x HGETEX <timed> [" + lifetime + "|PERSIST] " + someFields,
			"3x (HPEXPIRETIME|HTTL|HPERSIST|HGETDEL) <timed> " + someFields,
			"(DEL <timed>|HSCAN <timed> 0 NOVALUES COUNT 5000)",
		},
		Words: map[string]Word{
			"timed":  OneOf("timed1", "timed2", "{t}timed3"),
			"future": func(g *Gen) string { return strconv.Itoa(farFuture + 1000*g.IntN(3)) },
		},
	}
}

const (
	someFields = "FIELDS (1 <field>|2 <field> <field>|4 <field> <field> <field> <field>)"
	somePairs  = "FIELDS (1 <field> <value>|3 <field> <value> <field> <value> <field> <value>)"
)

// eachNear is Near for every element of a reply.
func eachNear(tolerance int64) Rule {
	near := func(got, want resp.Value) bool { return Near(tolerance).Agree(Case{Got: got, Want: want}) }
	return Rule{
		Agree: func(c Case) bool {
			return c.Got.Kind == c.Want.Kind && slices.EqualFunc(c.Got.Elems, c.Want.Elems, near)
		},
		SkipOn: onlyAlikeOnValkey(),
	}
}

// setsLifetime skips lifetimes that would end during a round, and sends Valkey's options only to Valkey.
func setsLifetime() Rule {
	rule := Rule{SkipOn: onlyAlikeOnValkey(), Skip: func(args []string) bool {
		for i, arg := range args {
			switch strings.ToUpper(arg) {
			case "EX", "PX":
				if IntegerIn(args, i+1, 1, shortestLifetime) {
					return true
				}
			case "HEXPIRE", "HPEXPIRE":
				if IntegerIn(args, 2, 1, shortestLifetime) || comparesFixedLifetime(args) {
					return true
				}
			}
		}
		return false
	}}
	rule.SkipOn[testkit.Redis8] = func(args []string) bool {
		if strings.EqualFold(args[0], "HSETEX") {
			return HasWord(args, "NX") || HasWord(args, "XX")
		}
		return HasWord(args, "XX") && (HasWord(args, "GT") || HasWord(args, "LT"))
	}
	return rule
}

// comparesFixedLifetime spots GT or LT with a lifetime that is not drawn at random. The field may have been
// given the same one before, and then the outcome depends on whether a millisecond has passed.
func comparesFixedLifetime(args []string) bool {
	return (HasWord(args, "GT") || HasWord(args, "LT")) && IntegerIn(args, 2, 1, math.MaxInt64) && !strings.HasSuffix(args[2], "000")
}

// wellFormedOptions matches what may stand between the key and FIELDS, with times that are far ahead.
var wellFormedOptions = regexp.MustCompile(`(?i)^(` +
	`HEXPIRE [1-9]\d{6,8} (NX |XX |GT |LT |XX GT |XX LT |GT XX |LT XX )?|` +
	`HEXPIREAT 4\d{9} (NX |XX |GT |LT |XX GT |XX LT |GT XX |LT XX )?|` +
	`HGETEX (` + farLifetime + `|PERSIST )?|` +
	`HSETEX (NX |XX )?(FNX |FXX )?(` + farLifetime + `|KEEPTTL )?(XX )?|` +
	`(HPEXPIRETIME|HTTL|HPERSIST|HGETDEL) )$`)

const farLifetime = `EX [1-9]\d{6,8} |PX [1-9]\d{9,11} |EXAT 4\d{9} |PXAT 4\d{12} `

// onlyAlikeOnValkey skips whatever Valkey answers in other words than Redis: malformed
// commands, and deadlines that have passed or lie beyond Redis's limit.
func onlyAlikeOnValkey() map[testkit.Stock]func(args []string) bool {
	return map[testkit.Stock]func(args []string) bool{testkit.Valkey9: func(args []string) bool {
		at := slices.Index(args, "FIELDS")
		if at < 2 || at+2 >= len(args) || !strings.Contains(args[1], "timed") {
			return true
		}
		width := 1
		if args[0] == "HSETEX" {
			width = 2
		}
		listed, options := len(args)-at-2, strings.Join(slices.Concat(args[:1], args[2:at]), " ")
		return listed%width != 0 || args[at+1] != strconv.Itoa(listed/width) || !wellFormedOptions.MatchString(options+" ")
	}}
}

// fieldProbes returns probes for the deadlines of every field that the given probes found.
func (p *pair) fieldProbes(probes []probe, replies []resp.Value) []probe {
	var more []probe
	for i, pr := range probes {
		if pr.args[0] != "HGETALL" || p.library.oracle != testkit.Redis8 && p.library.oracle != testkit.Valkey9 {
			continue
		}
		args := []string{"HPEXPIRETIME", pr.args[1], "FIELDS", strconv.Itoa(len(replies[i].Elems) / 2)}
		for pair := range slices.Chunk(replies[i].Elems, 2) {
			args = append(args, string(pair[0].Str))
		}
		more = append(more, probe{args, eachNear(clockTolerance)})
	}
	return more
}

// pairScan is Scan for HSCAN and ZSCAN, whose elements come singly after NOVALUES or NOSCORES.
func pairScan() Rule {
	return Rule{Agree: func(c Case) bool {
		if HasWord(c.Args, "NOVALUES") || HasWord(c.Args, "NOSCORES") {
			return Scan(1).Agree(c)
		}
		return Scan(2).Agree(c)
	}}
}

// packedHashesAlike is for OBJECT ENCODING. Redis goes on calling a hash listpackex after its
// last deadline has gone, and even after an HEXPIRE that set none.
func packedHashesAlike() Rule {
	return Rule{View: func(args []string, v resp.Value) resp.Value {
		if string(v.Str) == "listpackex" {
			v.Str = []byte("listpack")
		}
		return withoutListEncoding(args, v)
	}}
}
