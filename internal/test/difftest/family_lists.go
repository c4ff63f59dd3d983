package difftest

import (
	"math"
	"strings"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
)

// deque is a list that changes only at its ends.
const deque = "{t}deque"

// Lists generates the list commands.
func (catalog) Lists() Family {
	return Family{
		Seed: []string{"RPUSH list1 <member>...", "RPUSH '{t}list3' <member>{many}"},
		Forms: []string{
			"6x (LPUSH|RPUSH) <list> (<member>|<member>|<value>)...",
			"(LPUSH|RPUSH) <list> <member>{many}",
			"(LPUSHX|RPUSHX) <list> <member>...",
			"3x (LPOP|RPOP) <list> [<count>]",
			"LLEN <list>",
			"LINDEX <list> <index>",
			"2x LRANGE <list> <index> <index>",
			"2x LSET <list> <index> <value>",
			"2x LINSERT <list> (BEFORE|AFTER) <member> <value>",
			"LTRIM <list> <index> <index>",
			"2x LREM <list> <int> <member>",
			"3x LPOS <list> <member> [RANK <int>] [COUNT <count>] [MAXLEN <count>]",
			"RPOPLPUSH <list> <list>",
			"2x LMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT)",
			"2x LMPOP <n> <list>{n} (LEFT|RIGHT) [COUNT <count>]",
			"(BLPOP|BRPOP) <list>... <timeout>",
			"BRPOPLPUSH <list> <list> <timeout>",
			"BLMOVE <list> <list> (LEFT|RIGHT) (LEFT|RIGHT) <timeout>",
			"BLMPOP <timeout> <n> <list>{n} (LEFT|RIGHT) [COUNT <count>]",
			"OBJECT ENCODING <list>",
			"3x ((LPUSH|RPUSH) " + deque + " <link>...|(LPOP|RPOP) " + deque + " (1|2|5)|LTRIM " + deque + " 1 -2) ; OBJECT ENCODING " + deque,
		},
		Words: map[string]Word{"link": OneOf("a", "1", "hello", strings.Repeat("x", 3000))},
		Rules: map[string]Rule{
			"LPOS": {SkipOn: map[testkit.Stock]func([]string) bool{testkit.Redis62: overflowsRank, testkit.Redis70: overflowsRank}},
			"LSET": {SkipOn: map[testkit.Stock]func([]string) bool{testkit.Redis8: overflowsIndex}},
		},
	}
}

// overflowsRank spots the rank that Redis before 7.2 cannot negate.
func overflowsRank(args []string) bool { return HasWord(args, "-9223372036854775808") }

// overflowsIndex spots an index that Redis 8 cuts to 32 bits, and so overwrites an element that was not named.
func overflowsIndex(args []string) bool {
	return IntegerIn(args, 2, math.MinInt64, math.MinInt32-1) || IntegerIn(args, 2, math.MaxInt32+1, math.MaxInt64)
}

// withoutListEncoding is a View of OBJECT ENCODING for every list but deque. From Redis 7.2 a list that shrinks is a
// listpack again once it is one chunk, and an edit in its middle leaves other chunks in Warmfront than in Redis.
func withoutListEncoding(args []string, v resp.Value) resp.Value {
	if string(v.Str) == "quicklist" && args[len(args)-1] != deque {
		v.Str = []byte("listpack")
	}
	return v
}
