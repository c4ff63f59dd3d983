// Package persist keeps a storage node's data on disk: it loads at start, takes
// snapshots, and runs the append-only log.
//
// A Keeper's state is guarded by the engine's lock, and its methods need that
// lock held unless they say otherwise. Slow work is done as a job, on a
// goroutine that takes the lock only for a slice of a snapshot at a time. The
// engine can make one snapshot at once, so there is one job at once.
package persist

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/engine"
	"warmfront/internal/format/aof"
	"warmfront/internal/format/vfs"
)

// Host is the storage node, as persistence and replication see it.
type Host struct {
	Engine *engine.Engine
	// Lock guards Engine, and sets its clock when taken.
	Lock sync.Locker
	// NewEngine returns an empty engine with the same options and the time set.
	NewEngine func() *engine.Engine
	Config    *config.Store
	Log       *slog.Logger
	FS        vfs.FS
}

// Hooks are a Keeper's calls to the rest of the node.
type Hooks struct {
	// Position says where the data stands in the replication stream.
	Position func() Position
	// Loaded reports the position of the data just loaded at start, and what
	// NoteFlaw has recorded of it.
	Loaded func(position Position, flaws Flaws)
	// Committed is called, from any goroutine and without the lock, when
	// replies that wait for the log may have their outcome.
	Committed func()
}

type jobKind uint8

const (
	plainJob jobKind = iota // one that nothing needs to tell apart
	saveJob
	rewriteJob
	transferJob
)

type job struct {
	kind    jobKind
	started time.Time
	cancel  context.CancelFunc
	done    chan struct{}

	overtaken bool // a save that FLUSHALL has cancelled
}

// outcome is the record of one kind of job.
type outcome struct {
	count    int64 // successes
	failures int   // since the last success
	err      error
	ended    time.Time
	took     time.Duration
}

func (o *outcome) record(started time.Time, err error) {
	o.err, o.ended, o.took = err, time.Now(), time.Since(started)
	if err == nil {
		o.count, o.failures = o.count+1, 0
	} else {
		o.failures++
	}
}

// mayRetry spaces out attempts on a failing disk, doubling up to longest.
func (o *outcome) mayRetry(longest time.Duration) bool {
	const first, mostDoublings = 500 * time.Millisecond, 16
	return o.failures == 0 || time.Since(o.ended) >= min(first<<min(o.failures-1, mostDoublings), longest)
}

// Keeper is one node's persistence.
type Keeper struct {
	Host
	hooks Hooks

	job *job
	// exclusive counts the callers of runAlone; while there are any, no other
	// job starts.
	exclusive int

	saves        outcome
	savesBegun   int64
	saveWanted   bool
	saveWaiters  []func(error)
	lastSave     time.Time
	savedChanges int64 // the engine's count of changes as of the last save

	// publishing is held to put a snapshot in place, and is taken after the lock.
	publishing sync.Mutex
	flushes    int64    // counts FLUSHALLs; changed under both locks
	flushed    *flushed // the one that SaveFlush has yet to see

	setAside []asideFile // oldest first

	log           atomic.Pointer[aof.Log] // changed under the lock; nil while off
	logFailing    atomic.Bool             // as last reported in the server log
	rewrites      outcome
	rewriteWanted bool

	progress    progress
	lastLoaded  int
	lastSkipped int

	claimMu sync.Mutex
	claim   io.Closer // of the directory
}

// New returns a keeper that has not loaded yet. The lock need not be held.
func New(host Host, hooks Hooks) *Keeper {
	k := &Keeper{Host: host, hooks: hooks, lastSave: time.Now()}
	host.Config.OnChange(func(_, next *config.Settings) error {
		if log := k.log.Load(); log != nil {
			log.SetPolicy(policyOf(next))
		}
		return k.claimIfPersistent(next)
	})
	return k
}

func isPersistent(settings *config.Settings) bool {
	return settings.AppendOnly || len(settings.Save) > 0
}

// claimIfPersistent leaves the directory alone if nothing is to be stored, so
// that pure caches can share one.
func (k *Keeper) claimIfPersistent(settings *config.Settings) error {
	if !isPersistent(settings) {
		return nil
	}
	return k.claimDir()
}

func (k *Keeper) claimDir() error {
	k.claimMu.Lock()
	defer k.claimMu.Unlock()
	if k.claim != nil {
		return nil
	}
	dir := k.Config.Current().Dir
	err := k.FS.Mkdir(dir)
	if err == nil {
		k.claim, err = k.FS.Lock(dir)
	}
	if errors.Is(err, vfs.ErrLocked) {
		return fmt.Errorf("%w; give each storage node a dir of its own", err)
	}
	return err
}

// start runs work as the job, without the lock, and then finish with it.
func (k *Keeper) start(kind jobKind, work func(context.Context) error, finish func(started time.Time, err error)) {
	ctx, cancel := context.WithCancel(context.Background())
	j := &job{kind: kind, started: time.Now(), cancel: cancel, done: make(chan struct{})}
	k.job = j
	k.applyPolicy()
	go func() {
		defer close(j.done)
		defer cancel()
		err := work(ctx)
		k.Lock.Lock()
		defer k.Lock.Unlock()
		k.job = nil
		finish(j.started, err)
		k.Tick()
	}()
}

func (k *Keeper) running(kind jobKind) bool { return k.job != nil && k.job.kind == kind }

func (k *Keeper) idle() bool { return k.job == nil && k.exclusive == 0 }

// runAlone cancels any job, and then runs work, without the lock, while no
// other can start. The caller must not hold the lock.
func (k *Keeper) runAlone(work func() error) error {
	k.Lock.Lock()
	k.exclusive++
	for k.job != nil {
		j := k.job
		j.cancel()
		k.Lock.Unlock()
		<-j.done
		k.Lock.Lock()
	}
	result := make(chan error, 1)
	k.start(plainJob, func(context.Context) error { return work() }, func(_ time.Time, err error) {
		k.exclusive--
		result <- err
	})
	k.Lock.Unlock()
	return <-result
}

// Tick starts the job that is due, if any. Call it about ten times a second.
func (k *Keeper) Tick() {
	settings := k.Config.Current()
	k.applyPolicy()
	switch {
	case !k.idle():
	case !settings.AppendOnly && k.log.Load() != nil:
		k.startClosingLog()
	case k.rewriteWanted || k.logNeedsRewrite(settings):
		k.startRewrite()
	case k.saveWanted || k.savePointReached(settings):
		k.startSave()
	case k.logHasOutgrownItsBase(settings):
		k.startRewrite()
	}
}

// Refusal returns the error reply for writes while the disk fails, or "".
func (k *Keeper) Refusal() string {
	settings := k.Config.Current()
	if err := k.logError(settings); err != nil {
		return LogErrorReply(err)
	}
	if k.saves.err != nil && settings.StopWritesOnBgsaveError && len(settings.Save) > 0 {
		return "MISCONF Redis is configured to save RDB snapshots, but it's currently unable to persist to disk. " +
			"Commands that may modify the data set are disabled (stop-writes-on-bgsave-error option): " + k.saves.err.Error()
	}
	return ""
}

// Secure makes the data durable before a shutdown: it syncs the log and, if
// asked, saves a snapshot. Writes must have stopped. After an error the node can
// carry on. The caller must not hold the lock.
func (k *Keeper) Secure(save bool) error {
	if k.Loading() {
		return nil // the files are still the only whole copy
	}
	return k.runAlone(func() error {
		var err error
		if log := k.log.Load(); k.Config.Current().AppendOnly && (log == nil || log.Sync() != nil || log.NeedsRewrite()) {
			err = k.rewrite(context.Background())
		}
		if save {
			err = errors.Join(err, k.saveNow())
		}
		return err
	})
}

// Close ends any job, closes the log and frees the directory. Writes and replication
// must have stopped. The caller must not hold the lock.
func (k *Keeper) Close() error {
	return k.runAlone(func() error {
		k.Lock.Lock()
		k.exclusive++ // for good
		log, position := k.log.Swap(nil), k.hooks.Position()
		k.Lock.Unlock()
		var err error
		if log != nil {
			if position.ID != "" && k.Config.Current().RDBFormat != config.ForRedis62 { // which knows no annotations
				log.Annotate(position.annotation())
			}
			err = log.Close()
		}
		k.claimMu.Lock()
		defer k.claimMu.Unlock()
		if k.claim != nil {
			err = errors.Join(err, k.claim.Close())
			k.claim = nil
		}
		return err
	})
}
