package localcache_test

import (
	"bytes"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"warmfront/internal/engine/keyspace"
	"warmfront/internal/test/testkit"
)

// The promises that a run can break.
const (
	brokeOwnWrites = "a write acknowledged by the proxy is seen"
	brokeStaleness = "a write made elsewhere is seen within hot-max-stale"
	brokeStrict    = "strict reads are linearizable"
	brokeForward   = "a connection never goes back in time"
	brokeTTL       = "a copy does not outlive its TTL"
	brokeFidelity  = "a reply is one that the shard could have given"
	brokeOrder     = "one connection's commands on a key take effect in order"
)

// readForms are the reads that clients make. K stands for the key.
var readForms = []string{"GET K", "MGET K", "HGET K f", "LINDEX K 0", "ZRANGE K 0 0", "TYPE K"}

func formArgs(form, key string) []string {
	return strings.Fields(strings.Replace(form, " K", " "+key, 1))
}

// state is what a key was on its shard, for a stretch of time.
type state struct {
	replies [][]byte // to each of readForms
	until   int64    // when the next state began
	expires int64
}

// history is every state of one key.
type history struct {
	shard  *simShard
	db     int
	key    string
	states []state
	// acknowledged is the newest state written through each proxy, and answered.
	acknowledged map[*simProxy]int
}

func newHistory(w *world, db int, key string) *history {
	h := &history{shard: w.shardOf(key), db: db, key: key, acknowledged: map[*simProxy]int{}}
	h.record()
	return h
}

// record adds the key's present state, and returns its number.
func (h *history) record() int {
	next := state{until: math.MaxInt64, expires: math.MaxInt64}
	for _, form := range readForms {
		next.replies = append(next.replies, h.shard.exec(h.db, formArgs(form, h.key)))
	}
	if entry := h.shard.engine.Find(h.db, []byte(h.key)); entry.Exists() && entry.Deadline() != keyspace.NoDeadline {
		next.expires = (entry.Deadline() + 1) * int64(time.Millisecond)
	}
	if h.expire(); len(h.states) > 0 {
		h.states[len(h.states)-1].until = h.shard.world.now
	}
	h.states = append(h.states, next)
	return len(h.states) - 1
}

// expire adds the key's absence if its time has come, without alerting the shard.
func (h *history) expire() {
	if last := len(h.states) - 1; last >= 0 && h.states[last].expires <= h.shard.world.now {
		h.states[last].until = h.states[last].expires
		h.states = append(h.states, state{h.states[0].replies, math.MaxInt64, math.MaxInt64})
	}
}

// reading is one read, and what was promised when it arrived.
type reading struct {
	form         int
	arrival      int64
	maxStale     time.Duration
	acknowledged int
}

// judge returns the oldest state that a reply may have come from, or the promise it
// breaks. seen is the newest state that its connection is known to have seen.
func (h *history) judge(r reading, reply []byte, seen int) (from int, broken string) {
	h.expire()
	staleness := brokeStaleness
	if r.maxStale == 0 {
		staleness = brokeStrict
	}
	var candidates []int
	for i, s := range h.states {
		if bytes.Equal(s.replies[r.form], reply) {
			candidates = append(candidates, i)
		}
	}
	for _, check := range []struct {
		promise string
		breaks  func(i int) bool
	}{
		{brokeFidelity, func(int) bool { return false }},
		{brokeTTL, func(i int) bool { return h.states[i].expires <= r.arrival }},
		{brokeOwnWrites, func(i int) bool { return i < r.acknowledged }},
		{staleness, func(i int) bool { return h.states[i].until < r.arrival-int64(r.maxStale) }},
		{brokeForward, func(i int) bool { return i < seen }},
	} {
		if candidates = slices.DeleteFunc(candidates, check.breaks); len(candidates) == 0 {
			return seen, check.promise
		}
	}
	return candidates[0], ""
}

func (h *history) describe(op *operation) string {
	return fmt.Sprintf("%.60s in db %d gave %.60s (local: %v)", strings.Join(op.args, " "), h.db, testkit.RenderFrame(op.reply), op.local)
}
