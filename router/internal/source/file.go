package source

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/config"
	"warmfront/router/internal/topology"
)

const lockName = "topology.lock"

// file is the Store of a lone proxy, which is always its own controller.
type file struct {
	path    string
	proxy   string
	lock    *os.File
	changed func()

	saving sync.Mutex // held across the write, so that readers do not wait for the disk

	mu           sync.Mutex
	topology     *topology.Topology
	acknowledged uint64
	progress     fleetstatus.Progress
}

// OpenFile loads the topology in the proxy's directory, or stores there the one
// that the settings describe. No other proxy can open it until Close.
func OpenFile(settings *config.Settings, proxy string, inspector Inspector, changed func()) (Store, error) {
	f := &file{path: filepath.Join(settings.Dir, topology.FileName), proxy: proxy, changed: changed}
	_, err := topology.ReadFile(f.path)
	if errors.Is(err, fs.ErrNotExist) {
		_, err = topology.Seed(&settings.Fleet)
	}
	if err != nil {
		return nil, err // before anything is created
	}
	if f.lock, err = lockDirectory(settings.Dir); err != nil {
		return nil, err
	}
	if f.topology, err = f.load(settings, inspector); err != nil {
		f.Close()
		return nil, err
	}
	if settings.Mode == config.Up {
		useLocalAddresses(f.topology, settings.Shards)
	}
	return f, nil
}

// load reads the file again, now that no other proxy can change it.
func (f *file) load(settings *config.Settings, inspector Inspector) (*topology.Topology, error) {
	t, err := topology.ReadFile(f.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if t, err = topology.Seed(&settings.Fleet); err == nil {
			err = inspector.Admit(t, FromSettings)
		}
	case err == nil && t.CopyOf != nil:
		if err = leaveEtcd(settings, t, inspector); err != nil {
			err = fmt.Errorf("%s: %w", f.path, err)
		}
	default:
		return t, err
	}
	if err != nil {
		return nil, err
	}
	return t, t.WriteFile(f.path)
}

// leaveEtcd makes a copy a lone proxy's own topology, if it is current.
func leaveEtcd(settings *config.Settings, t *topology.Topology, inspector Inspector) error {
	origin, err := askFormerStore(settings, t)
	if err == nil {
		err = inspector.Admit(t, origin)
	}
	t.ID, t.CopyOf = "", nil
	return err
}

func lockDirectory(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return nil, fmt.Errorf("cannot make the directory for the topology: %w", err)
	}
	lock, err := os.OpenFile(filepath.Join(dir, lockName), os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return nil, fmt.Errorf("cannot lock the topology: %w", err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), lockPatience)
	defer cancel()
	if !poll(ctx, func() bool {
		err = syscall.Flock(int(lock.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
		return !errors.Is(err, syscall.EWOULDBLOCK)
	}) {
		err = errors.New("another proxy is using it; give each its own --dir, or share the topology through --etcd")
	}
	if err != nil {
		_ = lock.Close() // nothing was written
		return nil, fmt.Errorf("cannot use the directory %s: %w", dir, err)
	}
	return lock, nil
}

// useLocalAddresses points the topology at the shards of `warmfront up`, which
// listen on new ports at each start.
func useLocalAddresses(t *topology.Topology, local []config.Shard) {
	for _, started := range local {
		if shard, err := t.Shard(started.Name); err == nil {
			shard.Primary = started.Primary
		}
	}
}

func (f *file) String() string { return f.path }

func (f *file) Close() { _ = f.lock.Close() } // nothing was written

func (f *file) Topology() *topology.Topology {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.topology
}

func (f *file) Save(_ context.Context, next *topology.Topology) error {
	f.saving.Lock()
	defer f.saving.Unlock()
	if next.Epoch != f.Topology().Epoch+1 {
		return ErrConflict
	}
	if err := next.WriteFile(f.path); err != nil {
		return err
	}
	f.set(func() { f.topology = next })
	return nil
}

func (f *file) set(change func()) {
	f.mu.Lock()
	change()
	f.mu.Unlock()
	f.changed()
}

func (f *file) Acknowledge(epoch uint64) {
	f.set(func() { f.acknowledged = max(f.acknowledged, epoch) })
}

func (f *file) Standing() Standing {
	f.mu.Lock()
	defer f.mu.Unlock()
	return Standing{Term: 1, Leading: true, Proxies: map[string]uint64{f.proxy: f.acknowledged}}
}

func (f *file) Report(progress fleetstatus.Progress) { f.set(func() { f.progress = progress }) }

func (f *file) Progress() fleetstatus.Progress {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.progress
}
