package glob

import (
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

var cases = []struct {
	pattern, text string
	nocase, want  bool
}{
	{"", "", false, true}, {"*", "", false, false}, {"a**", "a", false, true}, {"*b?", "abbc", false, true},
	{"*b", "abc", false, false}, {"[^a-c]", "d", false, true}, {"[c-a]", "b", false, true}, {"[ab", "b", false, true},
	{`\*`, "a", false, false}, {`a\`, `a\`, false, true}, {`[\]]`, "]", false, true}, {"[]", "]", false, false},
	{"A[X-Z]", "ay", true, true}, {"A", "a", false, false},
	{strings.Repeat("a*", 200) + "b", strings.Repeat("a", 2000), false, false},
}

func TestPatternsMatch(t *testing.T) {
	for _, test := range cases {
		if got := Match([]byte(test.pattern), []byte(test.text), test.nocase); got != test.want {
			t.Errorf("Match(%q, %q) = %v", test.pattern, test.text, got)
		}
	}
}

// matchByTrying tries every length for every star.
func matchByTrying(pattern, text []byte, nocase bool) bool {
	if len(pattern) > 0 && pattern[0] == '*' {
		return matchByTrying(pattern[1:], text, nocase) || len(text) > 0 && matchByTrying(pattern, text[1:], nocase)
	}
	if len(text) == 0 {
		return len(pattern) == 0
	}
	rest, ok := matchItem(pattern, text[0], nocase)
	return ok && matchByTrying(rest, text[1:], nocase)
}

func FuzzMatch(f *testing.F) {
	for _, test := range cases {
		f.Add([]byte(test.pattern), []byte(test.text), test.nocase)
	}
	f.Fuzz(func(t *testing.T, pattern, text []byte, nocase bool) {
		got := Match(pattern, text, nocase)
		if len(text) > 0 && len(pattern)+len(text) < 20 && got != matchByTrying(pattern, text, nocase) {
			t.Errorf("Match(%q, %q) = %v", pattern, text, got)
		}
	})
}

func TestRandomPatternsSelectWhatRedisSelects(t *testing.T) {
	redis, random := testkit.Dial(t, testkit.StartRedis(t).Addr()), testkit.Rand(t)
	word := func(alphabet string, length int) string {
		text := make([]byte, length)
		for i := range text {
			text[i] = alphabet[random.IntN(len(alphabet))]
		}
		return string(text)
	}
	keys := map[string]bool{}
	for range 100 {
		key := word(`aabc]^-\*`, random.IntN(4))
		keys[key] = true
		redis.Do("SET", key, "")
	}
	for range 2000 {
		pattern := word(`aabc**?[[]]^-\`, 2+random.IntN(6))
		selected := redis.Do("KEYS", pattern)
		for key := range keys {
			if want := strings.Contains(selected, fmt.Sprintf("%q", key)); Match([]byte(pattern), []byte(key), false) != want {
				t.Fatalf("%q against %q: Redis says %v", pattern, key, want)
			}
		}
	}
}
