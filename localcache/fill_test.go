package localcache_test

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// burst sends a read from many connections at once, and checks that copies answer all.
func (b *bench) burst(line, want string) {
	b.t.Helper()
	var reads []*operation
	for range 200 {
		reads = append(reads, b.loops[0].connect().send(line))
	}
	for _, read := range reads {
		if got, local := read.await(); got != want || !local {
			b.t.Fatalf("%s gave %s (local: %v), want %s from a copy", line, got, local, want)
		}
	}
}

func TestMissesOnARewrittenOrExpiredKeyShareOneFill(t *testing.T) {
	b := newBench(t, 1)
	b.heat("GET k")
	for _, c := range []struct{ write, want string }{{"SET k new", `"new"`}, {"SET k brief PX 50", `"brief"`}, {"PERSIST other", "nil"}} {
		b.direct(c.write)
		b.pass(30 * time.Millisecond)
		clear(b.shard.commands)
		if b.burst("GET k", c.want); b.shard.commands["GETRANGE"] != 1 || b.shard.total() > 3 {
			t.Errorf("after %s the shard got %v", c.write, b.shard.commands)
		}
	}
}

func TestStrictReadsShareOneBarrier(t *testing.T) {
	b := newBench(t, 1, "--hot-max-stale", "0")
	b.heat("GET k")
	clear(b.shard.commands)
	if b.burst("GET k", "nil"); b.shard.commands["PING"] != 1 || b.shard.total() != 1 {
		t.Errorf("the shard got %v", b.shard.commands)
	}
}

func TestBarriersComeAheadOfNeedAndOnlyOnDemand(t *testing.T) {
	b := newBench(t, 1)
	b.heat("GET k")
	clear(b.shard.commands)
	b.repeat(1000, time.Second, func(int) {
		if b.clients[0].send("GET k").reply == nil {
			t.Fatal("a read had to wait")
		}
	})
	busy := b.shard.total()
	if b.pass(5 * time.Second); busy > 8 || b.shard.total() != busy {
		t.Errorf("%d commands in a busy second, and %v after five idle ones", busy, b.shard.commands)
	}
}

func TestReadsLeaveASilentLinkAndReturnToIt(t *testing.T) {
	b := newBench(t, 1)
	b.heat("GET k")
	b.shard.conns[0].silence(5*time.Second, false)
	b.direct("SET k new")
	b.pass(250 * time.Millisecond)
	for _, limit := range []time.Duration{700 * time.Millisecond, time.Millisecond} {
		start := b.now
		if b.expect("GET k", `"new"`, fromShard); time.Duration(b.now-start) > limit {
			t.Errorf("a read took %v of simulated time", time.Duration(b.now-start))
		}
	}
	b.pass(5 * time.Second)
	b.expect("GET k", `"new"`, fromCopy)
}

func TestAValueOverTheCeilingIsNotFetched(t *testing.T) {
	const ceiling = 64 << 10
	b := newBench(t, 1, append(everyKeyHot, "--hot-max-value", "64kb")...)
	b.shard.rewrite = func(args []string, reply []byte) []byte {
		if len(reply) > ceiling {
			t.Errorf("%v fetched %d bytes", args, len(reply))
		}
		return reply
	}
	b.fillKeys("string", 1, 2*ceiling)
	b.fillKeys("fits", 1, ceiling/2)
	for i := range 5000 {
		b.shard.exec(0, []string{"HSET", "hash", numbered("field", i), numbered("value", i)})
	}
	b.expect("STRLEN fits0", "32768", fromCopy)
	for line, key := range map[string]string{"STRLEN string0": "string0", "HLEN hash": "hash", "HLEN string0": "string0"} {
		b.heat(line)
		b.expect(line, "...", fromShard)
		b.expectStatus(key, "larger than hot-max-value")
	}
	if b.shard.commands["MEMORY"] > 4 || b.shard.commands["DUMP"] > 0 {
		t.Errorf("the shard got %v", b.shard.commands)
	}
}

func TestAValueThatASampleUnderestimatesIsFetchedOnce(t *testing.T) {
	b := newBench(t, 1, append(everyKeyHot, "--hot-max-value", "4kb")...)
	b.shard.rewrite = func(args []string, reply []byte) []byte {
		if args[0] == "MEMORY" && !slices.Contains(args, "SAMPLES") {
			return []byte(":100\r\n")
		}
		return reply
	}
	b.shard.exec(0, []string{"RPUSH", "compressible", "a", strings.Repeat("v", 100_000)})
	for range 2000 {
		b.shard.exec(0, []string{"RPUSH", "random", numbered("", b.random.Int())})
	}
	b.repeat(10, 20*time.Second, func(int) {
		b.expect("LLEN compressible", "2", fromShard)
		b.expect("LLEN random", "2000", fromShard)
	})
	if b.shard.commands["DUMP"] != 2 {
		t.Errorf("the shard got %v", b.shard.commands)
	}
}

func TestOnlyLargeValuesAreDecodedOffTheLoop(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("SADD small a")
	for i := range 5000 {
		b.direct(numbered("SADD large member", i))
	}
	b.expect("SCARD small", "1", fromCopy)
	afterSmall := b.loops[0].offLoop
	if b.expect("SCARD large", "5000", fromCopy); afterSmall != 0 || b.loops[0].offLoop != 1 {
		t.Errorf("decodings off the loop: %d after the small set, %d after the large", afterSmall, b.loops[0].offLoop)
	}
}

func TestAStreamIsForwarded(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("XADD k 1-1 f v")
	b.expect("TYPE k", "stream", fromShard)
	b.expectStatus("k", "its type, stream, is not copied")
}

func TestAKeyReadOnlyLocallyIsTouched(t *testing.T) {
	b := newBench(t, 1, everyKeyHot...)
	b.direct("SET k v")
	b.repeat(10, 45*time.Second, func(int) {
		b.expect("GET k", `"v"`, fromCopy)
		b.expect("GET missing", "nil", fromCopy)
	})
	if idle := b.direct("OBJECT IDLETIME k"); len(idle) != 1 || b.shard.commands["TOUCH"] != 4 {
		t.Errorf("the key has been idle for %s seconds, and the shard got %v", idle, b.shard.commands)
	}
	if b.pass(50 * time.Second); b.shard.commands["TOUCH"] != 5 {
		t.Errorf("once it was no longer read, the shard got %v", b.shard.commands)
	}
}
