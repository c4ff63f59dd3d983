package difftest

import (
	"strconv"
	"strings"
)

// Word makes one argument.
type Word func(g *Gen) string

// OneOf returns a Word that picks among fixed choices.
func OneOf(choices ...string) Word {
	return func(g *Gen) string { return g.Pick(choices...) }
}

// Range returns a Word that gives an integer from low to high, inclusive.
func Range(low, high int) Word {
	return func(g *Gen) string { return g.Between(low, high) }
}

const (
	briefSeconds      = "0.002"
	briefMilliseconds = "2"
	farFuture         = 4_000_000_000 // in the year 2096, as Unix seconds
	databases         = 3             // how many are used
)

// keyTypes are both placeholders and the stems of key names.
func keyTypes() []string {
	return []string{"string", "list", "hash", "set", "zset", "stream", "bits", "hll", "geo"}
}

// commonWords returns the placeholders that every family may use.
func commonWords() map[string]Word {
	words := map[string]Word{
		"key":     (*Gen).AnyKey,
		"value":   (*Gen).Value,
		"member":  (*Gen).Member,
		"field":   (*Gen).Member,
		"int":     (*Gen).Integer,
		"float":   (*Gen).Float,
		"extreme": (*Gen).Extreme,
		"index": func(g *Gen) string {
			return g.Pick(g.Between(-6, 6), g.Between(-6, 6), "0", "-1", g.Between(-600, 600))
		},
		"count": func(g *Gen) string {
			return g.Pick(g.Between(0, 5), g.Between(1, 3), g.Between(1, 3), g.Between(0, 700))
		},
		"pattern": OneOf("*", "*1", "m*", "?", "[a-c]*", "[^m]*", "*[0-9]", `\*`, "", "m1?"),
		"db":      Range(0, databases-1),

		// Lifetimes are long, and so far apart that the time a test takes cannot reorder them.
		"seconds":           func(g *Gen) string { return g.Between(1000, 900_000) + "000" },
		"milliseconds":      func(g *Gen) string { return g.Between(1000, 900_000) + "500000" },
		"unix-seconds":      (*Gen).unixSeconds,
		"unix-milliseconds": func(g *Gen) string { return g.unixSeconds() + g.Pick("000", "499", "500") },

		// Only with these timeouts is a blocking command ever sent outside MULTI.
		"timeout":    OneOf(briefSeconds),
		"timeout-ms": OneOf(briefMilliseconds),
	}
	for _, keyType := range keyTypes() {
		words[keyType] = func(g *Gen) string { return g.Key(keyType) }
	}
	return words
}

// Key returns a key that usually holds the given type: for "list", one of
// list1, list2, {t}list3 and {t}list4. Tagged keys share a shard.
func (g *Gen) Key(keyType string) string {
	if g.OneIn(12) {
		return g.AnyKey()
	}
	return g.keyOf(keyType)
}

// AnyKey returns a key of any type, or one with an odd name.
func (g *Gen) AnyKey() string {
	if g.OneIn(5) {
		return g.Pick("", "\x00\xff\r\n", "{t}spare", "{}", "spare"+g.Between(1, 30))
	}
	return g.keyOf(g.Pick(keyTypes()...))
}

func (g *Gen) keyOf(keyType string) string {
	n := 1 + g.IntN(4)
	if n > 2 {
		keyType = "{t}" + keyType
	}
	return keyType + strconv.Itoa(n)
}

// Member returns an element from a small pool, so that commands often meet the same one.
func (g *Gen) Member() string {
	switch {
	case g.run.active && g.run.integers:
		return strconv.Itoa(g.run.position)
	case g.run.active:
		return "m" + strconv.Itoa(g.run.position)
	case g.OneIn(15):
		return g.Value()
	case g.OneIn(8):
		return g.Pick("m", "") + g.Between(0, 520)
	}
	return g.Pick("a", "b", "c", "m1", "m2", "0", "1", "2", "3", "-1")
}

// Value returns short text, a number, binary or empty bytes, or text of a length near a threshold.
func (g *Gen) Value() string {
	if g.run.active {
		return g.Member()
	}
	switch g.IntN(10) {
	case 0, 1:
		return g.Integer()
	case 2:
		return g.Float()
	case 3:
		return g.Pick("", "\x00", "a\r\nb", "\xff\xfe\x00\x80", " ", "é", g.Extreme())
	case 4:
		return strings.Repeat(g.Pick("x", "y"), pick(g, 20, 44, 45, 63, 64, 65, pick(g, 127, 128, 300, 4095, 4096, 9000)))
	}
	return g.Pick("a", "b", "c", "hello", "Hello World", "m1")
}

// Integer returns a valid 64-bit integer, usually a small one.
func (g *Gen) Integer() string {
	if g.OneIn(6) {
		return g.Pick("127", "128", "-129", "4095", "-4097", "32767", "32768", "8388608", "2147483647", "2147483648",
			"-2147483649", "4294967296", "9007199254740993", "9223372036854775806", "9223372036854775807", "-9223372036854775808")
	}
	return g.Between(-10, 20)
}

// Float returns a valid floating-point number, usually a small one.
func (g *Gen) Float() string {
	switch {
	case g.OneIn(8):
		return g.Pick("inf", "-inf", "+inf", "-0", "1e308", "-1.7e308", "1e-300", "3.0e3", ".5", "5.", "1e17", "123456789.123456789")
	case g.OneIn(2):
		return g.Between(-3, 8)
	}
	return g.Between(-3, 8) + g.Pick(".5", ".25", ".1", ".333")
}

// Extreme returns a number at or past some limit, or something that is nearly a number.
func (g *Gen) Extreme() string {
	return g.Pick("0", "-0", "-1", "+1", "01", " 1", "1 ", "1.0", "1e2", "0x10", "", "-", "abc", "nan", "inf", "-inf", "1e400", "1e-400",
		"2147483647", "2147483648", "-2147483648", "-2147483649", "4294967295", "4294967296", "4611686018427387904",
		"9223372036854775807", "9223372036854775808", "-9223372036854775807", "-9223372036854775808", "-9223372036854775809",
		"18446744073709551615", "18446744073709551616")
}

func (g *Gen) unixSeconds() string {
	if g.OneIn(6) {
		return g.Between(1, 1000)
	}
	return strconv.Itoa(farFuture + 1000*g.IntN(5))
}
