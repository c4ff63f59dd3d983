package storage

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"warmfront/internal/test/difftest"
	"warmfront/internal/test/testkit"
)

// everyType makes a key of each type and encoding. The samples in testdata were
// written from it, so it must not change.
const everyType = `
SET text hello
SET number -12345
SET long aaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa
SET "bin\x00\r\n" "\xff\r\n*1\r\n"
SET "" ""
SET timed v PXAT 99999999999999
SETBIT bits 100 1
PFADD sketch a b c
GEOADD places 13.361389 38.115556 palermo
RPUSH list a 1 -5000 b
HSET hash f v n 7
HSET bighash f xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx
SADD ints 1 -70000 5000000000
SADD set a b 3
ZADD zset 1.5 a -inf b 3 c
ZADD bigzset 0.1 xxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxxx
PEXPIREAT zset 99999999999999
XADD stream 1-1 f v
XADD stream 2-1 f w
XADD stream 3-1 g x h y
XGROUP CREATE stream readers 0
XREADGROUP GROUP readers alice COUNT 2 STREAMS stream >
XACK stream readers 1-1
XGROUP CREATECONSUMER stream readers bob
XDEL stream 3-1
XGROUP CREATE emptystream waiting $ MKSTREAM
FUNCTION LOAD "#!lua name=lib\nredis.register_function('echo', function(keys, args) return args[1] end)"
SELECT 3
SET text other
SELECT 15
RPUSH last x
SELECT 0`

func apply(t *testing.T, p peer, script string) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(script)) {
		words, err := testkit.Words(strings.TrimSpace(line))
		must(t, err)
		if reply := p.Value(words...); reply.IsError() {
			t.Fatalf("%s: %s", line, reply.Str)
		}
	}
}

// fill adds to everyType collections too large for one packed block.
func fill(t *testing.T, p peer) {
	t.Helper()
	apply(t, p, everyType)
	addLargeValues(t, p)
}

func addLargeValues(t *testing.T, p peer) {
	t.Helper()
	const script = `for i = 1, 1500 do
		local m = 'member' .. i
		redis.call('rpush', 'L', m) redis.call('sadd', 'S', m) redis.call('hset', 'H', m, i)
		redis.call('zadd', 'Z', i / 7, m) redis.call('xadd', 'X', i .. '-0', 'f', m)
	end`
	if reply := p.Do("EVAL", script, "0"); reply != "nil" {
		t.Fatal(reply)
	}
}

// streamClocks matches what legitimately differs between copies of a stream.
// Redis's replicas and logs do not carry a group's count of entries read.
var streamClocks = regexp.MustCompile(`"(seen-time|entries-read|lag|radix-tree-\w+)" \w+| \d{13}\b`)

// contents describes all of a server's data, a line per key.
func contents(t *testing.T, p peer) []string {
	t.Helper()
	c := testkit.Dial(t, p.addr)
	defer c.Close()
	lines := []string{c.Do("FUNCTION", "LIST", "WITHCODE")}
	for db := range 16 {
		c.Do("SELECT", strconv.Itoa(db))
		for _, name := range c.Value("KEYS", "*").Elems {
			key := string(name.Str)
			lines = append(lines, fmt.Sprintf("%d %q until %s = %s", db, key, c.Do("PEXPIRETIME", key), valueOf(c, key)))
		}
	}
	slices.Sort(lines)
	return lines
}

func valueOf(c *testkit.Client, key string) string {
	switch c.Do("TYPE", key) {
	case "list":
		return c.Do("LRANGE", key, "0", "-1")
	case "set":
		return testkit.Render(difftest.Sorted(c.Value("SMEMBERS", key), 1))
	case "hash":
		return testkit.Render(difftest.Sorted(c.Value("HGETALL", key), 2))
	case "zset":
		return c.Do("ZRANGE", key, "0", "-1", "WITHSCORES")
	case "stream":
		return streamClocks.ReplaceAllString(c.Do("XINFO", "STREAM", key, "FULL", "COUNT", "0"), "")
	}
	return c.Do("GET", key)
}

func expectContents(t *testing.T, p peer, want []string) {
	t.Helper()
	expectLines(t, p, contents(t, p), want)
}

func expectLines(t *testing.T, p peer, got, want []string) {
	t.Helper()
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Fatalf("%s differs:\n got %.1500s\nwant %.1500s", p.addr, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		t.Fatalf("%s has %d keys, want %d", p.addr, len(got)-1, len(want)-1)
	}
}

// churn lists writes, most of which must not be repeated as they were sent. A #
// stands for a small random number.
var churn = strings.Split(strings.TrimSpace(`
SET s# v# EX 10000#
SETEX s# 10000 v
GETEX s# PX 10000000
EXPIRE h# 10000
PERSIST h#
INCR n#
INCRBYFLOAT f# 0.#
HINCRBYFLOAT h# f# 1.#
APPEND s# x
DEL s# l#
RPUSH l# a# b# c
BLPOP l# 0.002
BLMOVE l# l# LEFT RIGHT 0.002
LMPOP 2 l# l# LEFT COUNT 2
SADD set# m# # #
SPOP set#
SPOP set# 2
SUNIONSTORE set# set# set#
ZINCRBY z# 0.# m#
BZPOPMIN z# 0.002
XADD x# MAXLEN ~ 20 * f v#
XGROUP CREATE x# g 0 MKSTREAM
XREADGROUP GROUP g c# COUNT 2 STREAMS x# >
XAUTOCLAIM x# g c# 0 0 COUNT 1
PFADD p# # #
MOVE s# 1
COPY h# h# DB 2 REPLACE
PUBLISH news #
EVAL redis.call('set','s#',math.random())redis.call('incr','n#') 0`), "\n")

// writer sends random writes on a connection of its own.
type writer struct {
	client *testkit.Client
	random *rand.Rand
	sent   atomic.Int64
}

func newWriter(t *testing.T, p peer) *writer {
	t.Helper()
	return &writer{client: testkit.Dial(t, p.addr), random: testkit.Rand(t)}
}

func (w *writer) step() error {
	lines := []string{churn[w.random.IntN(len(churn))]}
	if w.random.IntN(10) == 0 {
		lines = []string{"MULTI", lines[0], "SELECT " + strconv.Itoa(w.random.IntN(3)), "INCR n#", "EXEC"}
	}
	for _, line := range lines {
		for strings.Contains(line, "#") {
			line = strings.Replace(line, "#", strconv.Itoa(w.random.IntN(4)), 1)
		}
		if _, err := w.client.Try(strings.Fields(line)...); err != nil {
			return err
		}
	}
	w.sent.Add(1)
	return nil
}

func (w *writer) write(t *testing.T, count int) {
	t.Helper()
	for range count {
		must(t, w.step())
	}
}

// repeat calls step on a goroutine until stop is called or the test ends.
func repeat(t *testing.T, step func() error) (stop func()) {
	t.Helper()
	var stopped atomic.Bool
	var running sync.WaitGroup
	running.Go(func() {
		for !stopped.Load() {
			if err := step(); err != nil {
				t.Error(err)
				return
			}
		}
	})
	stop = func() {
		stopped.Store(true)
		running.Wait()
	}
	t.Cleanup(stop)
	return stop
}

// awaitMore waits until the writer, running elsewhere, has sent count more writes.
func (w *writer) awaitMore(t *testing.T, count int64) {
	t.Helper()
	target := w.sent.Load() + count
	testkit.Eventually(t, "more writes", func() bool { return w.sent.Load() >= target })
}
