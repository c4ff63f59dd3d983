// Package vfs is the few file operations that persistence needs, behind an
// interface so that tests can swap in a disk that fails (see faultfs).
//
// Nothing is durable until it is synced: a file's bytes by File.Sync, and its
// name by FS.SyncDir on the directory that holds it. Every method may be called
// from any goroutine.
package vfs

import (
	"errors"
	"io"
)

// ErrLocked says that someone else holds a directory.
var ErrLocked = errors.New("the directory is in use by another process")

// FS is a file system. A missing file gives an error that is fs.ErrNotExist.
type FS interface {
	// Create makes an empty file, replacing any that has the name.
	Create(path string) (File, error)
	// Append opens an existing file for writing at its end.
	Append(path string) (File, error)
	Open(path string) (io.ReadCloser, error)
	Size(path string) (int64, error)
	Rename(from, to string) error
	Remove(path string) error
	// Mkdir makes a directory unless it exists.
	Mkdir(path string) error
	// List returns the names in a directory, sorted.
	List(dir string) ([]string, error)
	SyncDir(dir string) error
	// Lock claims a directory until the result is closed or the process ends.
	Lock(dir string) (io.Closer, error)
}

// File is a file being written. Writes always go to its end.
type File interface {
	io.WriteCloser
	Sync() error
	Truncate(size int64) error
}
