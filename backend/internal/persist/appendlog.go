package persist

import (
	"context"
	"errors"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/format/aof"
)

// The most time between attempts at a failing rewrite. One that only makes the
// log smaller can wait much longer than one that writes are waiting for.
const (
	longestRecoveryRetry   = 5 * time.Second
	longestCompactionRetry = time.Hour
	firstCompactionRetry   = time.Minute
)

// LogErrorReply is the error reply for a write that the log cannot take.
func LogErrorReply(err error) string { return "MISCONF Errors writing to the AOF file: " + err.Error() }

// AppendLog returns the log, or nil while it is off. The lock need not be held.
func (k *Keeper) AppendLog() *aof.Log { return k.log.Load() }

func (k *Keeper) layout() aof.Layout {
	settings := k.Config.Current()
	return aof.Layout{FS: k.FS, Dir: settings.Dir, DirName: settings.AppendDirname, FileName: settings.AppendFilename}
}

func policyOf(settings *config.Settings) aof.Policy {
	switch settings.AppendFsync {
	case config.FsyncAlways:
		return aof.SyncAlways
	case config.FsyncNo:
		return aof.SyncNever
	default:
		return aof.SyncEverySecond
	}
}

func (k *Keeper) applyPolicy() {
	log, settings := k.log.Load(), k.Config.Current()
	switch {
	case log == nil:
	case settings.NoAppendFsyncOnRewrite && (k.running(saveJob) || k.running(rewriteJob)):
		log.SetPolicy(aof.SyncNever)
	default:
		log.SetPolicy(policyOf(settings))
	}
}

func (k *Keeper) openLog() (*aof.Log, error) {
	if err := k.claimDir(); err != nil {
		return nil, err
	}
	return aof.Open(k.layout(), policyOf(k.Config.Current()), k.logChanged)
}

// logChanged runs on any goroutine.
func (k *Keeper) logChanged() {
	if log := k.log.Load(); log != nil {
		switch err := log.Err(); {
		case err != nil && k.logFailing.CompareAndSwap(false, true):
			k.Log.Error("cannot write the append-only log; refusing writes until it works again", "error", err)
		case err == nil && k.logFailing.CompareAndSwap(true, false):
			k.Log.Info("the append-only log works again")
		}
	}
	k.hooks.Committed()
}

// logError says why writes would not reach the log, or is nil.
func (k *Keeper) logError(settings *config.Settings) error {
	if !settings.AppendOnly {
		return nil
	}
	if k.rewrites.err != nil && k.logIsDetached() {
		return k.rewrites.err
	}
	if log := k.log.Load(); log != nil {
		return log.Err()
	}
	return nil
}

func (k *Keeper) logIsDetached() bool {
	log := k.log.Load()
	return log == nil || log.NeedsRewrite()
}

func (k *Keeper) logNeedsRewrite(settings *config.Settings) bool {
	return settings.AppendOnly && k.logIsDetached() && k.rewrites.mayRetry(longestRecoveryRetry)
}

func (k *Keeper) logHasOutgrownItsBase(settings *config.Settings) bool {
	log := k.log.Load()
	if log == nil || settings.AutoAOFRewritePercentage == 0 || k.logFailing.Load() {
		return false
	}
	// Each attempt adds an increment, so failures must not come thick and fast.
	if k.rewrites.err != nil && (time.Since(k.rewrites.ended) < firstCompactionRetry || !k.rewrites.mayRetry(longestCompactionRetry)) {
		return false
	}
	const percent = 100
	stats := log.Stats()
	growth := (stats.Size - stats.BaseSize) * percent / max(stats.BaseSize, 1)
	return stats.Size > settings.AutoAOFRewriteMinSize && growth >= int64(settings.AutoAOFRewritePercentage)
}

// BackgroundRewrite starts a rewrite of the log, now or when the way is clear.
func (k *Keeper) BackgroundRewrite(inTransaction bool) (started bool, err error) {
	switch {
	case k.running(rewriteJob):
		return false, errRewriting
	case k.idle() && !inTransaction:
		k.startRewrite()
		return true, nil
	}
	k.rewriteWanted = true
	return false, nil
}

func (k *Keeper) startRewrite() {
	k.rewriteWanted = false
	k.start(rewriteJob, k.rewrite, func(started time.Time, err error) {
		if errors.Is(err, context.Canceled) || errors.Is(err, aof.ErrSuperseded) {
			return
		}
		k.rewrites.record(started, err)
		if err != nil {
			k.Log.Error("cannot rewrite the append-only log; its files are untouched", "error", err)
		} else {
			k.Log.Info("rewrote the append-only log", "took", k.rewrites.took)
		}
	})
}

// rewrite runs inside a job. It opens the log if need be; with appendonly off,
// the next Tick closes it again.
func (k *Keeper) rewrite(ctx context.Context) error {
	log := k.log.Load()
	if log == nil {
		var err error
		if log, err = k.openLog(); err != nil {
			return err
		}
	}
	rewrite, err := log.BeginRewrite()
	var s *snapshot
	k.Lock.Lock()
	k.log.Store(log)
	if err == nil {
		if err = rewrite.Cut(); err == nil {
			s = k.beginSnapshot(Position{})
			s.encoder.Aux("aof-base", "1")
		}
	}
	k.Lock.Unlock()
	if s != nil {
		err = s.writeTo(ctx, rewrite)
	}
	if err == nil {
		return rewrite.Finish()
	}
	if rewrite != nil {
		rewrite.Abort()
	}
	return err
}

func (k *Keeper) startClosingLog() {
	log := k.log.Swap(nil)
	k.logFailing.Store(false)
	k.start(plainJob, func(context.Context) error { return log.Close() }, func(_ time.Time, err error) {
		if err != nil {
			k.Log.Error("the append-only log was turned off with writes missing from it", "error", err)
		}
	})
}
