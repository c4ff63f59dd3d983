package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

// This file keeps topology.json, under etcd, as a copy that names its store. The proxy
// does not depend on it: the directory may be read-only, or shared with other proxies.

const (
	// copyRetry is the time between attempts to write the copy.
	copyRetry = 5 * time.Second
	// formerPatience is how long a proxy that has left etcd waits for its opinion.
	formerPatience = time.Second
	// lockPatience is enough for another proxy to write the copy.
	lockPatience = 200 * time.Millisecond
)

// keepCopy writes each new topology to the directory, the last one too.
func (e *etcd) keepCopy(ctx context.Context) {
	var written *topology.Topology
	for failing, last := false, false; !last; {
		last = ctx.Err() != nil
		if t := e.Topology(); t != written {
			err := e.writeCopy(t)
			if err == nil {
				written = t
			} else if !failing {
				e.log.Warn("cannot keep a copy of the topology in dir; any that is there will go out of date", "error", err)
			}
			failing = err != nil
		}
		select {
		case <-ctx.Done():
		case <-e.uncopied:
		case <-time.After(copyRetry):
		}
	}
}

func (e *etcd) writeCopy(t *topology.Topology) error {
	lock, err := lockDirectory(e.settings.Dir)
	if err != nil {
		return err
	}
	defer func() { _ = lock.Close() }() // nothing is written to it
	path := filepath.Join(e.settings.Dir, topology.FileName)
	switch old, err := topology.ReadFile(path); {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return err
	case old.CopyOf != nil && old.ID == t.ID:
		if old.Epoch > t.Epoch {
			return nil // from a proxy that shares the directory
		}
	case old.CopyOf != nil && !e.concerns(old):
		return fmt.Errorf("%s is the copy of another fleet; give each its own --dir", path)
	case old.Fleet != t.Fleet || old.Epoch > t.Epoch || old.LayoutEpoch >= t.LayoutEpoch && old.LayoutDigest() != t.LayoutDigest():
		aside := filepath.Join(e.settings.Dir, fmt.Sprintf("topology.replaced-%s-%d.json", old.LayoutDigest(), old.Epoch))
		if err := os.Rename(path, aside); err != nil {
			return err
		}
		e.log.Warn("the topology in dir is not the one in etcd, which rules; it has been set aside", "file", aside)
	}
	copied := *t
	copied.CopyOf = &topology.Etcd{Endpoints: e.settings.Etcd, Prefix: e.prefix}
	return copied.WriteFile(path)
}

// concerns reports whether a copy is this fleet's, as far as the settings tell.
func (e *etcd) concerns(copied *topology.Topology) bool {
	if t := e.Topology(); t != nil && t.Fleet == copied.Fleet {
		return true
	}
	return copied.CopyOf.Prefix == e.prefix && slices.Equal(copied.CopyOf.Endpoints, e.settings.Etcd) ||
		slices.ContainsFunc(copied.Shards, func(s topology.Shard) bool {
			return slices.ContainsFunc(e.settings.Shards, func(line config.Shard) bool { return slices.Contains(s.Nodes(), line.Primary) })
		})
}

// askFormerStore compares a copy with the etcd that it came from, if that still answers.
func askFormerStore(settings *config.Settings, copied *topology.Topology) (Origin, error) {
	former := settings.Clone()
	if former.Etcd = copied.CopyOf.Endpoints; len(former.Etcd) == 0 {
		return FromCopy, nil
	}
	stored := readFormer(former, copied.CopyOf.Prefix)
	switch {
	case stored == nil || stored.Fleet != copied.Fleet:
		return FromCopy, nil
	case stored.Epoch > copied.Epoch && settings.MisplacedKeys == config.MisplacedRefuse:
		return FromCopy, fmt.Errorf("it is a stale copy, at epoch %d, of the topology that etcd at %s has at epoch %d; "+
			"start with that --etcd, which also brings the copy up to date, or give --misplaced-keys repair or ignore to use it all the same",
			copied.Epoch, strings.Join(former.Etcd, ", "), stored.Epoch)
	}
	return FromFile, nil
}

// readFormer returns nil unless etcd gives a topology at once.
func readFormer(settings *config.Settings, prefix string) *topology.Topology {
	client, err := dialEtcd(settings)
	if err != nil {
		return nil
	}
	defer func() { _ = client.Close() }() // it has only read
	ctx, cancel := context.WithTimeout(context.Background(), formerPatience)
	defer cancel()
	found, err := client.Get(ctx, prefix+topologyKey)
	if err != nil || len(found.Kvs) == 0 {
		return nil
	}
	stored, err := topology.Decode(found.Kvs[0].Value)
	if err != nil {
		return nil
	}
	return stored
}
