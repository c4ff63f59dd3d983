package aof

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"
	"slices"

	"warmfront/internal/format/vfs"
)

// Loader replays a log at start.
type Loader struct {
	Layout   Layout
	Replayer Replayer
	Logger   *slog.Logger
	// CutTornTail allows a log that a crash left unfinished (aof-load-truncated).
	CutTornTail bool
	Watch       Watcher // may be nil
}

// Watcher wraps each file as it is read; total is the size of them all.
type Watcher func(file io.Reader, total int64) io.Reader

// Load replays the log and leaves it ready for appending. It returns false if
// there is none.
func (l Loader) Load() (found bool, err error) {
	m, err := l.Layout.manifest()
	if err != nil {
		return false, err
	}
	if l.Layout.awaitsAdoption(m) {
		return true, l.loadSingleFile()
	}
	if m == nil {
		return false, nil
	}
	paths := make([]string, len(m))
	for i, p := range m {
		paths[i] = l.Layout.path(p.name)
	}
	return true, l.load(paths, l.Layout.manifestPath())
}

// loadSingleFile moves the file only once it has loaded, so that a log we
// cannot read stays where its old server expects it.
func (l Loader) loadSingleFile() error {
	path := l.Layout.singleFilePath()
	if err := l.load([]string{path}, path); err != nil {
		return err
	}
	if _, err := l.Layout.adoptSingleFile(); err != nil {
		return err
	}
	l.Logger.Info("moved the single-file append-only log into the multi-part layout", "from", path, "to", l.Layout.logDir())
	return nil
}

func (l Loader) load(paths []string, toCheck string) error {
	err := l.replay(paths)
	var damage *Damage
	switch {
	case !errors.As(err, &damage):
		return err
	case damage.InSnapshot:
		return fmt.Errorf("%w; a snapshot cannot be repaired: if it is damaged, restore a backup and verify it with: warmfront check %s", err, toCheck)
	case !damage.Torn || !l.CutTornTail:
		return fmt.Errorf("%w; to drop everything from there on, keeping a copy, run: warmfront check %s --fix", err, toCheck)
	}
	l.Logger.Warn("truncating the torn tail of the append-only log", "file", damage.Path, "offset", damage.Intact, "reason", damage.Err)
	return truncate(l.Layout.FS, damage.Path, damage.Intact)
}

// replay scans the files in order. A file that stops early is torn only if no
// later one holds anything; a rewrite lists its increment before using it.
func (l Loader) replay(paths []string) error {
	var total int64
	sizes := make([]int64, len(paths))
	for i, path := range paths {
		size, err := l.Layout.FS.Size(path)
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("a file of the append-only log is missing; restore it from a backup: %w", err)
		} else if err != nil {
			return err
		}
		sizes[i], total = size, total+size
	}
	for i, path := range paths {
		err := l.replayFile(path, total, openingOf(path, i))
		if unreadable, ok := errors.AsType[*Unreadable](err); ok {
			unreadable.Path = path
		}
		if damage := (*Damage)(nil); errors.As(err, &damage) {
			damage.Path = path
			damage.Torn = damage.Torn && !slices.ContainsFunc(sizes[i+1:], func(size int64) bool { return size > 0 })
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func openingOf(path string, index int) opening {
	switch {
	case filepath.Ext(path) == ".rdb":
		return snapshotFile
	case index == 0:
		return firstFile
	}
	return laterFile
}

func (l Loader) replayFile(path string, total int64, opening opening) error {
	file, err := l.Layout.FS.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	var source io.Reader = file
	if l.Watch != nil {
		source = l.Watch(file, total)
	}
	return scanFile(source, l.Replayer, opening)
}

func truncate(fs vfs.FS, path string, size int64) error {
	file, err := fs.Append(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Truncate(size), file.Sync(), file.Close())
}
