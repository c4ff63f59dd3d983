package main

import (
	"cmp"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"warmfront/internal/config"
)

// This file checks that the directories of `warmfront up` hold what its topology expects,
// before a shard starts in one of them and so makes it look like a shard without keys.

const (
	topologyFile = "topology.json"
	// labelFile is in dir and in each shard's directory.
	labelFile    = "warmfront-up.json"
	labelVersion = 1
)

// label says whose a directory is, and how the last start kept data.
type label struct {
	Version int    `json:"version"`
	ID      string `json:"id"`              // the same in all directories of one `up`
	Shard   string `json:"shard,omitempty"` // empty in dir itself
	Logs    bool   `json:"logs"`
	Saves   bool   `json:"saves"`
}

// readLabel returns nil for a directory without one, as from a backup or an earlier release.
func readLabel(dir string) (*label, error) {
	path, found := filepath.Join(dir, labelFile), new(label)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err == nil {
		err = json.Unmarshal(data, found)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s, which may be removed: %w", path, err)
	}
	return found, nil
}

// storedShard is a shard in topologyFile.
type storedShard struct {
	Name    string `json:"name"`
	Primary string `json:"primary"`
}

// storedShards returns the shards of the topology in dir, if there is one to be read.
func storedShards(dir string) []storedShard {
	var stored struct {
		Shards []storedShard `json:"shards"`
	}
	data, _ := os.ReadFile(filepath.Join(dir, topologyFile))
	_ = json.Unmarshal(data, &stored) // the proxy says what is wrong with it
	return stored.Shards
}

// storedLocalShards names those of the stored shards that `up` runs.
func storedLocalShards(dir string) (names []string) {
	for _, shard := range storedShards(dir) {
		// A shard elsewhere may have such a name too, but not such an address.
		if _, local := shardNumber(shard.Name); local && strings.HasPrefix(shard.Primary, "127.0.0.1:") {
			names = append(names, shard.Name)
		}
	}
	return names
}

// checkDirectories stops a start that would hide data, unless misplaced-keys lets it go on.
func checkDirectories(s *config.Settings, log *slog.Logger) error {
	if err := checkOwnDirectory(s); err != nil {
		if s.MisplacedKeys != config.MisplacedIgnore {
			return err
		}
		log.Warn("starting all the same, as misplaced-keys says", "objection", err)
	}
	home, err := readLabel(s.Dir)
	if err != nil {
		return err
	}
	for _, name := range storedLocalShards(s.Dir) {
		if err := checkShardDirectory(s, home, name); err != nil && s.MisplacedKeys == config.MisplacedRefuse {
			return fmt.Errorf("%w, and %s names that shard. Put its directory back, or restore it from a backup; "+
				"to go on with what is there, start once with --misplaced-keys repair", err, filepath.Join(s.Dir, topologyFile))
		} else if err != nil {
			log.Warn("starting all the same, as misplaced-keys says", "objection", err)
		}
	}
	return nil
}

// checkOwnDirectory finds the files of a single server, which no shard would load.
func checkOwnDirectory(s *config.Settings) error {
	usual := config.Default(config.Storage)
	for _, name := range []string{s.DBFilename, s.AppendDirname, s.AppendFilename, usual.DBFilename, usual.AppendDirname, usual.AppendFilename} {
		path := filepath.Join(s.Dir, name)
		if _, err := os.Stat(path); err != nil {
			continue
		}
		return fmt.Errorf("%s is a single server's data, which `warmfront up` would not load: its shards keep theirs in %sN. "+
			"To shard it in a new fleet, move it into %s and start with --misplaced-keys repair. To serve it as it is, run `warmfront storage`. "+
			"If it is not needed, move it away, or start with --misplaced-keys ignore", path, filepath.Join(s.Dir, shardPrefix), filepath.Join(s.Dir, shardPrefix+"1"))
	}
	return nil
}

func checkShardDirectory(s *config.Settings, home *label, name string) error {
	dir := filepath.Join(s.Dir, name)
	own, err := readLabel(dir)
	if err != nil {
		return err
	}
	entries, err := os.ReadDir(dir)
	hasData := slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return isData(s, dir, e) })
	switch {
	case !hasData && home != nil && !home.Logs && !home.Saves:
		return nil // there was nothing to lose
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("the directory %s is missing", dir)
	case err != nil:
		return err
	case own != nil && own.Shard != name:
		return fmt.Errorf("the directory %s holds the data of %.64q", dir, own.Shard)
	case own != nil && home != nil && own.ID != home.ID:
		return fmt.Errorf("the directory %s belongs to another `warmfront up`", dir)
	case !hasData && (home != nil && (home.Logs || own == nil) || home == nil && anyShardLogs(s)):
		return fmt.Errorf("the directory %s is empty: it has lost its data", dir)
	}
	return nil
}

func isData(s *config.Settings, dir string, entry fs.DirEntry) bool {
	if entry.Name() == s.AppendDirname {
		files, _ := os.ReadDir(filepath.Join(dir, entry.Name())) // what cannot be read is no data
		return len(files) > 0
	}
	return entry.Name() == s.DBFilename || entry.Name() == s.AppendFilename
}

func anyShardLogs(s *config.Settings) bool {
	return slices.ContainsFunc(storedShards(s.Dir), func(shard storedShard) bool {
		_, err := os.Stat(filepath.Join(s.Dir, shard.Name, s.AppendDirname))
		return err == nil
	})
}

// labelDirectories records a start that has succeeded. The label of dir comes last, so
// that it never expects more than the shards have.
func labelDirectories(s *config.Settings) error {
	home, err := readLabel(s.Dir)
	if err != nil {
		return err
	}
	next := label{Version: labelVersion, ID: cmp.Or(home, &label{ID: rand.Text()}).ID, Logs: s.AppendOnly, Saves: len(s.Save) > 0}
	for _, shard := range append(slices.Clone(s.Shards), config.Shard{}) {
		next.Shard = shard.Name
		dir := filepath.Join(s.Dir, shard.Name)
		if old, _ := readLabel(dir); old != nil && *old == next {
			continue
		}
		text, _ := json.Marshal(next) // plain fields cannot fail
		if err := config.ReplaceFile(filepath.Join(dir, labelFile), string(text)+"\n"); err != nil {
			return err
		}
	}
	return nil
}
