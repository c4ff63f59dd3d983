package hottier

import (
	"slices"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

func TestACopyAnswersAsItsShardsVersionDoesOrNotAtAll(t *testing.T) {
	t.Parallel()
	always := []string{
		"GETRANGE string 1 2", "BITCOUNT string", "LRANGE list 0 -1", "SISMEMBER set a", "ZCOUNT small (0 +inf",
		"ZSCORE small a", "ZSCORE large a", "ZRANGE small 0 -1 WITHSCORES", "ZREVRANGEBYSCORE large 9 -1 WITHSCORES LIMIT 1 9",
	}
	exact := []string{
		"BITCOUNT string 0 1 BIT", "BITCOUNT missing x y", "BITPOS string 1", "GETRANGE string 0 -100", "LPOS list a", "LRANGE list 0 x",
		"GEOPOS geo a", "ZCOUNT small 0x1 +inf", `ZCOUNT small " 1" +inf`,
	}
	const withScore, negativeOffset = "ZRANK small a WITHSCORE", "ZRANGEBYSCORE large 0 9 LIMIT -1 2"
	never := []string{"BITCOUNT string 1", "GEOSEARCH geo BYPOLYGON 3 12 37 14 37 13 39"}
	level74 := func(t testing.TB, _ ...string) string { return stack.Storage(t, "--command-level", "7.4") }
	for name, c := range map[string]struct {
		kind  stack.Kind
		local []string
	}{
		"storage 7.0": {stack.Storage, append([]string{negativeOffset}, exact...)},
		"storage 7.4": {level74, append([]string{withScore}, exact...)},
		"Redis 6.2":   {stack.Stock(testkit.Redis62), nil},
		"Redis 7.0":   {stack.Redis, append([]string{negativeOffset}, exact...)},
		"Redis 8":     {stack.Stock(testkit.Redis8), append([]string{withScore}, exact...)},
		"Valkey 9":    {stack.Stock(testkit.Valkey9), []string{withScore}},
	} {
		t.Run(name, func(t *testing.T) {
			shard := c.kind(t)
			front, direct := testkit.Dial(t, stack.Proxy(t, []string{shard}, everyKeyHot()...)), testkit.Dial(t, shard)
			for _, line := range []string{
				"SET string text", "RPUSH list a b", "SADD set a", "GEOADD geo 13 38 a", "ZADD small 0.1 a -0 b 1e23 c 2 d",
				"ZADD large 3 " + strings.Repeat("x", 100) + " 0.001597726249149456 a -0 b 2 c",
			} {
				do(t, front, line)
			}
			for _, line := range slices.Concat(always, c.local) {
				awaitLocal(t, front, line, do(t, direct, line))
			}
			for _, line := range slices.Concat(exact, never, []string{withScore, negativeOffset}) {
				if !slices.Contains(c.local, line) && hitsOf(t, front, line, do(t, direct, line)) > 0 {
					t.Errorf("%s was answered locally", line)
				}
			}
		})
	}
}
