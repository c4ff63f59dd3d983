package localcache_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
	"warmfront/localcache"
)

// trial is one random run: proxies with pipelining clients, direct writers and faults.
type trial struct {
	*world
	proxies   []*simProxy
	histories []*history
	// broken holds an example for each promise that the run has broken.
	broken     map[string]string
	unanswered int
	written    int
	readShare  int // reads for each write
	stopped    bool
}

const (
	trialLength  = time.Second
	trialLoops   = 3
	strictPrefix = "strict"
	// tightMemory holds one long list on each loop, but not two.
	tightMemory = "150kb"
)

var (
	trialStaleness = []string{"0", "2ms", "250ms", "250ms"}
	trialMemory    = []string{"64mb", "64mb", tightMemory, "6kb"}
)

func pick[T string | int | *history | *simProxy | *simLoop | *simShard](w *world, choices []T) T {
	return choices[w.random.IntN(len(choices))]
}

func runTrial(t *testing.T, seed uint64, s sabotage) *trial {
	r := &trial{world: newWorld(t, seed, 2), broken: map[string]string{}}
	r.erratic, r.sabotage, r.readShare = true, s, pick(r.world, []int{4, 30, 150})
	for _, key := range []string{"a0", "a1", "b0", strictPrefix + "1"} {
		r.histories = append(r.histories, newHistory(r.world, 0, key), newHistory(r.world, 1, key))
	}
	for range 1 + r.random.IntN(2) {
		flags := []string{
			"--hot-max-stale", pick(r.world, trialStaleness), "--hot-memory", pick(r.world, trialMemory),
			"--hot-rule", strictPrefix + " strict", "--hot-rule", "a always",
		}
		p := r.startProxy(trialLoops, flags...)
		r.proxies = append(r.proxies, p)
		for i := range 2 * trialLoops {
			c := &trialClient{trial: r, simClient: p.loops[i%trialLoops].connect(), seen: map[*history]int{}}
			r.often(8*time.Millisecond, c.sendBatch)
		}
	}
	r.often(time.Duration(r.readShare)*time.Millisecond, r.writeDirectly)
	r.often(150*time.Millisecond, r.injectFault)
	r.pass(trialLength)
	r.stopped = true
	r.pass(5 * time.Second)
	return r
}

// often calls step at random intervals until the trial stops.
func (r *trial) often(longest time.Duration, step func()) {
	r.after(r.upTo(longest), func() {
		if !r.stopped {
			step()
			r.often(longest, step)
		}
	})
}

// nextWrite returns a command that gives a key a state that it has never had.
func (r *trial) nextWrite(key string) []string {
	r.written++
	value, rank := numbered("v", r.written), numbered("-", r.written)
	if r.oneIn(30) { // too long to decode on the loop, or to fetch unmeasured
		padding := strings.Repeat(value, 20000/len(value))
		return [][]string{{"LPUSH", key, value, padding, value}, {"SET", key, padding}}[r.random.IntN(2)]
	}
	ttl := numbered("", 2+r.random.IntN(40))
	return strings.Fields(pick(r.world, []string{
		"SET " + key + " " + value, "SET " + key + " " + value, "SET " + key + " " + value + " PX " + ttl,
		"HSET " + key + " f " + value, "LPUSH " + key + " " + value, "ZADD " + key + " " + rank + " " + value,
		"DEL " + key, "DEL " + key, "PEXPIRE " + key + " " + ttl,
	}))
}

func (r *trial) writeDirectly() {
	h := pick(r.world, r.histories)
	if r.oneIn(50) {
		h.shard.exec(h.db, []string{"FLUSHDB"})
		r.recordShard(h.shard)
		return
	}
	h.shard.exec(h.db, r.nextWrite(h.key))
	h.record()
}

func (r *trial) recordShard(shard *simShard) map[*history]int {
	states := map[*history]int{}
	for _, h := range r.histories {
		if h.shard == shard {
			states[h] = h.record()
		}
	}
	return states
}

func (r *trial) injectFault() {
	p, shard := pick(r.world, r.proxies), pick(r.world, r.shards)
	switch fault := r.random.IntN(12); {
	case fault == 0:
		p.set("hot-max-stale", pick(r.world, trialStaleness))
	case fault == 1:
		memory := pick(r.world, trialMemory)
		p.set("hot-memory", "0")
		r.after(r.upTo(5*time.Millisecond), func() { p.set("hot-memory", memory) })
	case fault == 2: // a new topology
		l := pick(r.world, p.loops)
		l.handle(l.cache.Reset)
	case len(shard.conns) > 0:
		newest := shard.conns[max(len(shard.conns)-2*trialLoops, 0):]
		silence := []time.Duration{time.Millisecond, 30 * time.Millisecond, time.Second}[r.random.IntN(3)]
		newest[r.random.IntN(len(newest))].silence(r.upTo(silence), r.oneIn(2))
	}
}

// trialClient pipelines commands, and judges the replies in the order of the requests.
type trialClient struct {
	*simClient
	trial   *trial
	pending []pendingOperation
	seen    map[*history]int
}

type pendingOperation struct {
	op    *operation
	judge func()
}

func (c *trialClient) sendBatch() {
	r := c.trial
	h := pick(r.world, r.histories)
	for range 1 + r.random.IntN(8) {
		if r.oneIn(3) {
			h = pick(r.world, r.histories)
		}
		if r.oneIn(r.readShare) {
			c.write(h)
		} else {
			c.read(h)
		}
	}
}

func (c *trialClient) read(h *history) {
	r, p := c.trial, c.loop.proxy
	promised := reading{r.random.IntN(len(readForms)), r.clock(), p.config.Current().HotMaxStale, h.acknowledged[p]}
	if strings.HasPrefix(h.key, strictPrefix) {
		promised.maxStale = 0
	}
	op := &operation{db: h.db, args: formArgs(readForms[promised.form], h.key), uncached: r.oneIn(20)}
	op.undeclared = op.uncached && r.oneIn(4)
	c.pipeline(op, func() {}, func() {
		var broken string
		if c.seen[h], broken = h.judge(promised, op.reply, c.seen[h]); broken != "" {
			r.broken[broken] = h.describe(op)
		}
	})
}

func (c *trialClient) write(h *history) {
	r := c.trial
	op := &operation{db: h.db, args: r.nextWrite(h.key), undeclared: r.oneIn(10)}
	var states map[*history]int
	op.ran = func() { states = map[*history]int{h: h.record()} }
	if r.oneIn(60) {
		op.args, op.shard, op.undeclared = []string{"FLUSHDB", "SYNC"}, h.shard, true
		op.ran = func() { states = r.recordShard(h.shard) }
		if len(r.proxies) == 1 { // another proxy would not hear of it
			op.args = []string{"SWAPDB", "0", "1"}
		}
	}
	c.pipeline(op, func() {
		for changed, number := range states {
			changed.acknowledged[c.loop.proxy] = max(changed.acknowledged[c.loop.proxy], number)
		}
	}, func() {
		for changed, number := range states {
			if number <= c.seen[changed] {
				r.broken[brokeOrder] = changed.describe(op)
			}
			c.seen[changed] = max(c.seen[changed], number)
		}
	})
}

func (c *trialClient) pipeline(op *operation, answered, judge func()) {
	c.trial.unanswered++
	c.pending = append(c.pending, pendingOperation{op, judge})
	op.done = func() {
		c.trial.unanswered--
		for answered(); len(c.pending) > 0 && c.pending[0].op.reply != nil; c.pending = c.pending[1:] {
			c.pending[0].judge()
		}
	}
	c.start(op)
}

func TestThePromisesHoldUnderReorderingAndFaults(t *testing.T) {
	first := testkit.Seed(t)
	var total localcache.Stats
	offLoop := 0
	for seed := range uint64(testkit.EnvInt(t, "WARMFRONT_TEST_TRIALS", 20)) {
		r := runTrial(t, first+seed, sabotage{})
		if r.unanswered > 0 {
			r.broken["every command is answered"] = fmt.Sprint(r.unanswered, " are not")
		}
		for promise, example := range r.broken {
			t.Fatalf("seed %d breaks the promise that %s: %s", first+seed, promise, example)
		}
		for _, p := range r.proxies {
			total.Add(p.stats())
			offLoop += p.loops[0].offLoop
		}
	}
	t.Logf("%+v", total)
	if total.Hits < total.Misses/4 || min(total.Invalidations, total.Barriers, total.Evictions, uint64(offLoop)) == 0 {
		t.Errorf("the trials left part of the tier idle: %+v, %d decoded off the loop", total, offLoop)
	}
}

func TestTheSimulationFailsWithoutEachSafeguard(t *testing.T) {
	const maxTrials = 500
	for name, c := range map[string]struct {
		sabotage
		breaks []string
	}{
		"barrier":     {sabotage{linkAnswersPing: true}, []string{brokeOwnWrites, brokeStaleness, brokeStrict}},
		"write stamp": {sabotage{ticketsHideWrites: true}, []string{brokeOwnWrites}},
		"read stamp":  {sabotage{ticketsHideReads: true}, []string{brokeForward}},
		"TTL rule":    {sabotage{shardHidesTTL: true}, []string{brokeTTL}},
	} {
		t.Run(name, func(t *testing.T) {
			seed := testkit.Seed(t)
			for _, promise := range c.breaks {
				for trials := 0; runTrial(t, seed, c.sabotage).broken[promise] == ""; seed++ {
					if trials++; trials == maxTrials {
						t.Fatalf("%d trials still keep the promise that %s", maxTrials, promise)
					}
				}
			}
		})
	}
}
