// Package faultfs is a file system in memory, for tests. It can fail, fill up
// and lose power. Every method may be called from any goroutine.
package faultfs

import (
	"bytes"
	"io"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"sync"
	"syscall"

	"warmfront/internal/format/vfs"
)

// Op names an operation that changes the disk.
type Op string

// The operations that a Hook sees.
const (
	Create   Op = "create"
	Write    Op = "write"
	Sync     Op = "sync"
	Truncate Op = "truncate"
	Rename   Op = "rename"
	Remove   Op = "remove"
	SyncDir  Op = "syncdir"
	// Read is seen before each read, so that a test can hold up a load.
	Read Op = "read"
)

// Hook runs before each operation, and fails it by returning an error. It may
// block, and may call Crash.
type Hook func(op Op, path string) error

// FS implements vfs.FS. Directories are implicit and always exist.
type FS struct {
	mu       sync.Mutex
	names    map[string]*inode
	durable  map[string]*inode // names as of each directory's last sync
	locked   map[string]bool
	capacity int
	hook     Hook
}

// New returns an empty file system without faults.
func New() *FS {
	return &FS{
		names:    map[string]*inode{},
		durable:  map[string]*inode{},
		locked:   map[string]bool{},
		capacity: math.MaxInt,
	}
}

// SetHook replaces the hook; nil removes it.
func (f *FS) SetHook(hook Hook) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.hook = hook
}

// SetFree leaves room for that many more bytes.
func (f *FS) SetFree(size int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.capacity = f.used() + size
}

func (f *FS) used() (total int) {
	for _, node := range f.names {
		total += len(node.data)
	}
	return total
}

// Crash returns what the disk would hold if the power failed now; f itself
// carries on. With a nil random source all that was not synced is gone.
// Otherwise any leading part of it may have survived.
func (f *FS) Crash(random *rand.Rand) *FS {
	f.mu.Lock()
	defer f.mu.Unlock()
	names := f.durable
	if random != nil && random.IntN(2) == 0 {
		names = f.names
	}
	after := New()
	for _, path := range slices.Sorted(maps.Keys(names)) {
		data := names[path].surviving(random)
		after.names[path] = &inode{data: data, synced: slices.Clone(data)}
	}
	after.durable = maps.Clone(after.names)
	return after
}

// do runs change under the lock unless the hook refuses.
func (f *FS) do(op Op, path string, change func() error) (err error) {
	f.mu.Lock()
	hook := f.hook
	f.mu.Unlock()
	if hook != nil {
		err = hook(op, path)
	}
	if err == nil {
		f.mu.Lock()
		defer f.mu.Unlock()
		err = change()
	}
	if err != nil {
		return &fs.PathError{Op: string(op), Path: path, Err: err}
	}
	return nil
}

func (f *FS) find(path string) (*file, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	node := f.names[path]
	if node == nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: syscall.ENOENT}
	}
	return &file{fs: f, path: path, node: node, contents: bytes.NewReader(node.data)}, nil
}

// Create implements vfs.FS.
func (f *FS) Create(path string) (vfs.File, error) {
	err := f.do(Create, path, func() error {
		f.names[path] = &inode{}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return f.Append(path)
}

// Append implements vfs.FS.
func (f *FS) Append(path string) (vfs.File, error) {
	found, err := f.find(path)
	if err != nil {
		return nil, err
	}
	return found, nil
}

// Open implements vfs.FS.
func (f *FS) Open(path string) (io.ReadCloser, error) {
	found, err := f.find(path)
	if err != nil {
		return nil, err
	}
	return found, nil
}

// Size implements vfs.FS.
func (f *FS) Size(path string) (int64, error) {
	found, err := f.find(path)
	if err != nil {
		return 0, err
	}
	return found.contents.Size(), nil
}

// Rename implements vfs.FS.
func (f *FS) Rename(from, to string) error {
	return f.do(Rename, to, func() error {
		if f.names[from] == nil {
			return syscall.ENOENT
		}
		f.names[to] = f.names[from]
		delete(f.names, from)
		return nil
	})
}

// Remove implements vfs.FS.
func (f *FS) Remove(path string) error {
	return f.do(Remove, path, func() error {
		if f.names[path] == nil {
			return syscall.ENOENT
		}
		delete(f.names, path)
		return nil
	})
}

// Mkdir implements vfs.FS.
func (*FS) Mkdir(string) error { return nil }

// List implements vfs.FS.
func (f *FS) List(dir string) ([]string, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var names []string
	for path := range f.names {
		if filepath.Dir(path) == dir {
			names = append(names, filepath.Base(path))
		}
	}
	slices.Sort(names)
	return names, nil
}

// SyncDir implements vfs.FS.
func (f *FS) SyncDir(dir string) error {
	return f.do(SyncDir, dir, func() error {
		maps.DeleteFunc(f.durable, func(path string, _ *inode) bool { return filepath.Dir(path) == dir })
		for path, node := range f.names {
			if filepath.Dir(path) == dir {
				f.durable[path] = node
			}
		}
		return nil
	})
}

// Lock implements vfs.FS.
func (f *FS) Lock(dir string) (io.Closer, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.locked[dir] {
		return nil, vfs.ErrLocked
	}
	f.locked[dir] = true
	return lock{f, dir}, nil
}

type lock struct {
	fs  *FS
	dir string
}

func (l lock) Close() error {
	l.fs.mu.Lock()
	defer l.fs.mu.Unlock()
	delete(l.fs.locked, l.dir)
	return nil
}
