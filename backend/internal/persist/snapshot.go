package persist

import (
	"context"
	"errors"
	"io"
	"path/filepath"
	"strconv"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/engine/core"
	"warmfront/internal/rdb"
	"warmfront/internal/version"
	"warmfront/internal/vfs"
)

const (
	// sliceSize is how much of a snapshot is made per turn of the lock.
	sliceSize = 64 << 10
	// longestSaveRetry is the most time between attempts at a failing save.
	longestSaveRetry = 5 * time.Second

	auxID       = "repl-id"
	auxOffset   = "repl-offset"
	auxStreamDB = "repl-stream-db"
)

// Refusals of the snapshot commands, worded as Redis's replies.
var (
	ErrSaving    = errors.New("Background save already in progress")
	errRewriting = errors.New("Background append only file rewriting already in progress")
	errBusy      = errors.New("Another child process is active (AOF?): can't BGSAVE right now. " +
		"Use BGSAVE SCHEDULE in order to schedule a BGSAVE whenever possible.")
)

// Position is a point in a replication stream. A snapshot records it, so that
// replication can continue from there. The zero value is none.
type Position struct {
	ID     string
	Offset int64
	DB     int // the database that the stream has selected
}

// snapshot is an RDB file of one instant, yet to be written.
type snapshot struct {
	keeper  *Keeper
	records *core.Snapshot
	encoder rdb.Encoder
	changes int64
}

// beginSnapshot fixes the instant. Only the job may call it, and it must follow
// up with writeTo or abort.
func (k *Keeper) beginSnapshot(position Position) *snapshot {
	s := &snapshot{keeper: k, records: k.Engine.StartSnapshot(), changes: k.Engine.Changes()}
	s.encoder.Uncompressed = !k.Config.Current().RDBCompression
	s.encoder.Aux("redis-ver", version.Redis)
	s.encoder.Aux("redis-bits", "64")
	s.encoder.Aux("ctime", strconv.FormatInt(time.Now().Unix(), 10))
	s.encoder.Aux("used-mem", strconv.FormatInt(k.Engine.UsedMemory(), 10))
	if position.ID != "" {
		s.encoder.Aux(auxStreamDB, strconv.Itoa(position.DB))
		s.encoder.Aux(auxID, position.ID)
		s.encoder.Aux(auxOffset, strconv.FormatInt(position.Offset, 10))
	}
	return s
}

// writeTo needs the lock free. Checksums and writes happen outside it.
func (s *snapshot) writeTo(ctx context.Context, out io.Writer) error {
	file, err := rdb.NewWriter(out)
	turns := turnTaker{began: time.Now()}
	for done := false; err == nil && !done; {
		s.keeper.Lock.Lock()
		done = s.records.Next(&s.encoder, sliceSize)
		executed := s.keeper.Engine.Executed()
		s.keeper.Lock.Unlock()
		time.Sleep(turns.rest(time.Now(), executed))
		if _, err = file.Write(s.encoder.Buf); err == nil {
			err = ctx.Err()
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

// Transfer writes a snapshot of this instant to out, in the background, and
// then calls done with the lock held. interrupt is called, from any goroutine,
// if the transfer must give way; it has to make a blocked write return.
func (k *Keeper) Transfer(out io.Writer, interrupt func(), done func(error)) {
	s := k.beginSnapshot(k.hooks.Position())
	k.start(transferJob, func(ctx context.Context) error {
		defer context.AfterFunc(ctx, interrupt)()
		return s.writeTo(ctx, out)
	}, func(_ time.Time, err error) { done(err) })
}

// BackgroundSave starts a save of this instant. If another job is in the way
// and mayWait is set, or if a transaction is running, the save comes later.
func (k *Keeper) BackgroundSave(mayWait, inTransaction bool) (started bool, err error) {
	switch {
	case k.running(saveJob) || k.running(transferJob):
		return false, ErrSaving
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
	if k.running(saveJob) {
		done(ErrSaving)
		return
	}
	k.saveWanted, k.saveWaiters = true, append(k.saveWaiters, done)
	k.Tick()
}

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
	k.start(saveJob, s.save, func(started time.Time, err error) {
		k.recordSave(s, started, err)
		for _, done := range waiters {
			done(err)
		}
	})
}

// saveNow saves from inside a job.
func (k *Keeper) saveNow() error {
	started := time.Now()
	k.Lock.Lock()
	s := k.beginSnapshot(k.hooks.Position())
	k.Lock.Unlock()
	err := s.save(context.Background())
	k.Lock.Lock()
	defer k.Lock.Unlock()
	k.recordSave(s, started, err)
	return err
}

func (k *Keeper) recordSave(s *snapshot, started time.Time, err error) {
	if errors.Is(err, context.Canceled) {
		return
	}
	k.saves.record(started, err)
	if err != nil {
		k.Log.Error("cannot save a snapshot; the previous one is untouched", "error", err)
		return
	}
	k.lastSave, k.savedChanges = time.Now(), s.changes
	k.Log.Info("saved a snapshot", "file", k.snapshotPath(), "took", k.saves.took)
}

func (k *Keeper) snapshotPath() string {
	settings := k.Config.Current()
	return filepath.Join(settings.Dir, settings.DBFilename)
}

func (s *snapshot) save(ctx context.Context) error {
	k := s.keeper
	var draft *vfs.Draft
	err := k.claimDir()
	if err == nil {
		draft, err = vfs.NewDraft(k.FS, k.snapshotPath())
	}
	if err != nil {
		s.abort()
		return err
	}
	if err := s.writeTo(ctx, draft); err != nil {
		draft.Discard()
		return err
	}
	return draft.Publish()
}
