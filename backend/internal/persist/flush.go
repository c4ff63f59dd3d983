package persist

import (
	"path/filepath"
	"time"

	"warmfront/internal/format/rdb"
	"warmfront/internal/format/vfs"
)

// flushed is all that a FLUSHALL left.
type flushed struct {
	libraries [][]byte
	changes   int64
}

// NoteFlush is the engine's hook for FLUSHALL.
func (k *Keeper) NoteFlush() {
	k.flushed = &flushed{libraries: k.Engine.Libraries(), changes: k.Engine.Changes()}
}

// Flushed reports whether SaveFlush is due.
func (k *Keeper) Flushed() bool { return k.flushed != nil }

// SaveFlush follows a command, transaction or script that ran FLUSHALL and ended at
// position. It cancels a running save and, if there are save points, replaces the
// snapshot with an empty one. As in Redis that is done before any other command runs,
// so that nobody sees keys gone which a crash would bring back.
func (k *Keeper) SaveFlush(position Position) {
	left, started := k.flushed, time.Now()
	k.flushed = nil
	if k.running(saveJob) {
		k.job.overtaken = true
		k.job.cancel()
	}
	k.publishing.Lock()
	defer k.publishing.Unlock()
	k.flushes++
	if len(k.Config.Current().Save) == 0 {
		return
	}
	if left.changes != k.Engine.Changes() {
		position = Position{} // the instant lies inside a transaction, where no stream can continue
	}
	records, version := k.header(position), k.Config.Current().RDBFormat.Reader().Oldest(false)
	for _, source := range left.libraries {
		records.FunctionIn(version, source)
	}
	k.recordSave(left.changes, started, k.replaceSnapshot(version, records.Buf))
}

// flushedPath names a draft of its own, as a cancelled save may still be writing the usual one.
func (k *Keeper) flushedPath() string { return k.snapshotPath() + ".flushed" }

func (k *Keeper) replaceSnapshot(version rdb.Version, records []byte) error {
	draft, err := vfs.NewDraft(k.FS, k.flushedPath())
	if err != nil {
		return err
	}
	file, err := rdb.NewWriter(draft, version)
	if err == nil {
		_, err = file.Write(records)
	}
	if err == nil {
		err = file.Finish()
	}
	if err != nil {
		draft.Discard()
		return err
	}
	return k.publishAs(draft, k.flushedPath(), k.snapshotPath())
}

// publishAs is Draft.Publish under another name than the one it was drafted for.
func (k *Keeper) publishAs(draft *vfs.Draft, draftedFor, path string) error {
	err := draft.Seal()
	if err == nil {
		err = k.FS.Rename(vfs.DraftPath(draftedFor), path)
	}
	if err != nil {
		draft.Discard()
		return err
	}
	return k.FS.SyncDir(filepath.Dir(path))
}
