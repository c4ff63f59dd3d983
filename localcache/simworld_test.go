package localcache_test

// The simulation runs real caches over real engines, with no sockets and no real
// time. A seed fixes the operations, delays and faults. Hash seeds and the choice of
// eviction victims stay random, so a run with evictions repeats only roughly.

import (
	"bytes"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sort"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/localcache"
)

// world is the clock, the events that are due, and the shards.
type world struct {
	t      testing.TB
	random *rand.Rand
	now    int64
	events eventQueue
	serial int
	shards []*simShard
	log    bytes.Buffer

	// erratic makes some messages and decodings take a hundred times longer.
	erratic bool
	sabotage
}

// sabotage takes one of the tier's safeguards away, from outside.
type sabotage struct {
	linkAnswersPing, ticketsHideWrites, ticketsHideReads, shardHidesTTL bool
}

func newWorld(t testing.TB, seed uint64, shards int) *world {
	w := &world{t: t, random: rand.New(rand.NewPCG(seed, 0)), now: int64(time.Hour)}
	for id := range shards {
		w.shards = append(w.shards, newSimShard(w, id))
	}
	return w
}

type event struct {
	at     int64
	serial int
	run    func()
}

func (e event) before(other event) bool {
	return e.at < other.at || e.at == other.at && e.serial < other.serial
}

// eventQueue is sorted with the next event last. It is short, and most new events are due soon.
type eventQueue []event

func (q *eventQueue) push(e event) {
	*q = slices.Insert(*q, sort.Search(len(*q), func(i int) bool { return (*q)[i].before(e) }), e)
}

func (q *eventQueue) popDue(by int64) (e event, due bool) {
	last := len(*q) - 1
	if last < 0 || (*q)[last].at > by {
		return e, false
	}
	e, *q = (*q)[last], (*q)[:last]
	return e, true
}

func (w *world) at(when int64, run func()) {
	w.serial++
	w.events.push(event{when, w.serial, run})
}

func (w *world) after(d time.Duration, run func()) { w.at(w.now+int64(d), run) }

// clock reads the time, which never gives the same reading twice.
func (w *world) clock() int64 {
	w.now++
	return w.now
}

// pass runs the events of a span of time.
func (w *world) pass(d time.Duration) {
	end := w.now + int64(d)
	for next, due := w.events.popDue(end); due; next, due = w.events.popDue(end) {
		w.now = max(w.now, next.at)
		next.run()
	}
	w.now = max(w.now, end)
}

// repeat calls step at an even rate for a span of time, and lets the last call finish.
func (w *world) repeat(perSecond int, d time.Duration, step func(i int)) {
	for i := range int(float64(perSecond) * d.Seconds()) {
		step(i)
		w.pass(time.Second / time.Duration(perSecond))
	}
	w.pass(2 * time.Millisecond)
}

func (w *world) upTo(d time.Duration) time.Duration { return time.Duration(w.random.Int64N(int64(d))) }

func (w *world) oneIn(n int) bool { return w.random.IntN(n) == 0 }

func (w *world) latency() time.Duration {
	if w.erratic && w.oneIn(40) {
		return w.upTo(10 * time.Millisecond)
	}
	return w.upTo(100 * time.Microsecond)
}

// pipe is one direction of a connection: it delays messages and keeps their order.
type pipe struct{ last int64 }

func (p *pipe) send(w *world, deliver func()) {
	p.last = max(p.last, w.now+int64(w.latency()))
	w.at(p.last, deliver)
}

// shardOf places a key by its last byte.
func (w *world) shardOf(key string) *simShard { return w.shards[int(key[len(key)-1])%len(w.shards)] }

// direct runs a command line straight on the shard of its key, and renders the reply.
func (w *world) direct(line string) string {
	args := strings.Fields(line)
	return testkit.RenderFrame(w.shardOf(args[1]).exec(0, args))
}

// logLines returns what the proxies have logged.
func (w *world) logLines() []string {
	return strings.FieldsFunc(w.log.String(), func(r rune) bool { return r == '\n' })
}

// simProxy is a Tier and its loops.
type simProxy struct {
	world  *world
	config *config.Store
	tier   *localcache.Tier
	loops  []*simLoop
}

func (w *world) startProxy(loops int, flags ...string) *simProxy {
	settings, err := config.FromArgs(config.Proxy, append([]string{"--shard", "unused=127.0.0.1:1"}, flags...)...)
	if err != nil {
		w.t.Fatal(err)
	}
	p := &simProxy{world: w, config: config.NewStore(settings)}
	p.tier = localcache.NewTier(p.config, loops, slog.New(slog.NewTextHandler(&w.log, nil)))
	for range loops {
		p.loops = append(p.loops, newSimLoop(p))
	}
	return p
}

func (p *simProxy) set(name, value string) {
	if err := p.config.Set(config.Pair{Name: name, Value: value}); err != nil {
		p.world.t.Fatal(err)
	}
}

func (p *simProxy) stats() (total localcache.Stats) {
	for _, l := range p.loops {
		total.Add(l.cache.Stats())
	}
	return total
}

// hitRatio returns the share of the reads made by run that were answered locally.
func (p *simProxy) hitRatio(run func()) float64 {
	before := p.stats()
	run()
	after := p.stats()
	return float64(after.Hits-before.Hits) / float64(after.Hits-before.Hits+after.Misses-before.Misses)
}

func numbered(prefix string, n int) string { return prefix + strconv.Itoa(n) }
