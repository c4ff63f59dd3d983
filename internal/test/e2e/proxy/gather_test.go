package proxy

import (
	"fmt"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestAGatheredResultReplacesItsTarget(t *testing.T) {
	play(t, `
		x> SADD a:s 1 2 3 => 3
		x> ZADD b:z 5 2 6 3 7 4 => 3
		x> SET c:out old EX 1000 => OK
		x> ZINTERSTORE c:out 2 a:s b:z WEIGHTS 10 1 => 2
		s2> ZRANGE c:out 0 -1 WITHSCORES => ["2" "15" "3" "16"]
		x> TTL c:out => -1
		x> SINTERSTORE c:out a:s b:z => -WRONGTYPE ...
		x> ZCARD c:out => 2
		x> SINTERSTORE c:out a:s b:none => 0
		x> EXISTS c:out => 0

		# A stored result wakes those who wait for it.
		y> BZPOPMAX c:out 0
		s2? blocked_clients => 1
		x> ZRANGESTORE c:out b:z 0 0 => 1
		y< => ["c:out" "2" "5"]

		x> PEXPIRE a:s 1000000 => 1
		x> COPY a:s b:z => 0
		x> COPY a:s b:z DB 1 => 1
		x> SELECT 1 => OK
		x> PERSIST b:z => 1
		y> TYPE b:z => zset`)
}

func TestGatheringStopsAtItsLimit(t *testing.T) {
	const refused = " => -ERR the operands of ... larger than gather-max-size; ..."
	eachFleet(t, func(_ *testing.T, f *fleet) {
		f.Play(`
			x> MSET a:k ` + strings.Repeat("x", 40_000) + ` b:k ` + strings.Repeat("y", 40_000) + ` c:out kept => OK
			x> BITOP AND c:out a:k b:k` + refused + `
			x> SUNION ` + numbered("a:", 300) + ` b:s` + refused + `
			x> RPUSH a:ids ` + numbered("", 300) + ` => 300
			x> SORT a:ids BY w* STORE c:out` + refused + `
			x> GET c:out => "kept"
			x> SETRANGE a:k 100000 x => 100001
			x> COPY a:k b:copy` + refused + `
			x> BITOP NOT a:out a:k => 100001
			x> CONFIG SET gather-max-size 1mb => OK
			x> BITOP AND c:out a:k b:k => 100001`)
	}, "--gather-max-size", "64kb")
}

// Each of these takes most of the limit, so they must wait for one another.
func TestGatheringsThatTogetherPassTheLimitAllFinish(t *testing.T) {
	eachFleet(t, func(t *testing.T, f *fleet) {
		f.Play(`x> MSET a:k ` + strings.Repeat("x", 20_000) + ` b:k ` + strings.Repeat("y", 20_000) + ` => OK`)
		var clients []*testkit.Client
		for i := range 20 {
			c := testkit.Dial(t, f.addr)
			c.SendRaw("SINTER a:k b:k\r\nBITOP OR c:out a:k b:k\r\n")
			if i%4 == 0 {
				c.Close()
			} else {
				clients = append(clients, c)
			}
		}
		for _, c := range clients {
			c.ExpectNext("-WRONGTYPE ...")
			c.ExpectNext("20000")
		}
	}, "--gather-max-size", "64kb")
}

func TestSortPatternsFindTheirKeysOnEveryShard(t *testing.T) {
	play(t, `
		x> RPUSH a:ids a:1 b:2 c:3 b:4 => 4
		x> MSET a:1:w 30 b:2:w 10 c:3:w 20 => OK
		x> HSET c:3:h name three => 1
		x> SORT a:ids BY *:w GET # GET *:h->name => ["b:4" nil "b:2" nil "c:3" "three" "a:1" nil]
		x> SORT_RO a:ids BY *:w DESC LIMIT 0 2 => ["a:1" "c:3"]
		x> SORT a:ids BY nosort GET *:w STORE b:out => 4
		x> LRANGE b:out 0 -1 => ["30" "10" "20" ""]

		# Nothing can be gathered inside a transaction, so there the pattern must be on one shard.
		x> MULTI => OK
		x> SORT a:ids BY *:w => QUEUED
		x> EXEC => -CROSSSLOT ... "*:w" matches keys on several; ...
		x> MULTI => OK
		x> SORT a:ids BY a:* GET a:* => QUEUED
		x> EXEC => [[nil nil nil nil]]`)
}

// numbered returns count words that start with prefix.
func numbered(prefix string, count int) string {
	var words strings.Builder
	for i := range count {
		fmt.Fprintf(&words, " %s%d", prefix, i)
	}
	return words.String()
}
