package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"time"

	"warmfront/router/internal/node"
	"warmfront/router/internal/topology"
)

// restorePatience is how long running proxies may take to notice that etcd has lost
// their topology, and to store it again.
const restorePatience = leaseTime + 2*time.Second

// read returns the stored topology and its revision, or nil and 0.
func (e *etcd) read(ctx context.Context) (*topology.Topology, int64, error) {
	ctx, cancel := context.WithTimeout(ctx, etcdPatience)
	defer cancel()
	found, err := e.client.Get(ctx, e.prefix+topologyKey)
	if err != nil || len(found.Kvs) == 0 {
		return nil, 0, err
	}
	stored, err := topology.Decode(found.Kvs[0].Value)
	if err != nil {
		return nil, 0, fmt.Errorf("cannot use the stored topology: %w", err)
	}
	return stored, found.Kvs[0].ModRevision, nil
}

// restore puts back the topology in use, if etcd has lost it or has gone back to an older one.
func (e *etcd) restore(ctx context.Context, t *topology.Topology) error {
	stored, revision, err := e.read(ctx)
	switch {
	case err != nil:
		return err
	case stored != nil && stored.ID != t.ID:
		return errors.New("it now holds another fleet's topology; restart this proxy to take that")
	case stored != nil && stored.Epoch >= t.Epoch:
		return nil
	}
	_, err = e.replace(ctx, revision, t) // if another proxy was first, the watch will tell
	return err
}

// seed gives etcd a topology at a proxy's start, unless it has one that is as new as the copy.
func (e *etcd) seed(ctx context.Context, inspector Inspector) error {
	stored, revision, err := e.read(ctx)
	if err != nil {
		return err
	}
	path := filepath.Join(e.settings.Dir, topology.FileName)
	t, err := topology.ReadFile(path)
	if stored != nil && (err != nil || t.ID != stored.ID || t.Epoch <= stored.Epoch) {
		return nil
	}
	origin, name := FromFile, path
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && stored == nil && t.CopyOf != nil && len(e.settings.Shards) > 0 && !e.concerns(t):
		origin, name = FromSettings, "the settings"
		t, err = topology.Seed(&e.settings.Fleet)
	case err == nil && t.CopyOf != nil:
		origin = FromCopy
	}
	if err != nil {
		return err
	}
	// Running proxies know better than any file.
	if inspector.InUse(t) && e.changesWithin(ctx, revision, restorePatience) {
		return nil
	}
	if err := inspector.Admit(t, origin); err != nil {
		if e.changesWithin(ctx, revision, 0) {
			return nil
		}
		return fmt.Errorf("it lacks the topology, and cannot be given that of %s: %w", name, err)
	}
	// A copy keeps its id, so that a proxy with a newer one can still put that in its place.
	if t.CopyOf = nil; t.ID == "" {
		t.ID = node.NewID()
	}
	ctx, cancel := context.WithTimeout(ctx, etcdPatience)
	defer cancel()
	_, err = e.replace(ctx, revision, t) // if another proxy was first, its topology rules
	return err
}

// changesWithin reports whether someone else stores a topology after that revision.
func (e *etcd) changesWithin(ctx context.Context, revision int64, patience time.Duration) bool {
	for end := time.Now().Add(patience); ; time.Sleep(retryDelay) {
		if stored, now, _ := e.read(ctx); stored != nil && now != revision {
			return true
		}
		if time.Now().After(end) {
			return false
		}
	}
}
