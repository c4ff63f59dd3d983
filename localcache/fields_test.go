package localcache_test

import (
	"testing"
	"time"
)

// The simulated shard's clock has nothing to do with the local engine's, or with the real one.
func TestACopyOfAHashEndsWithItsFirstField(t *testing.T) {
	for _, filler := range []int{0, 3000} { // the larger is decoded off the loop
		b := newBench(t, 1, everyKeyHot...)
		b.shard.silent = true // so that only the copy's own deadline can end it
		for i := range filler {
			b.direct(numbered("HSET hash filler", i) + " v")
		}
		b.direct("HSETEX hash EX 9 FIELDS 1 late 2")
		b.direct("HSETEX hash EX 5 FIELDS 1 early 1")
		b.heat("HGET hash early")
		b.pass(4 * time.Second)
		b.expect("HMGET hash early late", `["1" "2"]`, fromCopy)
		b.pass(time.Second)
		b.heat("HGET hash late")
		b.pass(2 * time.Second)
		b.expect("HMGET hash early late", `[nil "2"]`, fromCopy)
	}
}

func TestNoReadSeesAFieldAfterItsDeadline(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.shard.silent = true
	b.direct("HSET hash kept v")
	b.direct("HSETEX hash PX 300 FIELDS 1 brief v")
	deadline := b.now + int64(301*time.Millisecond)
	b.expect("HLEN hash", "2", fromCopy)
	for b.now < deadline {
		b.clients[0].do("HLEN hash")
		b.pass(100 * time.Microsecond)
	}
	if reply, _ := b.clients[0].do("HLEN hash"); reply != "1" {
		t.Errorf("HLEN gave %s", reply)
	}
}

func TestAHashWithAFieldThatIsDueIsForwarded(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("HSET hash kept v")
	b.direct("HSETEX hash PX 1 FIELDS 1 due v")
	b.shard.engine.SetPaused(true) // so that the field stays in the DUMP
	b.pass(time.Second)
	b.repeat(100, 1500*time.Millisecond, func(i int) { b.load(i, "HGET hash due") })
	b.expect("HGET hash due", "nil", fromShard)
	b.expectStatus("hash", "its fields expire")
}

func TestAShardThatRefusesHPTTLKeepsOnlyItsHashesWithDeadlines(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("HSET plain f v")
	b.direct("HSETEX timed EX 900 FIELDS 1 f v")
	b.shard.refuse("HPTTL", "NOPERM this user has no permissions to run the command")
	b.repeat(100, 2*time.Second, func(i int) { b.load(i, "HGET timed f") })
	b.expect("HGET timed f", `"v"`, fromShard)
	b.expect("HGET plain f", `"v"`, fromCopy)
	b.expectStatus("timed", "refused HPTTL")
}
