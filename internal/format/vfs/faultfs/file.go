package faultfs

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"syscall"
)

// inode is a file's contents. synced is as long as data, or shorter.
type inode struct {
	data   []byte // what readers see; bytes in it never change
	synced []byte // what a crash is sure to leave
}

func (n *inode) surviving(random *rand.Rand) []byte {
	unsynced := n.data[len(n.synced):]
	kept := 0
	if random != nil {
		kept = random.IntN(len(unsynced) + 1)
	}
	return slices.Concat(n.synced, unsynced[:kept])
}

type file struct {
	fs       *FS
	path     string
	node     *inode
	contents *bytes.Reader // as of opening
}

func (f *file) Read(into []byte) (int, error) {
	if err := f.fs.do(Read, f.path, func() error { return nil }); err != nil {
		return 0, err
	}
	return f.contents.Read(into)
}

// Write stores as much as fits, like a real disk.
func (f *file) Write(data []byte) (n int, err error) {
	err = f.fs.do(Write, f.path, func() error {
		n = min(len(data), max(f.fs.capacity-f.fs.used(), 0))
		f.node.data = append(f.node.data, data[:n]...)
		if n < len(data) {
			return syscall.ENOSPC
		}
		return nil
	})
	return n, err
}

// Sync fails as Linux does: the bytes it could not store count as clean from
// then on, so a second Sync succeeds and leaves a hole.
func (f *file) Sync() error {
	node := f.node
	err := f.fs.do(Sync, f.path, func() error {
		node.synced = append(node.synced, node.data[len(node.synced):]...)
		return nil
	})
	if err != nil {
		f.fs.mu.Lock()
		defer f.fs.mu.Unlock()
		node.synced = append(node.synced, make([]byte, len(node.data)-len(node.synced))...)
	}
	return err
}

func (f *file) Truncate(size int64) error {
	return f.fs.do(Truncate, f.path, func() error {
		f.node.data = slices.Clone(f.node.data[:size])
		f.node.synced = f.node.synced[:min(int(size), len(f.node.synced))]
		return nil
	})
}

func (*file) Close() error { return nil }
