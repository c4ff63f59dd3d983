package persist

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
	"warmfront/internal/format/vfs"
)

const (
	// sliceSize is how much of a snapshot is made per turn of the lock.
	sliceSize = 64 << 10
	// longestSaveRetry is the most time between attempts at a failing save.
	longestSaveRetry = 5 * time.Second
)

// Refusals of the snapshot commands, worded as Redis's replies.
var (
	ErrSaving    = errors.New("Background save already in progress")
	errRewriting = errors.New("Background append only file rewriting already in progress")
	errBusy      = errors.New("Another child process is active (AOF?): can't BGSAVE right now. " +
		"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
)

// errFlushed ends a save that a FLUSHALL has overtaken.
var errFlushed = fmt.Errorf("the data was flushed meanwhile: %w", context.Canceled)

// snapshot is an RDB file of one instant, yet to be written.
type snapshot struct {
	keeper  *Keeper
	records *core.Snapshot
	encoder rdb.Encoder
	changes int64
	flushes int64 // Keeper.flushes at its instant
}

// beginSnapshot fixes the instant of one of the node's own files. Only the job may call it,
// and it must follow up with writeTo or abort.
func (k *Keeper) beginSnapshot(position Position) *snapshot {
	format := k.Config.Current().RDBFormat
	s := k.beginSnapshotFor(format.Reader(), position)
	if version := s.records.Version(); !format.Reader().Reads(version) {
		k.Log.Warn("hash fields have TTLs, which the chosen format cannot hold, so this file is written in a newer one",
			"rdb-format", string(format), "version", version.String())
	}
	return s
}

func (k *Keeper) beginSnapshotFor(reader rdb.Version, position Position) *snapshot {
	return &snapshot{keeper: k, records: k.Engine.StartSnapshot(reader), encoder: k.header(position), changes: k.Engine.Changes(), flushes: k.flushes}
}

// header returns an encoder that holds a snapshot's first records.
func (k *Keeper) header(position Position) rdb.Encoder {
	encoder := rdb.Encoder{Uncompressed: !k.Config.Current().RDBCompression}
	encoder.Aux("redis-ver", k.Config.Current().CommandLevel.Version().String())
	encoder.Aux("redis-bits", "64")
	encoder.Aux("ctime", strconv.FormatInt(time.Now().Unix(), 10))
	encoder.Aux("used-mem", strconv.FormatInt(k.Engine.UsedMemory(), 10))
	position.encode(encoder.Aux)
	return encoder
}

// writeTo needs the lock free. Checksums and writes happen outside it.
func (s *snapshot) writeTo(ctx context.Context, out io.Writer) error {
	file, err := rdb.NewWriter(out, s.records.Version())
	turns := turnTaker{began: time.Now()}
	for done := false; err == nil && !done; {
		s.keeper.Lock.Lock()
		done = s.records.Next(&s.encoder, sliceSize)
		executed, unfit := s.keeper.Engine.Executed(), s.records.Err()
		s.keeper.Lock.Unlock()
		time.Sleep(turns.rest(time.Now(), executed))
		if _, err = file.Write(s.encoder.Buf); err == nil {
			err = cmp.Or(unfit, ctx.Err())
		}
		s.encoder.Buf = s.encoder.Buf[:0]
	}
	if err != nil {
		s.abort()
		return err
	}
	return file.Finish()
}

// abort needs the lock free.
func (s *snapshot) abort() {
	s.keeper.Lock.Lock()
	defer s.keeper.Lock.Unlock()
	s.records.Abort()
}

// CanTransfer reports whether Transfer may be called.
func (k *Keeper) CanTransfer() bool { return k.idle() }

// Transfer writes a snapshot of this instant to out, for servers whose own version is reader,
// in the background, and then calls done with the lock held. interrupt is called, from any goroutine,
// if the transfer must give way; it has to make a blocked write return.
func (k *Keeper) Transfer(out io.Writer, reader rdb.Version, interrupt func(), done func(error)) {
	s := k.beginSnapshotFor(reader, k.hooks.Position())
	k.start(transferJob, func(ctx context.Context) error {
		defer context.AfterFunc(ctx, interrupt)()
		return s.writeTo(ctx, out)
	}, func(_ time.Time, err error) { done(err) })
}

// BackgroundSave starts a save of this instant. If another job is in the way
// and mayWait is set, or if a transaction is running, the save comes later.
func (k *Keeper) BackgroundSave(mayWait, inTransaction bool) (started bool, err error) {
	switch {
	case k.saving() || k.running(transferJob):
		return false, ErrSaving
	case k.running(saveJob): // one that FLUSHALL has cancelled, and that is about to end
		k.saveWanted = true
		return !inTransaction, nil
	case k.idle() && !inTransaction:
		k.startSave()
		return true, nil
	case mayWait || inTransaction:
		k.saveWanted = true
		return false, nil
	}
	return false, errBusy
}

// Save is BackgroundSave with a call of done, lock held, when the file is durable.
func (k *Keeper) Save(done func(error)) {
	if k.saving() {
		done(ErrSaving)
		return
	}
	k.saveWanted, k.saveWaiters = true, append(k.saveWaiters, done)
	k.Tick()
}

// saving reports whether a save that is going to count is under way, or is next
// after a cancelled one.
func (k *Keeper) saving() bool { return k.running(saveJob) && (!k.job.overtaken || k.saveWanted) }

// LastSave returns when the last save succeeded, or else when the node started.
func (k *Keeper) LastSave() time.Time { return k.lastSave }

func (k *Keeper) unsavedChanges() int64 { return k.Engine.Changes() - k.savedChanges }

func (k *Keeper) savePointReached(settings *config.Settings) bool {
	for _, point := range settings.Save {
		// After a failure writes are refused, so no save point may ever come.
		if k.saves.err != nil || (k.unsavedChanges() >= point.Changes && time.Since(k.lastSave) >= point.After) {
			return k.saves.mayRetry(longestSaveRetry)
		}
	}
	return false
}

func (k *Keeper) startSave() {
	s, waiters := k.beginSnapshot(k.hooks.Position()), k.saveWaiters
	k.saveWanted, k.saveWaiters = false, nil
	k.savesBegun++
	k.start(saveJob, s.save, func(started time.Time, err error) {
		if s.flushes != k.flushes { // whoever waits is owed a save all the same
			k.saveWaiters = append(k.saveWaiters, waiters...)
			k.saveWanted = k.saveWanted || len(waiters) > 0
			return
		}
		k.recordSave(s.changes, started, err)
		for _, done := range waiters {
			done(err)
		}
	})
}

// saveNow saves from inside a job.
func (k *Keeper) saveNow() error {
	k.Lock.Lock()
	defer k.Lock.Unlock()
	for {
		started, s := time.Now(), k.beginSnapshot(k.hooks.Position())
		k.Lock.Unlock()
		err := s.save(context.Background())
		k.Lock.Lock()
		if s.flushes == k.flushes {
			k.recordSave(s.changes, started, err)
			return err
		}
	}
}

func (k *Keeper) recordSave(changes int64, started time.Time, err error) {
	if errors.Is(err, context.Canceled) {
		return
	}
	k.saves.record(started, err)
	if err != nil {
		k.Log.Error("cannot save a snapshot; the previous one is untouched", "error", err)
		return
	}
	k.lastSave, k.savedChanges = time.Now(), changes
	k.Log.Info("saved a snapshot", "file", k.snapshotPath(), "took", k.saves.took)
}

func (k *Keeper) snapshotPath() string {
	settings := k.Config.Current()
	return filepath.Join(settings.Dir, settings.DBFilename)
}

// save needs the lock free.
func (s *snapshot) save(ctx context.Context) error {
	k := s.keeper
	draft, err := s.draft(ctx, k.snapshotPath())
	if err != nil {
		return err
	}
	k.publishing.Lock()
	defer k.publishing.Unlock()
	if s.flushes != k.flushes {
		draft.Discard()
		return errFlushed
	}
	return draft.Publish()
}

// draft writes a durable file that has yet to be published. It needs the lock free.
func (s *snapshot) draft(ctx context.Context, path string) (*vfs.Draft, error) {
	k := s.keeper
	var draft *vfs.Draft
	err := k.claimDir()
	if err == nil {
		draft, err = vfs.NewDraft(k.FS, path)
	}
	if err != nil {
		s.abort()
		return nil, err
	}
	if err = s.writeTo(ctx, draft); err == nil {
		err = draft.Seal()
	}
	if err != nil {
		draft.Discard()
		return nil, err
	}
	return draft, nil
}
