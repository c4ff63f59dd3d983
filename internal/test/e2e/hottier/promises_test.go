package hottier

import (
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// deafProxy is a proxy over two shards. The tracking link of the reader's loop to the
// first shard can be silenced, while every other link goes on working.
type deafProxy struct {
	reader, writer *testkit.Client // on different loops
	direct         *testkit.Client // to the first shard
	tracking       *testkit.Relay
	// names fills in KEY and NEAR, which are on the first shard, and FAR, which is not.
	names *strings.Replacer
	last  string // what run was last given
}

func startDeafProxy(t *testing.T, kind stack.Kind, flags ...string) *deafProxy {
	shards := kind.Shards(t, 2)
	front := testkit.StartRelay(t, shards[0])
	addr := stack.Proxy(t, []string{front.Addr(), shards[1]}, everyKeyHot(flags...)...)
	p := &deafProxy{reader: testkit.Dial(t, addr), writer: testkit.Dial(t, addr), direct: testkit.Dial(t, shards[0]), tracking: testkit.StartRelay(t, shards[0])}
	keys := stack.KeysByShard(t, addr, shards, "k")
	p.names = strings.NewReplacer("KEY", keys[0], "NEAR", "{"+keys[0]+"}near", "FAR", keys[1])

	p.reader.Expect("DEL "+keys[0], "0") // opens the link for forwarding
	front.Retarget(p.tracking.Addr())
	awaitLocal(t, p.reader, "GET "+keys[0], "nil")
	front.Retarget(shards[0])
	return p
}

func (p *deafProxy) run(t *testing.T, c *testkit.Client, lines string) {
	t.Helper()
	p.last = lines
	for line := range strings.SplitSeq(p.names.Replace(lines), "; ") {
		if reply := do(t, c, line); strings.HasPrefix(reply, "-") {
			t.Fatalf("%s gave %s", line, reply)
		}
	}
}

// copyThenSilence leaves the reader with a copy of which it will hear nothing more.
func (p *deafProxy) copyThenSilence(t *testing.T, read string) {
	t.Helper()
	read = p.names.Replace(read)
	awaitLocal(t, p.reader, read, do(t, p.direct, read))
	p.tracking.Silence()
}

// expectFresh checks that the reader agrees with the shard. The tracking link stays
// silent until the proxy has decided what to do with the read.
func (p *deafProxy) expectFresh(t *testing.T, read string) {
	t.Helper()
	decisions := func() int { return counter(t, p.writer, "hot_hits", "hot_misses", "hot_barriers", "hot_fills") }
	read, before := p.names.Replace(read), decisions()
	p.reader.Send(strings.Fields(read)...)
	testkit.Eventually(t, "the read to be judged", func() bool { return decisions() > before })
	p.tracking.Resume()
	if got, want := p.reader.Receive(), do(t, p.direct, read); got != want {
		t.Errorf("after %s, %s gave %s, but the shard has %s", p.last, read, got, want)
	}
}

func TestAWriteByAnyRouteIsSeenOnAnotherLoopWithoutItsInvalidation(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := startDeafProxy(t, kind, "--hot-max-stale", "1h")
		for _, c := range []struct{ setup, write, read string }{
			{"SET KEY old", "SET KEY new", "GET KEY"},
			{"SET KEY old", "SET KEY new", "MGET KEY"},
			{"SET KEY old", "MSET FAR 1 KEY new", "GET KEY"},
			{"SET KEY old", "DEL FAR KEY", "GET KEY"},
			{"SET KEY old", "GETEX KEY PXAT 1", "GET KEY"},
			{"SET KEY a", "BITFIELD KEY OVERFLOW FAIL SET u8 64 -1", "STRLEN KEY"},
			{"SET KEY a", "MULTI; BITFIELD KEY overflow fail INCRBY u8 64 999; EXEC", "STRLEN KEY"},
			{"SET NEAR new", "RENAME NEAR KEY", "GET KEY"},
			{"SET KEY old", "RENAME KEY NEAR", "GET KEY"},
			{"SET KEY old", "MOVE KEY 1", "GET KEY"},
			{"SELECT 1; SET KEY new", "COPY KEY KEY DB 0; SELECT 0", "GET KEY"},
			{"SADD FAR a", "SUNIONSTORE KEY FAR", "SCARD KEY"},
			{"RPUSH NEAR 2 1", "SORT NEAR STORE KEY", "LLEN KEY"},
			{"RPUSH KEY a b", "BLPOP KEY 0", "LLEN KEY"},
			{"RPUSH NEAR a", "BLMOVE NEAR KEY LEFT LEFT 0", "LLEN KEY"},
			{"HSET KEY f old", "MULTI; HSET KEY f new; EXEC", "HGET KEY f"},
			{"ZADD KEY 1 a", "WATCH KEY; MULTI; ZINCRBY KEY 1 a; EXEC", "ZSCORE KEY a"},
			{"SET KEY old", `EVAL "redis.call('SET', ARGV[1], 'new')" 1 NEAR KEY`, "GET KEY"},
			{"SET KEY old", `MULTI; EVAL "redis.call('DEL', ARGV[1])" 1 NEAR KEY; EXEC`, "GET KEY"},
			{"SET KEY old", "FLUSHDB", "GET KEY"},
			{"SET KEY old", "FLUSHALL ASYNC", "GET KEY"},
			{"SET KEY old", "SWAPDB 0 1", "GET KEY"},
			{"SET KEY old", "MULTI; SWAPDB 1 0; EXEC", "GET KEY"},
		} {
			p.run(t, p.writer, "FLUSHALL; "+c.setup)
			p.copyThenSilence(t, c.read)
			p.run(t, p.writer, c.write)
			p.expectFresh(t, c.read)
		}
	})
}

func TestAConnectionNeverGoesBackToAnOlderCopy(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := startDeafProxy(t, kind, "--hot-max-stale", "1h")
		for _, look := range []string{"MULTI; GET KEY; EXEC", "EXISTS KEY FAR", "LCS KEY NEAR", `EVAL_RO "return redis.call('GET', ARGV[1])" 1 NEAR KEY`} {
			p.run(t, p.writer, "SET KEY old")
			p.copyThenSilence(t, "GET KEY")
			p.run(t, p.direct, "SET KEY new")
			p.reader.Expect(p.names.Replace("GET KEY"), `"old"`) // as hot-max-stale allows
			p.run(t, p.reader, look)
			p.expectFresh(t, "GET KEY")
		}
	})
}

// An older value would let EXEC overwrite a write that the client never saw.
func TestReadsUnderWatchAreAsNewAsTheWatch(t *testing.T) {
	t.Parallel()
	p := startDeafProxy(t, stack.Storage, "--hot-max-stale", "1h")
	p.tracking.Silence()
	p.run(t, p.direct, "SET KEY new")
	p.run(t, p.reader, "WATCH KEY")
	p.reader.Expect(p.names.Replace("GET KEY"), `"new"`)
	p.reader.Expect(p.names.Replace("MGET KEY"), `["new"]`)
}

func TestAWriteMadeElsewhereIsSeenInTimeOnASilentLink(t *testing.T) {
	t.Parallel()
	const maxStale = 100 * time.Millisecond
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := startDeafProxy(t, kind, "--hot-max-stale", maxStale.String())
		read := p.names.Replace("GET KEY")
		p.copyThenSilence(t, read)
		p.run(t, p.direct, "SET KEY new")
		time.Sleep(maxStale)
		if hits := hitsOf(t, p.reader, read, `"new"`); hits > 0 {
			t.Error("a copy answered, although the link is silent")
		}
		p.tracking.Resume()
		awaitLocal(t, p.reader, read, `"new"`)
	})
}

func TestAWriteMadeElsewhereIsSeenOnceItIsAnnouncedOrTheLinkIsLost(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := startDeafProxy(t, kind, "--hot-max-stale", "1h")
		read := p.names.Replace("GET KEY")
		for _, write := range []string{"SET KEY 1", "FLUSHALL", "SET KEY 2"} {
			p.run(t, p.direct, write)
			p.reader.Await(read, do(t, p.direct, read))
			awaitLocal(t, p.reader, read, do(t, p.direct, read))
		}
		if n := counter(t, p.reader, "hot_invalidations"); n < 3 {
			t.Errorf("INFO counts %d invalidations", n)
		}
		p.tracking.Silence()
		p.run(t, p.direct, "SET KEY 3")
		p.tracking.Cut()
		p.reader.Await(read, `"3"`)
	})
}

func TestACopyEndsWithItsTTLThoughNothingIsAnnounced(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		p := startDeafProxy(t, kind, "--hot-max-stale", "1h")
		// A busy machine may need longer than the TTL to make the copy.
		for ttl, copied := 200, false; !copied; ttl *= 2 {
			p.run(t, p.writer, "SET KEY v PX "+strconv.Itoa(ttl))
			hits := counter(t, p.reader, "hot_hits")
			copied = do(t, p.reader, p.names.Replace("GET KEY")) == `"v"` && counter(t, p.reader, "hot_hits") > hits
		}
		p.tracking.Silence()
		p.direct.Await(p.names.Replace("EXISTS KEY"), "0")
		p.expectFresh(t, "GET KEY")
	})
}

func TestAPipelineSeesItsOwnWritesInOrder(t *testing.T) {
	t.Parallel()
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		for _, maxStale := range []string{"0", "250ms"} {
			c := testkit.Dial(t, stack.Proxy(t, kind.Shards(t, 2), everyKeyHot("--hot-max-stale", maxStale)...))
			c.Expect("SET n 0", "OK")
			random, n := testkit.Rand(t), 0
			for range 200 {
				var batch []byte
				var want []string
				for range 1 + random.IntN(20) {
					value := strconv.Quote(strconv.Itoa(n))
					switch choice := random.IntN(20); {
					case choice == 0:
						n++
						batch, want = resp.AppendStrings(batch, "INCR", "n"), append(want, strconv.Itoa(n))
					case choice == 1:
						n++
						batch, want = resp.AppendStrings(batch, "EVAL", "return redis.call('INCR', 'n')", "1", "{n}"), append(want, strconv.Itoa(n))
					case choice < 8:
						batch, want = resp.AppendStrings(batch, "MGET", "n", "none", "n"), append(want, "["+value+" nil "+value+"]")
					default:
						batch, want = resp.AppendStrings(batch, "GET", "n"), append(want, value)
					}
				}
				c.SendRaw(string(batch))
				for _, reply := range want {
					c.ExpectNext(reply)
				}
			}
			if hits := counter(t, c, "hot_hits"); hits < 200 {
				t.Errorf("only %d reads were local", hits)
			}
		}
	})
}
