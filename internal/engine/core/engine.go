// Package core runs commands against the keyspace. It holds what all data types
// share: opening and committing values, the one write path, expiry, eviction,
// blocking, WATCH and snapshots. The type packages register handlers with it.
//
// Hosts use Engine and Client; handlers use Call. An Engine has no lock and no
// clock: one goroutine at a time calls it, after SetTime. Arguments are borrowed
// for the length of a call, and whatever a handler opens lives until it returns.
package core

import (
	"math/rand/v2"

	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/net/resp"
)

// Hooks connect an engine to its host. Any may be nil. They run inside engine
// calls, must not call the engine, and must copy the slices they keep.
type Hooks struct {
	// Propagate receives the commands that reproduce each change, in order.
	// Several from one command, transaction or script come between MULTI and EXEC.
	Propagate func(effect Effect)
	// Publish delivers a message and returns the number of receivers.
	Publish func(channel, message []byte, sharded bool) int
	// KeyRead reports a key that a client with Tracking set has read.
	KeyRead func(client *Client, key []byte)
	// KeyChanged reports any change to a key. by is nil for expiry and eviction.
	KeyChanged func(by *Client, key []byte)
	// Flushed reports that whole databases were emptied, swapped or replaced.
	Flushed func()
	// FlushedAll reports a FLUSHALL, after Flushed. It may call Changes and Libraries.
	FlushedAll func()
	// Removed reports a key that has been evicted or has expired.
	Removed func(db int, key []byte, evicted bool)
	// Unblocked hands over the reply to a client's blocked command.
	Unblocked func(client *Client, reply []byte)
	// AdmitNested sees each command of a script before it runs. It returns the
	// error reply that refuses it, or "".
	AdmitNested func(client *Client, db int, spec *command.Spec, args [][]byte) string
	// RanNested sees each command of a script after it has run.
	RanNested func(client *Client, spec *command.Spec, failed bool)
	// Panicked, if set, turns a panic in a handler into an error reply, and
	// receives its cause and stack for the log.
	Panicked func(spec *command.Spec, report string)
}

// Client is what the engine keeps for one connection. The zero value is ready.
// Call Engine.Forget when the connection closes.
type Client struct {
	ID       int64 // for the host to find its connection
	DB       int   // the selected database, which must be in range
	Tracking bool  // report its reads to Hooks.KeyRead
	NoTouch  bool  // only TOUCH counts as an access to a key
	// Replay marks a primary's stream or a log being loaded. Its commands see
	// expired keys, are never refused for memory or by RefuseWrites, and never block.
	Replay bool

	watches     []watch
	watchBroken bool
	waiter      *waiter
}

// Result says how a command ended.
type Result uint8

// The results of Engine.Exec.
const (
	Done    Result = iota
	Failed         // it ran, and its reply is an error
	Refused        // it did not run, and its reply is an error
	Blocked        // there is no reply yet; see Hooks.Unblocked and Engine.Unblock
)

type database struct {
	table    *keyspace.Table // nil until first used
	watchers map[string]map[*Client]struct{}
	waiting  map[string]*waitQueue
}

// Engine is a set of databases and the commands on them.
type Engine struct {
	Hooks Hooks

	registry Registry
	options  Options
	dbs      []database
	now      int64  // Unix milliseconds
	lruClock uint32 // now, as an access stamp
	random   *rand.Rand
	source   rand.PCG // of random; on its own it would share a cache line with other engines'
	stats    Stats
	changes  int64
	executed uint64

	replica      bool
	paused       bool
	writeRefusal string

	calls  []*Call // calls[:depth] are running
	depth  int
	atomic bool // inside Atomically
	spares [keyspace.TypeCount][]*spare

	effects  effects
	ready    []*waitQueue
	eviction eviction
	snapshot *Snapshot
	sweepDB  int
	keys     []command.Key // scratch
	channel  []byte        // scratch
}

// New returns an empty engine with no commands; see Engine.Registry.
func New(options Options) *Engine {
	e := &Engine{options: options, dbs: make([]database, options.Databases)}
	e.source.Seed(rand.Uint64(), rand.Uint64())
	e.random = rand.New(&e.source)
	return e
}

// SetTime sets the clock, in Unix milliseconds. The clock stands still during a
// command, script or transaction.
func (e *Engine) SetTime(now int64) {
	if !e.running() && now != e.now {
		e.now, e.lruClock = now, uint32(now/millisPerSecond)&accessMask
	}
}

// Now returns the clock.
func (e *Engine) Now() int64 { return e.now }

// SetReplica stops expiry and eviction, which a replica leaves to its primary.
// Expired keys look absent, except to a Replay client.
func (e *Engine) SetReplica(replica bool) { e.replica = replica }

// SetPaused stops expiry and eviction while the host holds writes back.
func (e *Engine) SetPaused(paused bool) { e.paused = paused }

// RefuseWrites sets the error reply that write commands get, in scripts too.
// The empty string allows them again.
func (e *Engine) RefuseWrites(reply string) { e.writeRefusal = reply }

func (e *Engine) running() bool { return e.depth > 0 || e.atomic }

func (e *Engine) table(db int) *keyspace.Table {
	if e.dbs[db].table == nil {
		e.dbs[db].table = keyspace.New()
	}
	return e.dbs[db].table
}

// Handles reports whether the engine has a handler for the command.
func (e *Engine) Handles(id command.ID) bool { return e.registry.handlers[id] != nil }

// Prefetch warms the processor's cache for keys that are about to be used.
func (e *Engine) Prefetch(db int, keys [][]byte) { e.table(db).Prefetch(keys) }

// Refusal makes room if need be, and returns the error reply for a command with
// these flags, or "" if it may run. Exec checks this itself; a host calls it to
// queue a command in MULTI, and before Atomically with all the queued flags.
func (e *Engine) Refusal(client *Client, flags command.Flags) string {
	switch {
	case client.Replay:
		return ""
	case e.options.MaxMemory > 0 && !e.makeRoom() && flags&command.FlagDenyOOM != 0:
		return string(ErrOutOfMemory)
	case flags&command.FlagWrite != 0:
		return e.writeRefusal
	}
	return ""
}

// Exec runs a command whose arity has been checked, and appends its reply to
// out. cmd.Raw may be nil.
func (e *Engine) Exec(client *Client, spec *command.Spec, cmd *resp.Command, out *resp.Writer) Result {
	if !e.atomic && spec.Is(command.FlagWrite|command.FlagDenyOOM|command.FlagMayReplicate) {
		if refusal := e.Refusal(client, spec.Flags); refusal != "" {
			out.Error(refusal)
			return Refused
		}
	}
	e.executed++
	c := e.begin(client, client.DB, spec, cmd.Args, out)
	c.raw = cmd.Raw
	result := e.run(c)
	if !e.atomic {
		e.settle()
	}
	return result
}

// Executed returns the number of commands that Exec has run.
func (e *Engine) Executed() uint64 { return e.executed }

// Atomically makes the commands that transaction executes one unit: none
// blocks or is refused, nothing is evicted between them, they are propagated
// together, and blocked clients are served only afterwards.
func (e *Engine) Atomically(transaction func()) {
	e.atomic = true
	transaction()
	e.atomic = false
	e.settle()
}

// settle ends a unit of work.
func (e *Engine) settle() {
	if len(e.effects.pending) > 0 {
		e.flushEffects()
	}
	if len(e.ready) > 0 {
		e.serveWaiters()
	}
}

// Forget drops a client's watches and its blocked command.
func (e *Engine) Forget(client *Client) {
	e.Unwatch(client)
	e.Unblock(client)
}

// Tick does a bounded slice of background work, well under a millisecond as a
// rule: expiry, eviction and compaction. It reports whether more is waiting. Call
// it about ten times a second, and again soon whenever it returns true.
func (e *Engine) Tick() (more bool) {
	const compactionBudget = 1024
	if e.running() {
		return false
	}
	more = e.sweep()
	if e.options.MaxMemory > 0 && e.makeRoom() && e.eviction.behind {
		more = true
	}
	if e.snapshot != nil && e.snapshot.aborted {
		more = !e.snapshot.drain() || more
	}
	budget := compactionBudget
	for i := range e.dbs {
		if table := e.dbs[i].table; table != nil {
			budget = table.Compact(budget)
		}
	}
	return more || budget == 0
}
