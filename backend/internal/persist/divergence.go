package persist

import (
	"cmp"
	"errors"
	"io"
	"io/fs"
	"path/filepath"
	"strings"

	"warmfront/internal/format/vfs"
)

// A replica that could not apply a command says so in a file beside its data. It cannot
// be a note in the snapshot or the log, as the node may crash before it writes either.
const (
	divergenceFile = "diverged"
	// divergenceTag, which ends in the format's version, starts the file. The reason follows.
	divergenceTag     = "warmfront-diverged-1 "
	longestDivergence = 4 << 10
)

func (k *Keeper) divergencePath() string {
	return filepath.Join(k.Config.Current().Dir, divergenceFile)
}

// NoteDivergence records, for the next start, why the stored data is not to be trusted.
// The lock need not be held.
func (k *Keeper) NoteDivergence(reason string) error {
	if !k.KeepsFiles() {
		return nil
	}
	draft, err := vfs.NewDraft(k.FS, k.divergencePath())
	if err != nil {
		return err
	}
	if _, err := io.WriteString(draft, divergenceTag+reason+"\n"); err != nil {
		draft.Discard()
		return err
	}
	return draft.Publish()
}

// ForgetDivergence undoes NoteDivergence. The lock need not be held.
func (k *Keeper) ForgetDivergence() error {
	if !k.KeepsFiles() { // then the directory may be another node's
		return nil
	}
	err := k.FS.Remove(k.divergencePath())
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return k.FS.SyncDir(k.Config.Current().Dir)
}

// readDivergence returns the reason on record, or "". A file that cannot be read counts too.
func (k *Keeper) readDivergence() string {
	if _, err := k.FS.Size(k.divergencePath()); err != nil || !k.KeepsFiles() {
		return ""
	}
	var text []byte
	if file, err := k.FS.Open(k.divergencePath()); err == nil {
		text, _ = io.ReadAll(io.LimitReader(file, longestDivergence))
		_ = file.Close() // only read
	}
	reason, _, _ := strings.Cut(strings.TrimPrefix(string(text), divergenceTag), "\n")
	return cmp.Or(reason, "its reason is not on record")
}
