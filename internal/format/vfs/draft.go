package vfs

import (
	"errors"
	"path/filepath"
)

// DraftPrefix starts the name of every draft.
const DraftPrefix = "temp-"

// draftSyncInterval bounds a draft's unsynced bytes. One large sync at the end
// would stall every other sync on the disk, the log's among them.
const draftSyncInterval = 32 << 20

// Draft is a file that takes its real name only once it is whole and durable,
// so that a bad file never replaces a good one.
type Draft struct {
	fs       FS
	file     File // nil once closed
	path     string
	size     int64
	unsynced int
}

// DraftPath returns the name that a draft of path has until it is published.
func DraftPath(path string) string {
	return filepath.Join(filepath.Dir(path), DraftPrefix+filepath.Base(path))
}

// NewDraft starts a file that will replace path.
func NewDraft(fs FS, path string) (*Draft, error) {
	file, err := fs.Create(DraftPath(path))
	if err != nil {
		return nil, err
	}
	return &Draft{fs: fs, file: file, path: path}, nil
}

// Size counts the bytes written.
func (d *Draft) Size() int64 { return d.size }

// Write implements io.Writer.
func (d *Draft) Write(data []byte) (int, error) {
	n, err := d.file.Write(data)
	d.size += int64(n)
	if d.unsynced += n; err == nil && d.unsynced >= draftSyncInterval {
		d.unsynced = 0
		err = d.file.Sync()
	}
	return n, err
}

// Seal makes the contents durable. No more can be written.
func (d *Draft) Seal() error {
	file := d.file
	if file == nil {
		return nil
	}
	d.file = nil
	return errors.Join(file.Sync(), file.Close())
}

// Publish seals the draft and durably gives it its real name. After an error
// the name holds either the old contents or the new, whole.
func (d *Draft) Publish() error {
	err := d.Seal()
	if err == nil {
		err = d.fs.Rename(DraftPath(d.path), d.path)
	}
	if err != nil {
		d.Discard()
		return err
	}
	return d.fs.SyncDir(filepath.Dir(d.path))
}

// Discard removes a draft that was not published. One that cannot be removed is
// harmless: nothing reads it, and the next draft replaces it.
func (d *Draft) Discard() {
	if d.file != nil {
		_ = d.file.Close()
		d.file = nil
	}
	_ = d.fs.Remove(DraftPath(d.path))
}
