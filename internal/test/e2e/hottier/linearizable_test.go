package hottier

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"warmfront/internal/test/testkit"
	"warmfront/internal/test/testkit/stack"
)

// access is a read or a write of one register, which is a string or a field of a hash.
type access struct {
	key   string
	hash  bool
	write bool
	value string // written, or read
	lost  bool   // the reply was a link's error
}

func (a *access) command() []string {
	switch {
	case a.hash && a.write:
		return []string{"HSET", a.key, "f", a.value}
	case a.hash:
		return []string{"HGET", a.key, "f"}
	case a.write:
		return []string{"SET", a.key, a.value}
	}
	return []string{"GET", a.key}
}

// Porcupine's interface is untyped.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		a, _ := input.(*access)
		return a.write || a.value == state, a.value
	},
}

// actor is one connection and what it has done.
type actor struct {
	client     *testkit.Client
	random     *rand.Rand
	registers  []access
	writeOneIn int
	pause      time.Duration
	history    []porcupine.Operation
}

// act makes accesses until the deadline. Times count from epoch.
func (r *actor) act(t *testing.T, epoch, deadline time.Time) {
	for ; time.Now().Before(deadline); time.Sleep(r.pause) {
		a := r.registers[r.random.IntN(len(r.registers))]
		if a.write = r.random.IntN(r.writeOneIn) == 0; a.write {
			a.value = fmt.Sprint(r.random.Uint64())
		}
		call := time.Since(epoch)
		reply, err := r.client.Try(a.command()...)
		op := porcupine.Operation{Input: &a, Call: int64(call), Return: int64(time.Since(epoch))}
		if a.lost = reply.IsError(); err != nil || a.lost && !strings.HasPrefix(string(reply.Str), "ERR shard ") {
			t.Errorf("%q gave %s, %v", a.command(), reply.Str, err)
			return
		}
		if a.lost {
			op.Return = math.MaxInt64 // it may take effect at any time
		} else if !a.write {
			a.value = string(reply.Str)
		}
		r.history = append(r.history, op)
	}
}

// byRegister sorts the operations by key. It leaves out those that were lost without a trace.
func byRegister(actors []*actor) (histories map[string][]porcupine.Operation, reads int) {
	histories, wasRead := map[string][]porcupine.Operation{}, map[string]bool{}
	for _, r := range actors {
		for _, op := range r.history {
			if a, _ := op.Input.(*access); !a.write && !a.lost {
				wasRead[a.value] = true
				reads++
			}
		}
	}
	for _, r := range actors {
		for _, op := range r.history {
			if a, _ := op.Input.(*access); !a.lost || a.write && wasRead[a.value] {
				histories[a.key] = append(histories[a.key], op)
			}
		}
	}
	return histories, reads
}

func TestStrictProxiesAreLinearizableWhileLinksAreCut(t *testing.T) {
	const loops, round = 3, 700 * time.Millisecond
	rounds := testkit.Size(2, 4)
	stack.EachKind(t, func(t *testing.T, kind stack.Kind) {
		random, shards := testkit.Rand(t), kind.Shards(t, 2)
		relays := []*testkit.Relay{testkit.StartRelay(t, shards[0]), testkit.StartRelay(t, shards[1])}
		var proxies []string
		for range 2 {
			proxies = append(proxies, stack.Proxy(t, []string{relays[0].Addr(), relays[1].Addr()},
				everyKeyHot("--hot-max-stale", "0", "--threads", fmt.Sprint(loops))...))
		}
		var actors []*actor
		var registers []access
		join := func(addr string, r actor) {
			r.client, r.random = testkit.Dial(t, addr), rand.New(rand.NewPCG(random.Uint64(), 0))
			actors = append(actors, &r)
		}
		for i, key := range stack.KeysByShard(t, proxies[0], shards, "k") {
			own := []access{{key: key}, {key: "{" + key + "}hash", hash: true}}
			registers = append(registers, own...)
			join(shards[i], actor{registers: own, writeOneIn: 1, pause: 10 * time.Millisecond})
		}
		for i := range 2 * (loops + 1) {
			join(proxies[i%2], actor{registers: registers, writeOneIn: 40, pause: 50 * time.Microsecond})
		}

		epoch := time.Now()
		for i := range rounds {
			var running sync.WaitGroup
			deadline := time.Now().Add(round)
			for _, r := range actors {
				running.Go(func() { r.act(t, epoch, deadline) })
			}
			time.Sleep(round / 2)
			relays[i%2].Cut()
			running.Wait()
		}

		histories, reads := byRegister(actors)
		for _, key := range slices.Sorted(maps.Keys(histories)) {
			if result := porcupine.CheckOperationsTimeout(register, histories[key], 4*testkit.Patience); result != porcupine.Ok {
				t.Errorf("the %d operations on %s are %s", len(histories[key]), key, result)
			}
		}
		hits := counter(t, testkit.Dial(t, proxies[0]), "hot_hits") + counter(t, testkit.Dial(t, proxies[1]), "hot_hits")
		if t.Logf("%d of %d reads were local", hits, reads); hits <= reads/2 {
			t.Error("most reads were forwarded")
		}
	})
}
