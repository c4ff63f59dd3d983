package collection_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/net/resp"
)

// fill returns a command that adds count elements to the key k; format spells one from its number.
func fill(name, format string, count int) string {
	var line strings.Builder
	line.WriteString(name + " k")
	for i := range count {
		fmt.Fprintf(&line, " "+format, i)
	}
	return line.String()
}

// unordered is a type whose elements can be picked and scanned.
type unordered struct {
	add, format, remove, pick, scan string
	width                           int // of an element in a scan
}

// eachUnordered runs a test on a key k with the members 0 to size-1, of each type, packed and not.
func eachUnordered(t *testing.T, size int, test func(t *testing.T, h *enginetest.Harness, u unordered)) {
	for _, u := range []unordered{
		{"SADD", "%d", "SREM", "SRANDMEMBER", "SSCAN", 1},
		{"HSET", "%d v", "HDEL", "HRANDFIELD", "HSCAN", 2},
		{"ZADD", "1.5 %d", "ZREM", "ZRANDMEMBER", "ZSCAN", 2},
	} {
		for form, limit := range map[string]int{"packed": 10000, "large": 0} {
			t.Run(u.add+"/"+form, func(t *testing.T) {
				h := enginetest.New(t)
				h.Configure(func(o *core.Options) {
					o.SetMaxIntsetEntries, o.HashMaxListpackEntries, o.ZSetMaxListpackEntries = limit, limit, limit
				})
				h.Expect(fill(u.add, u.format, size), strconv.Itoa(size))
				test(t, h, u)
			})
		}
	}
}

func TestRandomPicksAreFair(t *testing.T) {
	// Each member is expected 300 times; the bounds are over eight standard deviations away.
	const size, picks, fewest, most = 40, 12000, 150, 450
	eachUnordered(t, size, func(t *testing.T, h *enginetest.Harness, u unordered) {
		for _, count := range []int{0, 3, 30, -100} {
			tally := map[string]int{}
			for range picks / max(count, -count, 1) {
				for _, member := range pick(t, h, u, count) {
					tally[string(member.Str)]++
				}
			}
			for member := range size {
				if n := tally[strconv.Itoa(member)]; n < fewest || n > most {
					t.Errorf("with count %d, member %d came %d times in %d", count, member, n, picks)
				}
			}
		}
	})
}

// pick sends a count unless it is 0, and checks that a positive one repeats nothing.
func pick(t *testing.T, h *enginetest.Harness, u unordered, count int) []resp.Value {
	if count == 0 {
		return []resp.Value{h.Value(u.pick, "k")}
	}
	members, distinct := h.Value(u.pick, "k", strconv.Itoa(count)).Elems, map[string]bool{}
	for _, member := range members {
		distinct[string(member.Str)] = true
	}
	if len(members) != max(count, -count) || count > 0 && len(distinct) != count {
		t.Fatalf("count %d gave %d members, %d of them distinct", count, len(members), len(distinct))
	}
	return members
}

func TestAbsurdCountsAreAnsweredAtOnce(t *testing.T) {
	eachUnordered(t, 1, func(_ *testing.T, h *enginetest.Harness, u unordered) {
		tooLarge := "-" + string(core.ErrReplyTooLarge)
		h.Expect(u.pick+" k 9223372036854775807", `["0"]`)
		h.Expect(u.pick+" k -9223372036854775807", tooLarge)
		h.Expect(u.pick+" missing -9223372036854775807", "[]")
		h.Configure(func(o *core.Options) { o.MaxReply = int64(len("*2\r\n$1\r\n0\r\n$1\r\n0\r\n")) })
		h.Expect(u.pick+" k -2", `["0" "0"]`)
		h.Expect(u.pick+" k -3", tooLarge)
	})
}

func TestAScanFindsEveryLastingMemberWhileOthersGo(t *testing.T) {
	const size, lasting = 1000, 100
	eachUnordered(t, size, func(t *testing.T, h *enginetest.Harness, u unordered) {
		seen, last := map[string]bool{}, size-1
		for cursor, started := "0", false; cursor != "0" || !started; started = true {
			reply := h.Value(u.scan, "k", cursor, "COUNT", "7")
			cursor = string(reply.Elems[0].Str)
			for i := 0; i < len(reply.Elems[1].Elems); i += u.width {
				seen[string(reply.Elems[1].Elems[i].Str)] = true
			}
			for stop := max(last-30, lasting); last >= stop; last-- {
				h.Expect(u.remove+" k "+strconv.Itoa(last), "1")
			}
		}
		for member := range lasting {
			if !seen[strconv.Itoa(member)] {
				t.Errorf("member %d was missed", member)
			}
		}
	})
}

func TestACopySharesNothingWithItsSource(t *testing.T) {
	eachUnordered(t, 200, func(_ *testing.T, h *enginetest.Harness, u unordered) {
		before := h.Do("DUMP k")
		h.Expect("COPY k copy", "1")
		h.Expect(fill(u.remove, "%d", 150), "150")
		h.Expect("DUMP copy", before)
	})
}

func TestUsualCommandsDoNotAllocate(t *testing.T) {
	for _, size := range []int{0, 10, 1000} {
		for setup, lines := range map[string][]string{
			fill("RPUSH", "e%d", size):      {"LPUSH k value", "LRANGE k 0 99", "LINDEX k 0", "LPOP k"},
			fill("HSET", "f%d v", size):     {"HSET k field value", "HINCRBY k n 1", "HGET k field", "HGETALL k", "HDEL k field n"},
			fill("SADD", "%d", size):        {"SADD k -7", "SISMEMBER k 3", "SMEMBERS k", "SREM k -7"},
			fill("SADD", "m%d", size):       {"SADD k member", "SISMEMBER k m3", "SMEMBERS k", "SREM k member"},
			fill("ZADD", "%d m%[1]d", size): {"ZADD k 2.5 m", "ZINCRBY k 1 m", "ZRANK k m", "ZRANGE k 0 99 WITHSCORES", "ZRANGEBYSCORE k (1 5", "ZREM k m"},
		} {
			h := enginetest.New(t)
			h.Do("SET other key") // an empty database would free its pages
			h.Do(setup)
			h.Engine.Hooks = core.Hooks{}
			var out resp.Writer
			var steps []func()
			for _, line := range lines {
				spec, cmd := enginetest.Command(strings.Fields(line)...)
				steps = append(steps, func() {
					if out.Buf = out.Buf[:0]; h.Engine.Exec(&h.Client, spec, cmd, &out) != core.Done {
						t.Fatalf("%s gave %q", line, out.Buf)
					}
				})
			}
			if allocations := testing.AllocsPerRun(200, func() {
				for _, step := range steps {
					step()
				}
			}); allocations > 0 {
				t.Errorf("%q on %d elements: %v allocations", lines, size, allocations)
			}
		}
	}
}
