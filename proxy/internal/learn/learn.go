// Package learn finds out from the shards about commands that the table lacks, such as
// those of modules, so that they can be checked and routed like any other.
//
// One Learner serves a proxy, and does its asking on one event loop. A Client belongs to
// one connection.
package learn

import (
	"bytes"
	"log/slog"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

const (
	// freshFor is how long the shards' answers stand, however many unknown commands arrive.
	freshFor = time.Second
	// patience is how long a slow shard is waited for, if another has answered.
	patience = 500 * time.Millisecond
)

// Learner keeps a catalog up to date with the shards.
type Learner struct {
	loop    *reactor.Loop
	pool    *deliver.Pool
	catalog *command.Catalog
	log     *slog.Logger

	freshUntil atomic.Int64 // reactor time
	answered   atomic.Bool  // some shard has ever answered

	// Owned by the loop.
	shards  map[*router.Shard]*shardState
	waiting []func()
	round   *round // nil between rounds
}

// shardState is what is known of one shard's commands.
type shardState struct {
	count   int64 // of its commands, when they were last listed
	asking  bool
	refused bool // and that has been logged
}

// round is one asking of every shard.
type round struct {
	missing int
	late    bool // its patience has run out
}

// New returns the learner that asks through the pool of a loop.
func New(loop *reactor.Loop, pool *deliver.Pool, catalog *command.Catalog, log *slog.Logger) *Learner {
	return &Learner{loop: loop, pool: pool, catalog: catalog, log: log}
}

// Answered reports whether any shard has ever been reached. Any goroutine may call it.
func (l *Learner) Answered() bool { return l.answered.Load() }

func (l *Learner) fresh() bool { return reactor.Now() < l.freshUntil.Load() }

// Refresh asks the shards, unless they have just been asked, and then calls done on the
// learner's loop. Any goroutine may call it.
func (l *Learner) Refresh(done func()) {
	l.loop.Post(func() {
		if l.fresh() {
			done()
			return
		}
		if l.waiting = append(l.waiting, done); l.round == nil {
			l.begin()
		}
	})
}

func (l *Learner) begin() {
	r, known := &round{missing: 1}, l.shards
	l.round, l.shards = r, map[*router.Shard]*shardState{}
	answered := func() {
		r.missing--
		l.endIfDue(r)
	}
	for _, shard := range l.pool.Table().Shards() {
		state := known[shard]
		if state == nil {
			state = new(shardState)
		}
		if l.shards[shard] = state; !state.asking {
			state.asking, r.missing = true, r.missing+1
			l.ask(shard, state, func() {
				state.asking = false
				answered()
			})
		}
	}
	l.loop.AfterFunc(patience, func() {
		r.late = true
		l.endIfDue(r)
	})
	answered()
}

func (l *Learner) endIfDue(r *round) {
	if l.round != r || r.missing > 0 && (!r.late || !l.Answered()) {
		return
	}
	waiting := l.waiting
	l.round, l.waiting = nil, nil
	if l.Answered() {
		l.freshUntil.Store(reactor.Now() + int64(freshFor))
	}
	for _, done := range waiting {
		done()
	}
}

// ask lists a shard's commands if their number has changed.
func (l *Learner) ask(shard *router.Shard, state *shardState, done func()) {
	l.pool.Ask(shard, resp.AppendStrings(nil, "COMMAND", "COUNT"), link.Func(func(frame []byte) {
		kind, count, _ := resp.Header(frame)
		if kind != resp.KindInt || count == state.count {
			l.noteRefusal(shard, state, frame)
			done()
			return
		}
		l.pool.Ask(shard, resp.AppendStrings(nil, "COMMAND"), link.Func(func(frame []byte) {
			if resp.IsError(frame) {
				l.noteRefusal(shard, state, frame)
				done()
				return
			}
			var specs []*command.Spec
			listing := bytes.Clone(frame)
			l.loop.Background(func() {
				reply, _ := resp.Decode(listing) // the link has scanned it
				specs = command.Learn(reply)
			}, func() {
				l.catalog.Add(specs)
				state.count = count
				l.answered.Store(true)
				done()
			})
		}))
	}))
}

// noteRefusal logs, once, that a shard will never list its commands, if the reply says so.
func (l *Learner) noteRefusal(shard *router.Shard, state *shardState, frame []byte) {
	if state.refused || !bytes.HasPrefix(frame, []byte("-NOPERM")) && !bytes.HasPrefix(frame, []byte("-ERR unknown")) {
		return
	}
	state.refused = true
	l.answered.Store(true)
	l.log.Warn("a shard refuses COMMAND, so commands that only it has, such as its modules', cannot be used",
		"shard", shard.Name(), "reply", string(merge.Text(frame)))
}
