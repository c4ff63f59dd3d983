package simulation

import (
	"context"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/test/testkit"
	"warmfront/router/internal/topology"
)

const (
	faultTime = 12 * time.Second
	// recoveryTime is allowed for a move to end once the faults have.
	recoveryTime = 3 * time.Minute
)

func TestMovesKeepTheirPromisesThroughAnyFaults(t *testing.T) {
	first := testkit.Seed(t)
	for seed := range uint64(testkit.EnvInt(t, "WARMFRONT_TEST_SEEDS", testkit.Size(50, 300))) {
		if w := simulate(t, first+seed, ""); w.violation != "" {
			t.Fatalf("%s\nwith WARMFRONT_TEST_SEED=%d and disk %d: %s", w.story(), first+seed, w.disk, w.violation)
		}
	}
}

func TestTheSimulationFindsALostMoveWithoutEachSafeguard(t *testing.T) {
	for _, without := range []takeOut{originals, restarts, room, fences} {
		t.Run(string(without), func(t *testing.T) {
			for seed := range uint64(5000) {
				if w := simulate(t, seed, without); strings.Contains(w.violation, "is gone") || strings.Contains(w.violation, "read as") {
					t.Logf("seed %d: %s", seed, w.violation)
					return
				}
			}
			t.Error("no promise was broken")
		})
	}
}

// simulate changes a fleet under load and faults, lets it recover, and restarts it once more.
func simulate(t *testing.T, seed uint64, without takeOut) (w *world) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(t.Context())
		random := rand.New(rand.NewPCG(seed, 0))
		w = newWorld(ctx, seed, without, random)
		defer w.tasks.Wait()
		defer cancel()
		w.proxies = [2]*proxy{w.startProxy(), w.startProxy()}
		end := time.Now().Add(faultTime)
		for i := range uint64(3) {
			w.tasks.Go(func() { w.client(rand.New(rand.NewPCG(seed, 1+i)), end) })
		}
		for time.Now().Before(end) {
			w.locked(func() { w.operate(random) })
			time.Sleep(time.Duration(random.IntN(900)) * time.Millisecond)
			w.disturb(random)
		}
		time.Sleep(longestFault + leaseTime)
		if w.awaitRest() {
			w.checkAtRest()
			time.Sleep(2 * time.Second)
			for _, s := range w.servers {
				w.locked(func() { w.restart(s, random) })
			}
			w.checkAtRest()
		}
	})
	return w
}

func (w *world) awaitRest() (atRest bool) {
	for deadline := time.Now().Add(recoveryTime); !atRest && time.Now().Before(deadline); time.Sleep(time.Second) {
		w.locked(func() {
			atRest = w.stored.Move == nil && !slices.ContainsFunc(w.keys, func(k *key) bool { return k.inUse })
		})
	}
	w.locked(func() {
		if !atRest {
			w.violate("the move does not end: %s", w.problem)
		}
	})
	return atRest
}

// operate begins a move if none runs, and now and then turns one around.
func (w *world) operate(random *rand.Rand) {
	next, name := w.stored.Next(), w.servers[random.IntN(len(w.servers))].name
	var err error
	switch _, unknown := next.Shard(name); {
	case next.Move != nil && random.IntN(10) > 0:
		return
	case next.Move != nil:
		err = next.Cancel()
	case unknown != nil && len(w.serverAt(name).data) > 0:
		return // a new shard must be empty
	case unknown != nil:
		err = next.Add([]config.Shard{w.describe(name)})
	case random.IntN(3) == 0:
		err = next.Pin([]byte("key1"), name)
	default:
		err = next.Remove([]string{name})
	}
	if err == nil && !w.hasStrays(next) {
		if next.Move != nil {
			next.Move.Rate = []int{0, 4, 20}[random.IntN(3)]
		}
		w.store(w.stored, next)
	}
}

// hasStrays is the check before a move.
func (w *world) hasStrays(next *topology.Topology) bool {
	placer, _ := w.stored.Placer()
	for _, s := range w.servers {
		for name := range s.data {
			if w.stored.Move == nil && w.stored.Shards[placer.From.Locate(0, []byte(name))].Name != s.name {
				return true
			}
		}
		if w.stored.Move == nil && next.Move != nil && (s.down || s.frozen) {
			return true
		}
		if _, err := next.Shard(s.name); err == nil && w.stored.Move == nil && next.Move != nil {
			next.NoteRun(s.name, topology.Run{ID: w.runOf(s)}, false)
		}
	}
	return false
}

const longestFault = 5 * time.Second

// later runs work under the lock after a time.
func (w *world) later(after time.Duration, work func()) {
	w.tasks.Go(func() {
		time.Sleep(after)
		w.locked(work)
	})
}

// disturb begins one fault, which ends by itself. Any number may overlap.
func (w *world) disturb(random *rand.Rand) {
	s, slot := w.servers[random.IntN(len(w.servers))], random.IntN(len(w.proxies))
	length := time.Duration(random.Int64N(int64(longestFault))) >> random.IntN(4)
	switch choice := random.IntN(100); {
	case choice < 2:
		w.letHoursPass()
	case choice < 15:
		w.crashProxy(slot)
		w.startProxyIn(slot)
	default:
		w.locked(func() { w.disturbLocked(random, choice, s, w.proxies[slot], length) })
	}
}

func (w *world) disturbLocked(random *rand.Rand, choice int, s *server, p *proxy, length time.Duration) {
	switch {
	case choice < 27:
		w.trace("a proxy pauses", length)
		p.pausedUntil = time.Now().Add(length)
		w.later(leaseTime, func() {
			if time.Now().Before(p.pausedUntil) {
				w.unregister(p)
			}
		})
	case s.down || s.frozen:
	case choice < 47:
		w.restart(s, random)
		s.down = true
		w.later(length, func() { s.down = false })
	case choice < 62:
		w.trace(s.name+" freezes", length)
		s.frozen = true
		w.later(length, func() { w.thaw(s) })
	case choice < 75 && s.limit == 0:
		w.trace(s.name+" gets a limit", length)
		if s.evicts, s.limit = random.IntN(2) == 0, s.used()+keyBytes*random.Int64N(8)+1; !s.evicts {
			s.limit = max(s.limit-4*keyBytes, 1)
		}
		w.later(length, func() { s.limit = 0 })
	case w.disk == snapshots:
		s.beginSaving()
	}
}

func (w *world) thaw(s *server) {
	w.trace(s.name+" thaws", len(s.delayed))
	for _, deliver := range s.delayed {
		deliver()
	}
	s.frozen, s.delayed = false, nil
}

// restart brings a server back from its disk, or puts its replica in its place.
func (w *world) restart(s *server, random *rand.Rand) {
	back := state{data: map[string]entry{}}
	switch s.finishSaving(); w.disk {
	case snapshots:
		back = s.saved
	case log:
		back = s.ago(time.Duration(random.IntN(2)*random.IntN(1000)) * time.Millisecond)
	case replica:
		back = s.ago(s.lag)
	case nothing:
	}
	w.trace(s.name+" restarts with", slices.Sorted(maps.Keys(back.data)))
	w.noteLoss(s, back)
	for _, c := range s.sessions {
		c.closed = true
	}
	s.data, s.saving, s.run = maps.Clone(back.data), nil, s.run+1
	s.offset++
	s.past = []state{{maps.Clone(s.data), s.offset, time.Now()}}
	w.checkCopies()
}

func (w *world) crashProxy(slot int) {
	w.locked(func() {
		p := w.proxies[slot]
		w.trace("a proxy dies", slot)
		p.kill()
		w.later(leaseTime, func() { w.unregister(p) })
	})
}

func (w *world) startProxyIn(slot int) {
	p := w.startProxy()
	w.locked(func() { w.proxies[slot] = p })
}

func (w *world) letHoursPass() {
	for slot := range w.proxies {
		w.crashProxy(slot)
	}
	time.Sleep(3 * time.Hour)
	for slot := range w.proxies {
		w.startProxyIn(slot)
	}
}
