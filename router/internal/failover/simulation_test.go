package failover

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/format/mark"
	"warmfront/internal/test/testkit"
	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// The simulation runs the real Witness and Judge over modelled servers, under faults drawn
// from a seed. A client reads, and often writes, at every tick.

const (
	tick    = 250 * time.Millisecond
	maxLoss = 3 * time.Second
	// slack is what the whole seconds of INFO, and one tick, may add to maxLoss.
	slack = time.Second + tick
)

type world struct {
	random         *rand.Rand
	now            time.Time
	ids            int
	rules          Rules
	marks, storage bool
	servers        map[string]*server
	pausedAt       map[string]time.Time
	addrs          []string

	stored    *topology.Shard
	storeDown bool
	proxy     *proxy // nil while it is down
	frozen    bool   // the proxy is paused
	faulty    bool   // the proxy may crash between two actions

	acked    []time.Time
	owed     writes // acknowledged, and not yet lost in a way that is allowed
	served   bool   // at the last tick
	direct   string // the run that was served when the proxy last had a turn
	sampled  bool   // the fleet has other shards, so a sample shows up a stranger
	trace    []string
	breaches []string
}

// proxy is what a controller keeps in memory.
type proxy struct {
	witness Witness
	judge   Judge
	unfit   bool
}

func (w *world) tell(format string, args ...string) {
	for _, arg := range args {
		format = strings.Replace(format, "%s", arg, 1)
	}
	w.trace = append(w.trace, w.now.Format("15:04:05.00 ")+format)
}

func (w *world) breach(text string) {
	w.breaches = append(w.breaches, text)
	w.tell("BREACH: " + text)
}

// old returns those of some owed writes that are not of the last moments.
func (w *world) old(lost writes) (older writes) {
	for n, at := range w.acked {
		if lost.has(n) && w.owed.has(n) && w.acked[len(w.acked)-1].Sub(at) > maxLoss+slack {
			older.add(n)
		}
	}
	return older
}

func (w *world) held() (all writes) {
	for _, s := range w.servers {
		all = all.with(s.holds())
	}
	return all
}

// checkOverwrite is promise 1, after a full sync has replaced what a server held. Stock Redis
// starts one by itself, which nothing can prevent while no controller is at work.
func (w *world) checkOverwrite(held writes, preventable bool) {
	if preventable && w.old(held.without(w.held())).count() > 0 {
		w.breach("a full sync destroyed the only copy of old writes")
	}
}

// checkServed is promise 2, for a server that a client is given.
func (w *world) checkServed(s *server) {
	missing := w.owed.without(s.writes)
	if s.alien > 0 {
		w.breach("a stranger was served")
	}
	if s.regressed && w.old(missing).count() > 0 {
		w.breach("a primary that had copied its predecessor was served")
	}
	if missing.count() > 0 && w.old(missing.without(missing.without(w.held()))).count() > 0 {
		w.breach("a stale copy was served")
	}
	w.owed = w.owed.without(missing)
}

// look is one round of probes, as the proxy's witness has observed it.
func (w *world) look() *Round {
	r := &Round{Shard: w.stored, Began: w.now, Primary: w.probe(w.stored.Primary), Rules: w.rules}
	for _, addr := range w.stored.Replicas {
		r.Replicas = append(r.Replicas, w.probe(addr))
	}
	w.proxy.witness.Follow(w.stored)
	if w.proxy.witness.Brief(r); r.NeedsSample() && w.servers[w.stored.Primary].alien > 0 && (w.sampled || r.Known.Borne == 0) {
		r.Alien = errAway
	}
	w.proxy.witness.Observe(r, w.now)
	w.proxy.unfit = !r.served()
	return r
}

// survives reports whether the proxy lives to take its next action.
func (w *world) survives() bool {
	if w.proxy != nil && w.faulty && w.random.IntN(25) == 0 {
		w.tell("the proxy crashes in mid-turn")
		w.proxy = nil
	}
	return w.proxy != nil
}

func (w *world) store(edit func(next *topology.Shard)) {
	if w.survives() {
		next := *w.stored
		next.Replicas, next.Lineage = slices.Clone(next.Replicas), next.Lineage.Clone()
		edit(&next)
		w.stored = &next
	}
}

func (w *world) command(addrs []string, follow string) {
	for _, addr := range addrs {
		if s := w.servers[addr]; w.survives() {
			w.tell("REPLICAOF %s to %s", follow, addr)
			if s.alien > 0 && s.follows == "" && follow != "" {
				w.breach("a stranger was sent REPLICAOF")
			}
			w.follow(s, follow)
		}
	}
}

func (w *world) keepMark(r *Round) *Round {
	if serial, due := r.MarkDue(); due && w.survives() {
		s := w.servers[w.stored.Primary]
		s.mark = mark.Mark{Fleet: w.rules.Fleet, Shard: w.stored.Name, Serial: serial}
		s.offset++
		s.changed()
		return w.look()
	}
	return r
}

// turn carries out a verdict in the order in which the control plane does.
func (w *world) turn() {
	r := w.look()
	for _, s := range w.servers {
		// Without its store, a proxy answers only for replicas of a primary that it has found unfit.
		if s.syncing > 0 && (!w.storeDown || s.follows == w.stored.Primary && r.Primary.Reach == node.Answered && r.intact() != nil) {
			s.chances++
		}
	}
	if w.storeDown {
		w.faulty = false
		w.command(r.Imperilled(), ParkHost+":"+ParkPort)
		w.faulty = true
		return
	}
	verdict := w.proxy.judge.Decide(r, w.now, Limits{Refused: time.Second, Silent: 5 * time.Second})
	w.command(verdict.Park, ParkHost+":"+ParkPort)
	switch {
	case verdict.Promote != "":
		w.tell("promoting %s: %s", verdict.Promote, verdict.Reason)
		w.store(func(next *topology.Shard) { r.Promote(next, verdict.Promote) })
	case verdict.Crown:
		if w.command([]string{w.stored.Primary}, ""); w.proxy != nil {
			r = w.keepMark(w.look())
			w.command(verdict.Repoint, w.stored.Primary)
			w.store(func(next *topology.Shard) { r.Store(next); next.Switch = "" })
		}
	default:
		for _, addr := range verdict.Test {
			w.servers[addr].source, w.servers[addr].unlinked = "", w.now
		}
		if r = w.keepMark(r); r.Unstored() {
			w.store(r.Store)
		}
		w.command(verdict.Repoint, w.stored.Primary)
	}
}

// serve is a client's command, past the guard.
func (w *world) serve() {
	s := w.servers[w.stored.Primary]
	if w.stored.Switch != "" || !s.up || s.paused {
		return
	}
	if w.proxy.witness.Follow(w.stored); (w.proxy.unfit || s.run != w.proxy.witness.RunID()) && !w.look().served() {
		return
	}
	w.checkServed(s)
	if w.served = s.follows == ""; w.served {
		w.direct = s.run
		w.write(s)
	}
}

func (w *world) write(s *server) {
	if len(w.acked) < mostWrites && w.random.IntN(2) == 0 {
		s.writes.add(len(w.acked))
		w.owed.add(len(w.acked))
		w.acked = append(w.acked, w.now)
		s.offset++
		s.changed()
	}
}

func (w *world) pass(ticks int) {
	for ; ticks > 0 && w.breaches == nil; ticks-- {
		w.now, w.served = w.now.Add(tick), false
		for _, addr := range w.addrs {
			w.replicate(w.servers[addr])
		}
		if w.proxy != nil && !w.frozen {
			w.direct = ""
			w.serve()
			w.turn()
		} else if s := w.servers[w.stored.Primary]; s.up && !s.paused && s.run == w.direct && w.stored.Lineage.Gone == 0 {
			w.write(s) // a client that does not use the proxy
		}
	}
}

// stranger returns a server of another shard, of another fleet or of none, or an empty one.
func (w *world) stranger() *server {
	s := &server{disk: disk(w.random.IntN(3))}
	switch kind := w.random.IntN(4); {
	case kind == 0:
	case kind == 1 && w.marks:
		s.saved.alien, s.saved.mark = 9, mark.Mark{Fleet: w.rules.Fleet, Shard: "other", Serial: 1}
	case kind == 2 && w.marks:
		s.saved.alien, s.saved.mark = 9, mark.Mark{Fleet: "other", Shard: w.stored.Name, Serial: 1}
	default:
		s.saved.alien = 9
	}
	return s
}

func (w *world) fault() {
	addr := w.addrs[w.random.IntN(len(w.addrs))]
	if w.random.IntN(3) == 0 {
		addr = w.stored.Primary
	}
	s := w.servers[addr]
	switch n := w.random.IntN(24); {
	case n >= 20:
		w.compoundFault(n - 20)
	case n < 2 && s.up:
		w.tell("%s crashes", addr)
		s.up = false
	case n < 4 && s.up:
		w.tell("%s stops cleanly", addr)
		s.save()
		s.up = false
	case n < 5:
		w.tell("%s loses its disk", addr)
		s.up, s.saved = false, place{}
	case n < 6 && !s.up:
		w.servers[addr] = w.stranger()
		w.tell("%s is reused by %s", addr, fmt.Sprint(w.servers[addr].saved.dataset))
		w.start(w.servers[addr])
	case n < 11:
		w.tell("%s starts again", addr)
		w.start(s)
	case n < 12 && !s.paused:
		w.tell("%s is paused", addr)
		s.paused, w.pausedAt[addr] = true, w.now
	case n < 13:
		w.tell("the link of %s is cut", addr)
		s.cut = true
	case n < 15:
		w.tell("%s is resumed and connected, and saves", addr)
		s.paused, s.cut = false, false
		s.save()
	case n < 16:
		w.tell("an hour passes")
		w.now = w.now.Add(time.Hour)
	default:
		w.proxyFault(n - 16)
	}
}

// compoundFault is a sequence that single faults would seldom make.
func (w *world) compoundFault(kind int) {
	if w.proxy == nil || w.frozen || w.storeDown {
		return
	}
	primary, other := w.servers[w.stored.Primary], w.servers[w.addrs[w.random.IntN(len(w.addrs))]]
	switch {
	case kind == 0 && other != primary && !other.paused:
		w.tell("a replica is frozen and the proxy crashes; later the primary stops, and the two are back")
		other.paused, w.proxy = true, nil
		w.pass(30)
		primary.save()
		primary.up, other.paused, w.proxy = false, false, new(proxy)
	case kind == 1:
		w.tell("one node saves, and the power fails")
		other.save()
		for _, s := range w.servers {
			s.up = false
		}
		w.proxy = new(proxy)
		w.pass(4)
		w.start(primary)
	case kind == 3 && other != primary:
		w.tell("with no proxy, the primary and another node restart in the roles that they first had")
		w.proxy = nil
		primary.save()
		w.start(other)
		w.start(primary)
		w.pass(8)
		w.proxy = new(proxy)
	case kind == 2:
		w.tell("the store is down, and the primary restarts empty")
		w.storeDown, primary.saved = true, place{}
		w.start(primary)
	}
}

// proxyFault never takes the proxy's memory while it holds what the store could not be told.
func (w *world) proxyFault(kind int) {
	switch {
	case w.proxy == nil || w.frozen || w.storeDown:
		w.tell("the proxy and its store are back")
		if w.frozen, w.storeDown = false, false; w.proxy == nil {
			w.proxy = new(proxy)
		} else {
			w.faulty = false
			w.turn()
			w.faulty = true
		}
	case kind == 0:
		w.tell("the proxy crashes")
		w.proxy = nil
	case kind == 1:
		w.tell("the proxy is paused")
		w.frozen = true
	case kind == 2:
		w.tell("the store is down")
		w.storeDown = true
	default:
		w.tell("the proxy restarts")
		w.proxy = new(proxy)
	}
}

// mend ends the faults and, if the shard stays down, does as its problem advises.
func (w *world) mend() {
	const settling = 40
	w.tell("the faults end")
	if w.faulty, w.frozen, w.storeDown = false, false, false; w.proxy == nil {
		w.proxy = new(proxy)
	}
	for _, addr := range w.addrs {
		s := w.servers[addr]
		if s.paused, s.cut = false, false; !s.up {
			w.start(s)
		}
	}
	if w.pass(settling); w.served || w.breaches != nil {
		return
	}
	r := w.look()
	w.owed = writes{}
	if choice, err := r.Successor(""); err == nil && w.servers[choice.Addr].alien == 0 {
		w.tell("shard failover --force, to %s", choice.Addr)
		w.store(func(next *topology.Shard) { r.Promote(next, choice.Addr) })
	} else {
		w.tell("shard set --force")
		for _, s := range w.servers {
			s.alien = 0 // the operator has said that it is the shard's
		}
		if s := w.servers[w.stored.Primary]; s.follows != "" {
			w.follow(s, "")
			r = w.look()
		}
		w.store(func(next *topology.Shard) { r.Readdress(r, next) })
	}
	if w.pass(settling); !w.served && w.breaches == nil {
		w.breach("the shard stays down: " + w.proxy.judge.Decide(w.look(), w.now, Limits{}).Problem)
	}
}

func simulate(seed uint64, weaken func(*Rules)) *world {
	random := rand.New(rand.NewPCG(seed, 0))
	w := &world{
		random: random, now: time.Unix(1e9, 0).UTC(), marks: random.IntN(4) > 0, storage: random.IntN(2) == 0,
		addrs: []string{"a:1", "b:1", "c:1"}[:1+random.IntN(3)], servers: map[string]*server{}, pausedAt: map[string]time.Time{}, proxy: new(proxy),
	}
	w.sampled = random.IntN(2) == 0
	w.rules = Rules{Fleet: "ours", Shards: []string{"s", "other"}, MaxLoss: maxLoss, Marks: w.marks}
	weaken(&w.rules)
	w.stored = &topology.Shard{Name: "s", Primary: w.addrs[0], Replicas: w.addrs[1:]}
	kind, told := disk(random.IntN(3)), random.IntN(2) == 0
	for i, addr := range w.addrs {
		s := &server{disk: kind}
		if i > 0 && told {
			s.startsAs = w.addrs[0]
		}
		w.servers[addr] = s
		w.start(s)
	}
	w.tell(fmt.Sprintf("seed %d: %d nodes, disk %d, marks %t, storage %t, --replicaof %t", seed, len(w.addrs), kind, w.marks, w.storage, told))
	w.pass(12)
	w.faulty = true
	for range 25 {
		w.fault()
		w.pass([]int{0, 1, 3, 8, 30}[random.IntN(5)])
		if w.breaches != nil {
			return w
		}
	}
	w.mend()
	return w
}

// WARMFRONT_TEST_SEEDS sets the number of seeds.
func TestNoSequenceOfFaultsBreaksThePromises(t *testing.T) {
	t.Parallel()
	var acked, failures int
	for seed := range uint64(testkit.EnvInt(t, "WARMFRONT_TEST_SEEDS", 300)) {
		w := simulate(seed, func(*Rules) {})
		if acked += len(w.acked); w.breaches != nil {
			t.Errorf("%s\n%+v", strings.Join(w.trace, "\n"), *w.stored)
			if failures++; failures == 3 {
				return
			}
		}
	}
	if acked == 0 {
		t.Error("no write was acknowledged")
	}
}

func TestTheSimulationMissesEachSafeguard(t *testing.T) {
	t.Parallel()
	for breach, weaken := range map[string]func(*Rules){
		"a stale copy was served":       func(r *Rules) { r.anyAge = true },
		"a stranger was sent REPLICAOF": func(r *Rules) { r.anyNode = true },
	} {
		const most = 300
		seed := uint64(0)
		for seed < most && !slices.Contains(simulate(seed, weaken).breaches, breach) {
			seed++
		}
		if seed == most {
			t.Errorf("without the safeguard, no seed shows that %s", breach)
		}
	}
}
