package simulation

import (
	"context"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
	"warmfront/router/internal/topology"
)

// takeOut is a safeguard that a run goes without, to show that it would be missed.
type takeOut string

const (
	originals takeOut = "keeping originals"
	restarts  takeOut = "noticing restarts"
	room      takeOut = "looking for room"
	fences    takeOut = "cutting off earlier transfers"
)

// world is one seed's fleet. One lock guards it all, and is never held while time passes.
type world struct {
	seed    uint64
	takeOut takeOut
	disk    disk
	ctx     context.Context
	tasks   sync.WaitGroup

	mu         sync.Mutex
	stored     *topology.Topology
	news       chan struct{}
	registered []*proxy // the first is the controller
	proxies    [2]*proxy
	servers    []*server
	keys       []*key
	problem    string
	violation  string
	events     []event
}

type event struct {
	at    time.Time
	what  string
	about any
}

func newWorld(ctx context.Context, seed uint64, without takeOut, random *rand.Rand) *world {
	w := &world{seed: seed, takeOut: without, disk: disk(random.IntN(4)), ctx: ctx, news: make(chan struct{})}
	fleet := config.Fleet{Placement: config.PlaceGoRedisRing}
	for _, name := range []string{"a", "b", "c"} {
		w.servers = append(w.servers, &server{name: name, state: state{data: map[string]entry{}}, lag: time.Duration(random.IntN(900)) * time.Millisecond})
		fleet.Shards = append(fleet.Shards, w.describe(name))
	}
	fleet.Shards = fleet.Shards[:1+random.IntN(2)]
	w.stored, _ = topology.Seed(&fleet)
	placer, _ := w.stored.Placer()
	for i := range 12 {
		k := &key{name: fmt.Sprint("key", i)}
		s := w.servers[placer.From.Locate(0, []byte(k.name))]
		s.put(k.name, entry{text: k.name + "=0"}, true)
		k.writes, w.keys = []write{{k.name + "=0", s, s.offset, false}}, append(w.keys, k)
	}
	for _, s := range w.servers {
		s.saved = s.copyState()
		s.past = []state{s.saved}
	}
	return w
}

func (w *world) describe(name string) config.Shard {
	shard := config.Shard{Name: name, Primary: name + ":1", Weight: 1}
	if w.disk == replica {
		shard.Replicas = []string{name + ":2"}
	}
	return shard
}

func (w *world) locked(work func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	work()
}

// latency depends only on the seed and the moment, so that a seed takes much the same
// course whichever goroutine asks first.
func (w *world) latency(salt string) time.Duration {
	h := fnv.New64a()
	h.Write([]byte(salt))
	n := rand.NewPCG(w.seed^h.Sum64(), uint64(time.Now().UnixNano())).Uint64()
	if n%64 == 0 {
		return time.Duration(n % uint64(300*time.Millisecond))
	}
	return time.Millisecond + time.Duration(n%uint64(10*time.Millisecond))
}

func (w *world) trace(what string, about any) {
	w.events = append(w.events, event{time.Now(), what, about})
}

func (w *world) violate(format string, args ...any) {
	if w.violation == "" {
		w.violation = fmt.Sprintf(format, args...)
		w.trace("VIOLATION", w.violation)
	}
}

func (w *world) story() string {
	var out strings.Builder
	for _, e := range w.events {
		fmt.Fprintf(&out, "%s %s %+v\n", e.at.Format("15:04:05.000"), e.what, e.about)
		if e.what == "VIOLATION" {
			break
		}
	}
	return strings.ReplaceAll(out.String(), "warmfront:partial-copy:", "~")
}

// store is the store's compare-and-set.
func (w *world) store(current, next *topology.Topology) bool {
	if current != w.stored {
		return false
	}
	if next.CountGeneration(current); next.Move != nil {
		next.Move.Keeps = next.Move.Keeps && w.takeOut != originals
		w.trace(fmt.Sprint("epoch ", next.Epoch), next.Move)
	}
	if err := next.Check(); err != nil {
		w.violate("an unusable topology was stored: %v", err)
	}
	w.stored = next
	w.announce()
	return true
}

func (w *world) announce() {
	close(w.news)
	w.news = make(chan struct{})
}

func (w *world) unregister(p *proxy) {
	w.registered = slices.DeleteFunc(w.registered, func(q *proxy) bool { return q == p })
	w.announce()
}

func (w *world) runOf(s *server) string {
	if w.takeOut == restarts {
		return s.name
	}
	return s.runID()
}

func (w *world) falsify(args []string, reply resp.Value) resp.Value {
	if args[0] == "INFO" && w.takeOut == room {
		return text(strings.NewReplacer("maxmemory:", "hidden:", "evicted_keys:", "hidden:").Replace(string(reply.Str)))
	}
	return reply
}
