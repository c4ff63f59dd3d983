package adopted

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
)

// The vectors are not Jedis's own output. They come from a separate model of its rule
// in Python, with signed hashes and libstdc++'s MurmurHash64A. A line has the hash,
// labels and tag, and then the shard of each key.
func TestJedisPlacementMatchesItsVectors(t *testing.T) {
	servers := []Server{{"a", 1, 0}, {"b", 3, 1}, {"c", 2, 2}}
	for line := range strings.FieldsSeq(testkit.ReadFile(t, "testdata/jedis.txt")) {
		fields := strings.Split(line, ",")
		rule, err := New(config.PlaceJedis, config.Hashing{Hash: config.Hash(fields[0]), JedisLabels: config.JedisLabels(fields[1]), Tag: fields[2]}, servers)
		if err != nil {
			t.Fatal(err)
		}
		var got string
		for n := range len(fields[3]) {
			key := fmt.Appendf(nil, "%s%s{%d}%d", strings.Repeat("é", n%9), strings.Repeat("k", n%5), n%7, n)
			got += servers[rule.Place(rule.Tag(key))].Name
		}
		if got != fields[3] {
			t.Errorf("%s\n got %s", line, got)
		}
	}
}

func TestTheJedisTagIsTheMatchOfItsPattern(t *testing.T) {
	pattern, random := regexp.MustCompile(`\{([^\n\r\x{85}\x{2028}\x{2029}]+?)\}`), testkit.Rand(t)
	pieces := []string{"{", "{", "}", "}", "a", "é", "\n", "\u2028"}
	for range 5000 {
		var key string
		for range random.IntN(9) {
			key += pieces[random.IntN(len(pieces))]
		}
		want := key
		if match := pattern.FindStringSubmatch(key); match != nil {
			want = match[1]
		}
		if got := string(jedisTag([]byte(key))); got != want {
			t.Fatalf("the tag of %q is %q, want %q", key, got, want)
		}
	}
}
