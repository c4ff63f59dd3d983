package persist

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/server/info"
)

const (
	asidePrefix = "set-aside-"
	asideSuffix = "-keys-differ.rdb"
	asideTime   = "20060102T150405.000Z"
	// asideRecent is how long a file outranks those that hold more.
	asideRecent = 7 * 24 * time.Hour
)

// asideFile is a snapshot of data that a full transfer replaced. Its name says all this.
type asideFile struct {
	made time.Time
	lost int // keys that the transfer lacked, or had with another value
}

func (f asideFile) name() string {
	return fmt.Sprintf("%s%s-%d%s", asidePrefix, f.made.UTC().Format(asideTime), f.lost, asideSuffix)
}

func parseAsideName(name string) (f asideFile, ok bool) {
	made, lost, _ := strings.Cut(strings.TrimSuffix(strings.TrimPrefix(name, asidePrefix), asideSuffix), "-")
	f.made, _ = time.Parse(asideTime, made)
	f.lost, _ = strconv.Atoi(lost)
	return f, f.name() == name
}

// surplus returns the files beyond limit, of a list that ends with the newest. That one
// stays, and of the others those that hold most of what is nowhere else. Keeping simply the
// latest would let a primary that restarts again and again push out the one that matters.
func surplus(files []asideFile, limit int) []asideFile {
	if len(files) <= limit {
		return nil
	}
	newest, others := files[len(files)-1], slices.Clone(files[:len(files)-1])
	recentLoss := func(f asideFile) int {
		if newest.made.Sub(f.made) > asideRecent {
			return 0
		}
		return f.lost
	}
	slices.SortStableFunc(others, func(a, b asideFile) int {
		return cmp.Or(cmp.Compare(recentLoss(b), recentLoss(a)), cmp.Compare(b.lost, a.lost))
	})
	return others[limit-1:]
}

func (k *Keeper) asidePath(f asideFile) string {
	return filepath.Join(k.Config.Current().Dir, f.name())
}

func (k *Keeper) asideDraftPath() string {
	return filepath.Join(k.Config.Current().Dir, "set-aside.rdb")
}

// listSetAside reads the directory, so the lock should not be held.
func (k *Keeper) listSetAside() (files []asideFile) {
	names, _ := k.FS.List(k.Config.Current().Dir) // what cannot be listed is only kept for longer
	for _, name := range names {
		if f, ok := parseAsideName(name); ok {
			files = append(files, f)
		}
	}
	return files
}

// SetAside writes a snapshot of the data that incoming is about to replace, and keeps at
// most limit such files. A fresh snapshot has what is only in memory, which the node's own
// files may lack. The lock must not be held.
func (k *Keeper) SetAside(ctx context.Context, incoming *Staging, limit int) error {
	return k.runAlone(func() error {
		file := asideFile{lost: k.countLost(ctx, incoming), made: time.Now().Truncate(time.Millisecond)}
		k.Lock.Lock()
		s := k.beginSnapshot(Position{}) // a node started from it must not pass for the shard's
		k.Lock.Unlock()
		draft, err := s.draft(ctx, k.asideDraftPath())
		if err != nil {
			return err
		}
		earlier := k.listSetAside()
		if err := k.publishAs(draft, k.asideDraftPath(), k.asidePath(file)); err != nil {
			return err
		}
		k.Log.Warn("set the data aside, as the primary's copy may lack some of it; to read it, start a node with a copy of the file as its dump.rdb",
			"file", k.asidePath(file), "keys_that_differ", file.lost)
		for _, old := range surplus(append(earlier, file), limit) {
			err := k.FS.Remove(k.asidePath(old))
			k.Log.Info("removing data set aside earlier, to stay within repl-set-aside", "file", k.asidePath(old), "error", err)
		}
		files := k.listSetAside()
		k.Lock.Lock()
		defer k.Lock.Unlock()
		k.setAside = files
		return nil
	})
}

// countLost takes the lock for a slice of the keys at a time.
func (k *Keeper) countLost(ctx context.Context, incoming *Staging) int {
	comparison, turns := k.Engine.CompareWith(incoming.engine.Engine), turnTaker{began: time.Now()}
	for done := false; !done && ctx.Err() == nil; {
		k.Lock.Lock()
		done = comparison.Next()
		executed := k.Engine.Executed()
		k.Lock.Unlock()
		time.Sleep(turns.rest(time.Now(), executed))
	}
	return comparison.Differing
}

func (k *Keeper) reportSetAside(s *info.Section) {
	s.Count("set_aside_files", len(k.setAside))
	if len(k.setAside) > 0 {
		s.Text("set_aside_last_file", k.setAside[len(k.setAside)-1].name())
	}
}
