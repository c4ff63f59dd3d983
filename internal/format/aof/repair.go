package aof

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"warmfront/internal/format/vfs"
)

// Files returns the files of the log at path, in the order of replay. The path
// is a manifest, or else a single file.
func Files(fs vfs.FS, path string) ([]string, error) {
	if !strings.HasSuffix(path, manifestSuffix) {
		return []string{path}, nil
	}
	m, err := readManifest(fs, path)
	paths := make([]string, len(m))
	for i, p := range m {
		paths[i] = filepath.Join(filepath.Dir(path), p.name)
	}
	return paths, err
}

// Check replays files without changing them. Their first fault is a *Damage or an *Unreadable.
func Check(fs vfs.FS, files []string, replayer Replayer) error {
	return Loader{Layout: Layout{FS: fs}, Replayer: replayer}.replay(files)
}

// Cut is what Repair did to one file.
type Cut struct {
	Path    string
	Copy    string // holds the file as it was
	Dropped int64  // bytes
}

// Repair cuts a log off at the damage that Check found, so that it holds the
// data as of some earlier moment. Later files are emptied, as their commands
// build on the ones lost. Each file is copied before it is changed.
func Repair(fs vfs.FS, files []string, damage *Damage) ([]Cut, error) {
	if damage.InSnapshot {
		return nil, fmt.Errorf("%w; a snapshot cannot be repaired, so restore a backup", damage)
	}
	var cuts []Cut
	// Going backwards, an interrupted repair still shows the same damage.
	for _, path := range slices.Backward(files[slices.Index(files, damage.Path):]) {
		var keep int64
		if path == damage.Path {
			keep = damage.Intact
		}
		size, err := fs.Size(path)
		if err != nil {
			return cuts, err
		}
		if size == keep {
			continue
		}
		copyPath, err := keepCopy(fs, path)
		if err == nil {
			err = truncate(fs, path, keep)
		}
		if err != nil {
			return cuts, err
		}
		cuts = slices.Insert(cuts, 0, Cut{Path: path, Copy: copyPath, Dropped: size - keep})
	}
	return cuts, nil
}

// keepCopy never overwrites the copy from an earlier repair.
func keepCopy(fs vfs.FS, path string) (string, error) {
	copyPath := path + ".bak"
	for n := 2; ; n++ {
		if _, err := fs.Size(copyPath); err != nil {
			break
		}
		copyPath = fmt.Sprintf("%s.bak%d", path, n)
	}
	draft, err := vfs.NewDraft(fs, copyPath)
	if err != nil {
		return "", err
	}
	original, err := fs.Open(path)
	if err == nil {
		_, err = io.Copy(draft, original)
		err = errors.Join(err, original.Close())
	}
	if err != nil {
		draft.Discard()
		return "", err
	}
	return copyPath, draft.Publish()
}
