package persist

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/aof"
	"warmfront/internal/format/rdb"
	"warmfront/internal/format/vfs"
	"warmfront/internal/net/resp"
)

// Staging gathers data in an engine of its own, without the lock. The node's
// data changes only when Adopt is given a whole load.
type Staging struct {
	*core.Loader
	// Position is what the snapshot recorded, if anything.
	Position Position

	logEnd Position // what an annotation after the last command recorded
	engine *engine.Engine
	client core.Client
	reply  resp.Writer
	failed int  // replayed commands that gave an error
	strict bool // one that is not understood ends the load
}

// NewStaging returns an empty staging area. The lock must not be held.
func (k *Keeper) NewStaging() *Staging {
	e := k.NewEngine()
	return &Staging{Loader: e.NewLoader(), engine: e, client: core.Client{Replay: true}, strict: k.Config.Current().ReplayErrors == config.ReplayStop}
}

// Aux implements rdb.Loader.
func (s *Staging) Aux(name, value []byte) {
	s.Position.decode(string(name), string(value))
	// Replicas that continue from here must be told of each expiry.
	s.KeepExpired = s.KeepExpired || s.Position.ID != ""
}

// Annotation implements aof.AnnotationReader.
func (s *Staging) Annotation(text string) { s.logEnd = parseAnnotation(text) }

// Snapshot implements aof.Replayer. A later command may extend a deadline, so
// nothing expires on the way in.
func (s *Staging) Snapshot(d *rdb.Decoder) error {
	s.KeepExpired = true
	return rdb.Read(d, s)
}

// Command implements aof.Replayer.
func (s *Staging) Command(db int, spec *command.Spec, cmd *resp.Command) error {
	if databases := s.engine.Options().Databases; db >= databases {
		return rdb.Unsupportedf("the log uses database %d, but there are only %d; raise the databases setting", db, databases)
	}
	if !s.engine.Handles(spec.ID) {
		return aof.NotUnderstood(cmd.Args)
	}
	s.client.DB, s.reply.Buf, s.logEnd = db, s.reply.Buf[:0], Position{}
	if s.engine.Exec(&s.client, spec, cmd, &s.reply) == core.Done {
		return nil
	}
	if s.strict && core.NotUnderstood(s.reply.Buf) {
		return aof.NotUnderstood(cmd.Args)
	}
	s.failed++
	return nil
}

func (k *Keeper) adopt(s *Staging) error {
	k.lastLoaded, k.lastSkipped = s.Loaded, s.Skipped
	return k.Engine.Adopt(s.engine.Engine)
}

// Adopt replaces the node's data with a primary's snapshot. The log is rewritten
// from it; for the snapshot, see SaveAdopted.
func (k *Keeper) Adopt(s *Staging) error {
	if log := k.log.Load(); log != nil {
		log.Invalidate()
	}
	k.saveWanted = k.saveWanted || len(k.Config.Current().Save) > 0
	return k.adopt(s)
}

// SaveAdopted follows Adopt, in the same turn of the lock, if the node KeepsFiles. The
// result is closed once a restart would no longer load a snapshot of the old data, or
// saving has failed.
func (k *Keeper) SaveAdopted() <-chan struct{} {
	done := make(chan struct{})
	if k.Config.Current().AppendOnly {
		close(done) // a restart reads the log
	} else {
		k.saveWanted, k.saveWaiters = true, append(k.saveWaiters, func(error) { close(done) })
	}
	k.Tick()
	return done
}

// KeepsFiles reports whether a restart would load anything. Even without save points it
// loads a snapshot that is there. It may read the disk, and the lock need not be held.
func (k *Keeper) KeepsFiles() bool {
	if isPersistent(k.Config.Current()) {
		return true
	}
	_, err := k.FS.Size(k.snapshotPath())
	return err == nil && k.claimDir() == nil
}

// Load reads the stored data. A short load ends, with its error, before Load
// returns. A long one goes on while the node answers LOADING, and reports an
// error to failed. The lock must not be held.
func (k *Keeper) Load(failed func(error)) error {
	if err := k.claimIfPersistent(k.Config.Current()); err != nil {
		return err
	}
	long, result := k.progress.begin(), make(chan error, 1)
	k.Lock.Lock()
	k.start(plainJob, k.load, func(_ time.Time, err error) {
		if err == nil {
			k.progress.loading.Store(false)
		} else {
			k.exclusive++ // an empty data set must never be saved over the files
		}
		if result <- err; err != nil && k.progress.isLong() && !errors.Is(err, context.Canceled) {
			failed(err)
		}
	})
	k.Lock.Unlock()
	select {
	case <-long:
		return nil
	case err := <-result:
		return err
	}
}

// Loading reports whether the data has yet to be loaded. The lock need not be held.
func (k *Keeper) Loading() bool { return k.progress.loading.Load() }

func (k *Keeper) load(ctx context.Context) error {
	settings := k.Config.Current()
	if isPersistent(settings) && k.claimDir() == nil {
		for _, path := range []string{k.snapshotPath(), k.flushedPath(), k.asideDraftPath()} {
			_ = k.FS.Remove(vfs.DraftPath(path)) // there is one only after a crash
		}
	}
	setAside := k.listSetAside()
	staging := k.NewStaging()
	fromLog, err := k.readFiles(ctx, staging, settings.AppendOnly)
	if err != nil {
		return err
	}
	flaws := k.readFlaws()
	var log *aof.Log
	if fromLog {
		if log, err = k.openLog(); err != nil {
			return err
		}
		if err := log.Resume(); err != nil {
			return errors.Join(err, log.Close())
		}
		staging.Position = staging.logEnd
	}
	k.Lock.Lock()
	err = k.adopt(staging)
	k.savedChanges = k.Engine.Changes()
	k.setAside = setAside
	k.log.Store(log)
	k.hooks.Loaded(staging.Position, flaws)
	k.Lock.Unlock()
	if err == nil && settings.AppendOnly && !fromLog {
		err = k.rewrite(ctx)
	}
	return err
}

// readFiles reads the log if it is wanted and there is one, and otherwise the
// snapshot. So turning the log on never loses the data in a snapshot.
func (k *Keeper) readFiles(ctx context.Context, into *Staging, wantLog bool) (fromLog bool, err error) {
	started, found := time.Now(), false
	watch := k.progress.watcher(ctx, k.Log)
	if wantLog {
		loader := aof.Loader{Layout: k.layout(), Replayer: into, Logger: k.Log, CutTornTail: k.Config.Current().AOFLoadTruncated, Watch: watch}
		fromLog, err = loader.Load()
	}
	if err == nil && !fromLog {
		found, err = k.readSnapshot(into, watch)
	}
	switch {
	case ctx.Err() != nil:
		return false, ctx.Err()
	case err == nil && (found || fromLog):
		k.Log.Info("loaded the data", "from_log", fromLog, "snapshot_keys", into.Loaded, "took", time.Since(started))
	}
	if err == nil && into.failed > 0 {
		k.Log.Warn("some commands in the append-only log gave errors when replayed", "count", into.failed)
	}
	return fromLog, err
}

func (k *Keeper) readSnapshot(into *Staging, watch aof.Watcher) (found bool, err error) {
	path := k.snapshotPath()
	size, err := k.FS.Size(path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	file, err := k.FS.Open(path)
	if err != nil {
		return false, err
	}
	defer func() { _ = file.Close() }() // only read
	err = rdb.Read(rdb.NewStreamDecoder(watch(file, size)), into)
	if unsupported := rdb.AsUnsupported(err); unsupported != nil {
		return false, fmt.Errorf("cannot load %s: %w", path, unsupported)
	} else if err != nil {
		return false, fmt.Errorf("cannot load %s %w; if it is damaged, restore a backup and verify it with: warmfront check %s", path, err, path)
	}
	return true, nil
}

// Reload replaces the data with what the files hold, for DEBUG RELOAD and DEBUG
// LOADAOF. Writes must have stopped. The lock must not be held.
func (k *Keeper) Reload(fromLog, saveFirst bool) error {
	return k.runAlone(func() error {
		var err error
		switch log := k.log.Load(); {
		case fromLog && (log == nil || log.NeedsRewrite()):
			err = errors.New("there is no complete append-only log")
		case fromLog:
			err = log.Sync()
		case saveFirst:
			err = k.saveNow()
		default:
			_, err = k.FS.Size(k.snapshotPath())
		}
		staging := k.NewStaging()
		staging.KeepExpired = k.log.Load() != nil // the log must be told of each expiry
		if err == nil {
			_, err = k.readFiles(context.Background(), staging, fromLog)
		}
		if err != nil {
			return err
		}
		k.Lock.Lock()
		defer k.Lock.Unlock()
		if !fromLog && !saveFirst {
			return k.Adopt(staging)
		}
		unsaved := k.unsavedChanges()
		err = k.adopt(staging)
		k.savedChanges = k.Engine.Changes() - unsaved
		return err
	})
}
