package engine_test

import (
	"container/list"
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/test/testkit"
)

const memoryLimit = 100 << 10

func limited(t *testing.T, name string) *enginetest.Harness {
	t.Helper()
	policy, ok := core.ParsePolicy(name)
	if !ok {
		t.Fatalf("no policy %q", name)
	}
	h := enginetest.New(t)
	h.Engine.Hooks.Propagate = nil
	h.Configure(func(options *core.Options) { options.MaxMemory, options.Policy = memoryLimit, policy })
	return h
}

func TestEveryEvictingPolicyHoldsTheLimit(t *testing.T) {
	value := strings.Repeat("v", 100)
	for _, policy := range strings.Fields("allkeys-lru allkeys-lfu allkeys-random volatile-lru volatile-lfu volatile-random volatile-ttl") {
		h := limited(t, policy)
		h.Do("SET lasting v")
		h.Do("SET distant v EX 1000000")
		for i := range 8000 {
			h.Client.DB = i % 2
			h.Expect(fmt.Sprintf("SET k%d %s EX 1000", i, value), "OK")
			if used := h.Engine.UsedMemory(); used > memoryLimit*11/10 {
				t.Fatalf("%s let memory reach %d", policy, used)
			}
		}
		h.Client.DB = 0
		if strings.HasPrefix(policy, "volatile") {
			h.Expect("EXISTS lasting", "1")
		}
		if policy == "volatile-ttl" {
			h.Expect("EXISTS distant", "1")
		}
	}
}

func TestWithNothingToEvictOnlyGrowingCommandsAreRefused(t *testing.T) {
	for _, policy := range []string{"noeviction", "volatile-lru"} {
		h := limited(t, policy)
		h.Expect("SETRANGE big 200000 x", "200001")
		h.Expect("SET k v", "-"+string(core.ErrOutOfMemory))
		h.Expect("STRLEN big", "200001")
		h.Expect("DEL big", "1")
		h.Expect("SET k v", "OK")
	}
}

func TestALoweredLimitIsReachedInSlices(t *testing.T) {
	h := enginetest.New(t)
	for i := range 20_000 {
		h.Value("SET", strconv.Itoa(i), "value")
	}
	h.Configure(func(options *core.Options) { options.MaxMemory, options.Policy = memoryLimit, core.AllKeysLRU })
	h.Expect("SET k v", "OK")
	if evicted := h.Engine.Stats().Evicted; evicted > 1000 {
		t.Errorf("one command evicted %d keys", evicted)
	}
	for more := true; more; {
		more = h.Engine.Tick()
	}
	if used := h.Engine.UsedMemory(); used > memoryLimit {
		t.Errorf("%d bytes are still in use", used)
	}
}

// exactLRUHits replays a trace on a perfect LRU cache.
func exactLRUHits(trace []string, capacity int) (hits int) {
	order, places := list.New(), map[string]*list.Element{}
	for _, key := range trace {
		if place := places[key]; place != nil {
			order.MoveToFront(place)
			hits++
			continue
		}
		if places[key] = order.PushFront(key); order.Len() > capacity {
			oldest, _ := order.Remove(order.Back()).(string)
			delete(places, oldest)
		}
	}
	return hits
}

func TestSampledEvictionComesCloseToExactLRUAndLFUBeatsIt(t *testing.T) {
	zipf, trace := rand.NewZipf(testkit.Rand(t), 1.01, 1, 50_000), make([]string, 60_000)
	for i := range trace {
		trace[i] = strconv.FormatUint(100_000+zipf.Uint64(), 10)
	}
	for policy, margin := range map[string]float64{"allkeys-lru": -0.015, "allkeys-lfu": 0.01} {
		h := limited(t, policy)
		h.Configure(func(options *core.Options) { options.LFUDecayTime = 10 })
		for _, key := range trace {
			if h.Advance(10 * time.Millisecond); h.Value("GET", key).Null {
				h.Value("SET", key, strings.Repeat("v", 64))
			}
		}
		lead := int(h.Engine.Stats().Hits) - exactLRUHits(trace, h.Engine.DBStats(0).Keys)
		if ratio := float64(lead) / float64(len(trace)); ratio < margin {
			t.Errorf("%s leads exact LRU by %.3f, want at least %.3f", policy, ratio, margin)
		}
	}
}

func TestObjectReportsAccessHistory(t *testing.T) {
	h := limited(t, "allkeys-lru")
	h.Do("SET k v")
	h.Advance(time.Minute)
	h.Do("EXISTS k")
	h.Expect("OBJECT IDLETIME k", "60")
	h.Do("TOUCH k")
	h.Expect("OBJECT IDLETIME k", "0")

	h = limited(t, "allkeys-lfu")
	h.Do("SET k v")
	h.Do("GET k")
	h.Expect("OBJECT FREQ k", "6")
	h.Advance(2 * time.Minute)
	h.Expect("OBJECT FREQ k", "4")
}
