package vfs

import (
	"errors"
	"io"
	"os"
	"syscall"
)

// Permissions before the umask, as Redis sets them, so that backup jobs which
// read its files can read ours.
const (
	filePermissions = 0o644
	dirPermissions  = 0o755
)

// Disk is the operating system's file system.
type Disk struct{}

// Create implements FS.
func (Disk) Create(path string) (File, error) { return openToWrite(path, os.O_CREATE|os.O_TRUNC) }

// Append implements FS.
func (Disk) Append(path string) (File, error) { return openToWrite(path, 0) }

func openToWrite(path string, flags int) (File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|flags, filePermissions)
	if err != nil {
		return nil, err
	}
	return file, nil
}

// Open implements FS.
func (Disk) Open(path string) (io.ReadCloser, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	return file, nil
}

// Size implements FS.
func (Disk) Size(path string) (int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

// Rename implements FS.
func (Disk) Rename(from, to string) error { return os.Rename(from, to) }

// Remove implements FS.
func (Disk) Remove(path string) error { return os.Remove(path) }

// Mkdir implements FS.
func (Disk) Mkdir(path string) error { return os.MkdirAll(path, dirPermissions) }

// List implements FS.
func (Disk) List(dir string) ([]string, error) {
	entries, err := os.ReadDir(dir)
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	return names, err
}

// SyncDir implements FS. Some network file systems cannot sync a directory and
// say so; there is nothing more to be done on those.
func (Disk) SyncDir(dir string) error {
	file, err := os.Open(dir)
	if err != nil {
		return err
	}
	if err = file.Sync(); errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		err = nil
	}
	return errors.Join(err, file.Close())
}

// Lock implements FS. It locks the directory itself, so a killed process leaves
// no file behind.
func (Disk) Lock(dir string) (io.Closer, error) {
	file, err := os.Open(dir)
	if err != nil {
		return nil, err
	}
	err = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB)
	if err == nil {
		return file, nil
	}
	if errors.Is(err, syscall.EWOULDBLOCK) {
		err = ErrLocked
	}
	return nil, errors.Join(&os.PathError{Op: "lock", Path: dir, Err: err}, file.Close())
}
