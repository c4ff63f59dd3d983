package localcache_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/localcache"
)

// bench is one proxy over one shard, with a client on each loop.
type bench struct {
	*world
	*simProxy
	shard   *simShard
	clients []*simClient
}

func newBench(t testing.TB, loops int, flags ...string) *bench {
	w := newWorld(t, testkit.Seed(t), 1)
	b := &bench{world: w, simProxy: w.startProxy(loops, flags...), shard: w.shards[0]}
	for _, l := range b.loops {
		b.clients = append(b.clients, l.connect())
	}
	return b
}

// everyKeyHot is the flags under which a key is copied at its first read.
var everyKeyHot = []string{"--hot-rule", `"" always`}

// load sends a command line from a connection of its own, on each loop in turn.
func (b *bench) load(i int, line string) { b.loops[i%len(b.loops)].connect().send(line) }

// heat reads until a key is hot, and a little longer.
func (b *bench) heat(line string) {
	b.repeat(1000*len(b.loops), 100*time.Millisecond, func(i int) { b.load(i, line) })
}

const fromCopy, fromShard = true, false

func (b *bench) expect(line, want string, local bool) {
	b.t.Helper()
	if got, wasLocal := b.clients[0].do(line); !testkit.Matches(got, want) || wasLocal != local {
		b.t.Fatalf("%s gave %.80s (local: %v), want %.80s (local: %v)", line, got, wasLocal, want, local)
	}
}

func (b *bench) expectStatus(key, want string) {
	b.t.Helper()
	for _, report := range b.loops[0].cache.Report() {
		if report.Key == key && strings.Contains(report.Status, want) {
			return
		}
	}
	b.t.Fatalf("the report does not say %q of %s: %v", want, key, b.loops[0].cache.Report())
}

// fillKeys sets count keys to values of one size.
func (b *bench) fillKeys(prefix string, count, size int) {
	value := strings.Repeat("v", size)
	for i := range count {
		b.shard.exec(0, []string{"SET", numbered(prefix, i), value})
	}
}

func TestAHundredReadsInASecondMakeAKeyLocal(t *testing.T) {
	for _, loops := range []int{1, 2, 8} {
		// The counts are halved once a second, which may fall anywhere among the reads.
		for phase := time.Duration(0); phase < time.Second; phase += 70 * time.Millisecond {
			b := newBench(t, loops)
			b.direct("SET k v")
			b.pass(time.Second + phase)
			b.repeat(100, time.Second, func(i int) { b.load(i, "GET k") })
			for i, client := range b.clients {
				if _, local := client.do("GET k"); !local {
					t.Fatalf("loop %d of %d forwards the key, %v into the second", i, loops, phase)
				}
			}
		}
	}
}

func TestScansAndUniformTrafficAdmitNextToNothingAndEvictNothingHot(t *testing.T) {
	const hotKeys, rate = 20, 50_000
	for name, coldKey := range map[string]func(*rand.Rand, int) int{
		"scan":    func(_ *rand.Rand, i int) int { return i },
		"uniform": func(random *rand.Rand, _ int) int { return random.IntN(100_000) },
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 2, "--hot-memory", "64kb") // little more than the hot keys need
			b.fillKeys("hot", hotKeys, 1000)
			for i := range hotKeys {
				b.heat(numbered("GET hot", i))
			}
			before := b.stats()
			b.repeat(rate, 3*time.Second, func(i int) {
				if b.load(i, numbered("GET cold", coldKey(b.random, i))); i%25 == 0 {
					b.load(i/25/hotKeys, numbered("GET hot", i/25%hotKeys))
				}
			})
			if after := b.stats(); before.Keys != 2*hotKeys || after.Fills > before.Fills+5 || after.Evictions > 0 {
				t.Errorf("before: %+v\nafter:  %+v", before, after)
			}
		})
	}
}

func TestAScanBesideMostlyLocalReadsAdmitsNextToNothing(t *testing.T) {
	const rate, seconds = 25_000, 3
	b := newBench(t, 1)
	b.heat("GET hot")
	b.repeat(rate, seconds*time.Second, func(i int) {
		b.load(0, numbered("GET cold", i))
		b.load(0, "GET hot")
		b.load(0, "GET hot")
	})
	if fills := b.stats().Fills; fills > rate*seconds/200 {
		t.Errorf("%d of %d scanned keys were copied", fills, rate*seconds)
	}
}

func TestARareKeyIsCopiedAtItsSecondReadWhileMostReadsAreLocal(t *testing.T) {
	b := newBench(t, 1)
	b.direct("SET rare v")
	b.heat("GET hot")
	for _, local := range []bool{fromShard, fromCopy} {
		b.repeat(1000, 5*time.Second, func(i int) { b.load(i, "GET hot") })
		b.expect("GET rare", `"v"`, local)
	}
}

func TestTheHitRatioRecoversWhenTheHotSetShiftsUnderAFullBudget(t *testing.T) {
	for _, c := range []struct{ keys, size int }{{8, 100_000}, {200, 4000}} {
		t.Run(fmt.Sprint(c.keys, " keys"), func(t *testing.T) {
			const budget = 1 << 20 // holds one set, but not two
			b := newBench(t, 1, "--hot-memory", "1mb")
			read := func(set string, d time.Duration) func() {
				return func() {
					b.repeat(20_000, d, func(int) {
						b.load(0, numbered("STRLEN "+set, b.random.IntN(c.keys)))
						if used := b.stats().Memory; used > budget {
							t.Fatalf("%d bytes are in use", used)
						}
					})
				}
			}
			b.fillKeys("old", c.keys, c.size)
			b.fillKeys("new", c.keys, c.size)
			read("old", 3*time.Second)()
			read("new", 1800*time.Millisecond)()
			if ratio := b.hitRatio(read("new", 200*time.Millisecond)); ratio < 0.95 || b.stats().Evictions == 0 {
				t.Errorf("the hit ratio is %.2f after two seconds: %+v", ratio, b.stats())
			}
		})
	}
}

func TestSkewedTrafficMostlyStaysOffTheShards(t *testing.T) {
	const rate = 100_000
	b := newBench(t, 1)
	zipf := rand.NewZipf(b.random, 1.2, 1, 100_000-1)
	step := func(i int) {
		if key := numbered("k", int(zipf.Uint64())); i%1000 == 0 {
			b.load(i, "SET "+key+" v")
		} else {
			b.load(i, "GET "+key)
		}
	}
	b.repeat(rate, 4*time.Second, step)
	clear(b.shard.commands)
	if b.repeat(rate, time.Second, step); b.shard.total() > rate/10 {
		t.Errorf("of %d commands the shard got %v", rate, b.shard.commands)
	}
	t.Log(b.shard.commands)
}

func TestMemoryStaysWithinTheBudget(t *testing.T) {
	const budget = 256 << 10
	b := newBench(t, 2, append(everyKeyHot, "--hot-memory", "256kb")...)
	b.erratic = true
	for i := range 300 {
		value := strings.Repeat("v", 1<<b.random.IntN(17))
		b.shard.exec(i%3, [][]string{{"SET", numbered("k", i), value}, {"RPUSH", numbered("k", i), value, value}}[i%2])
	}
	for i := range 20_000 {
		// Most keys are missing, and bursts keep many fills under way at once.
		n := b.random.IntN([]int{300, 100_000}[i/2000%2])
		b.loops[i%2].connect().start(&operation{db: n % 3, args: []string{"TYPE", numbered("k", n)}})
		if i%4000 < 2000 {
			b.pass(50 * time.Microsecond)
		}
		if used := b.stats().Memory; used > budget {
			t.Fatalf("%d bytes are in use after %d reads", used, i)
		}
	}
	if stats := b.stats(); stats.Evictions < 1000 || stats.Hits < 1000 {
		t.Errorf("the budget was hardly tried: %+v", stats)
	}
}

func TestAKeyThatChangesTooOftenBacksOffAndComesBack(t *testing.T) {
	for name, c := range map[string]struct{ size, readsPerWrite int }{"small": {10, 1}, "large": {200_000, 20}} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, 1)
			b.fillKeys("k", 1, c.size)
			writes := 0
			b.repeat(500, 10*time.Second, func(i int) {
				if b.load(0, "STRLEN k0"); i%c.readsPerWrite == 0 {
					b.direct("SETRANGE k0 0 w")
					writes++
				}
			})
			if fills := b.stats().Fills; fills == 0 || int(fills) > writes/5 {
				t.Errorf("it was fetched %d times for %d writes", fills, writes)
			}
			b.expectStatus("k0", "changes too often")
			b.repeat(100, 35*time.Second, func(int) { b.load(0, "STRLEN k0") })
			b.expect("STRLEN k0", fmt.Sprint(c.size), fromCopy)
		})
	}
}

func TestAKeyThatIsReadFarMoreThanWrittenStaysLocal(t *testing.T) {
	b := newBench(t, 1)
	b.heat("GET k")
	ratio := b.hitRatio(func() {
		b.repeat(1000, 5*time.Second, func(i int) {
			if b.load(0, "GET k"); i%20 == 0 {
				b.direct("INCR k")
			}
		})
	})
	if ratio < 0.9 {
		t.Errorf("the hit ratio is %.2f", ratio)
	}
}

func TestRulesApplyByTheLongestPrefix(t *testing.T) {
	b := newBench(t, 1, "--hot-rule", "user: never", "--hot-rule", "user:vip: always", "--hot-rule", "user:vip:bank strict")
	b.heat("GET user:1")
	b.expect("GET user:1", "nil", fromShard)
	b.expectStatus("user:1", "hot-rule says never")
	b.expect("GET other", "nil", fromShard)
	for key, barriers := range map[string]int{"user:vip:1": 0, "user:vip:bank": 3} {
		b.expect("GET "+key, "nil", fromCopy)
		clear(b.shard.commands)
		for range 3 {
			b.expect("GET "+key, "nil", fromCopy)
		}
		if b.shard.total() != barriers {
			t.Errorf("three reads of %s cost %v", key, b.shard.commands)
		}
	}
}

func TestAnUnreadCopyIsDropped(t *testing.T) {
	b := newBench(t, 1)
	b.heat("GET k")
	held := b.stats().Keys
	if b.pass(61 * time.Second); held != 1 || b.stats().Keys != 0 {
		t.Errorf("%d copies, and %d a minute later", held, b.stats().Keys)
	}
}

func TestTheFirstTickKeepsTheRatesOfALoopThatStartedLate(t *testing.T) {
	w := newWorld(t, testkit.Seed(t), 1)
	w.pass(time.Minute)
	l := w.startProxy(1).loops[0]
	for range 100 {
		l.cache.Sample(0, []byte("k"), false)
	}
	w.pass(localcache.TickInterval)
	if report := l.cache.Report(); len(report) != 1 || report[0].Reads < 40 {
		t.Errorf("after 100 reads and one tick the report is %v", report)
	}
}
