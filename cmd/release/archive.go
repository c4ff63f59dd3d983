package main

import (
	"archive/tar"
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"os"
	"path"
	"time"
)

const (
	plainMode      = 0o644
	executableMode = 0o755
)

// fixedTime stamps every member, so that one commit always gives the same bytes.
// It is 2000-01-01; tar warns about times near zero.
const fixedTime = 946684800

// file is a member of an archive, or an archive itself.
type file struct {
	path string // relative, with slashes
	mode int64
	data []byte
}

// readFiles reads the named files and directory trees of root.
func readFiles(root string, names ...string) (files []file, err error) {
	tree := os.DirFS(root)
	for _, name := range names {
		err := fs.WalkDir(tree, name, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || entry.IsDir() {
				return err
			}
			data, err := fs.ReadFile(tree, path)
			files = append(files, file{path: path, mode: plainMode, data: data})
			return err
		})
		if err != nil {
			return nil, err
		}
	}
	return files, nil
}

// under moves files into a directory.
func under(dir string, files ...file) []file {
	moved := make([]file, len(files))
	for i, f := range files {
		f.path = path.Join(dir, f.path)
		moved[i] = f
	}
	return moved
}

// tarball packs files as a .tar.gz, each after the directories that lead to it.
func tarball(files []file) ([]byte, error) {
	var out bytes.Buffer
	compressor := gzip.NewWriter(&out)
	archive := tar.NewWriter(compressor)
	var failure error
	add := func(kind byte, f file) {
		headerErr := archive.WriteHeader(&tar.Header{
			Typeflag: kind, Name: "./" + f.path, Mode: f.mode, Size: int64(len(f.data)),
			ModTime: time.Unix(fixedTime, 0), Uname: "root", Gname: "root", Format: tar.FormatGNU,
		})
		_, dataErr := archive.Write(f.data)
		failure = errors.Join(failure, headerErr, dataErr)
	}
	added := map[string]bool{}
	for _, f := range files {
		for i, char := range f.path {
			if dir := f.path[:i+1]; char == '/' && !added[dir] {
				added[dir] = true
				add(tar.TypeDir, file{path: dir, mode: executableMode})
			}
		}
		add(tar.TypeReg, f)
	}
	failure = errors.Join(failure, archive.Close(), compressor.Close())
	return out.Bytes(), failure
}
