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

// Flaw is a way in which a replica's data falls short of its primary's. Each is recorded in a
// file of that name beside the data. It cannot be a note in the snapshot or the log, as the
// node may crash before it writes either.
type Flaw string

// The flaws.
const (
	// Diverged is that of a replica that could not apply a command.
	Diverged Flaw = "diverged"
	// Unreadable is that of a replica that could not load its primary's snapshot.
	Unreadable Flaw = "sync-unreadable"
)

// Flaws holds the reason for each flaw that is on record.
type Flaws map[Flaw]string

const longestFlawRecord = 4 << 10

// tag, which ends in the format's version, starts the file. The reason follows.
func (f Flaw) tag() string { return "warmfront-" + string(f) + "-1 " }

func (k *Keeper) flawPath(flaw Flaw) string {
	return filepath.Join(k.Config.Current().Dir, string(flaw))
}

// NoteFlaw records, for the next start, why the stored data is not to be trusted.
// The lock need not be held.
func (k *Keeper) NoteFlaw(flaw Flaw, reason string) error {
	if !k.KeepsFiles() {
		return nil
	}
	draft, err := vfs.NewDraft(k.FS, k.flawPath(flaw))
	if err != nil {
		return err
	}
	if _, err := io.WriteString(draft, flaw.tag()+reason+"\n"); err != nil {
		draft.Discard()
		return err
	}
	return draft.Publish()
}

// ForgetFlaw undoes NoteFlaw. The lock need not be held.
func (k *Keeper) ForgetFlaw(flaw Flaw) error {
	if !k.KeepsFiles() { // then the directory may be another node's
		return nil
	}
	err := k.FS.Remove(k.flawPath(flaw))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return k.FS.SyncDir(k.Config.Current().Dir)
}

func (k *Keeper) readFlaws() Flaws {
	return Flaws{Diverged: k.readFlaw(Diverged), Unreadable: k.readFlaw(Unreadable)}
}

// readFlaw returns the reason on record, or "". A file that cannot be read counts too.
func (k *Keeper) readFlaw(flaw Flaw) string {
	if _, err := k.FS.Size(k.flawPath(flaw)); err != nil || !k.KeepsFiles() {
		return ""
	}
	var text []byte
	if file, err := k.FS.Open(k.flawPath(flaw)); err == nil {
		text, _ = io.ReadAll(io.LimitReader(file, longestFlawRecord))
		_ = file.Close() // only read
	}
	reason, _, _ := strings.Cut(strings.TrimPrefix(string(text), flaw.tag()), "\n")
	return cmp.Or(reason, "its reason is not on record")
}
