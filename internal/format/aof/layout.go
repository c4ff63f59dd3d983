package aof

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"warmfront/internal/format/vfs"
)

// Layout says where a log lives.
type Layout struct {
	FS       vfs.FS
	Dir      string // the data directory
	DirName  string // appenddirname: the log's directory inside Dir
	FileName string // appendfilename: the start of each file's name
}

func (l Layout) logDir() string          { return filepath.Join(l.Dir, l.DirName) }
func (l Layout) path(name string) string { return filepath.Join(l.logDir(), name) }
func (l Layout) manifestPath() string    { return l.path(l.FileName + manifestSuffix) }

// singleFilePath is where Redis kept the whole log before 7.0.
func (l Layout) singleFilePath() string { return filepath.Join(l.Dir, l.FileName) }

func (l Layout) newPart(kind string, sequence uint64) part {
	suffix := incrementSuffix
	if kind == kindBase {
		suffix = baseSuffix
	}
	return part{name: fmt.Sprintf("%s.%d%s", l.FileName, sequence, suffix), sequence: sequence, kind: kind}
}

// isPartName reports whether name is one that this log gives to its files.
func (l Layout) isPartName(name string) bool {
	rest, ok := strings.CutPrefix(name, l.FileName+".")
	number, suffix, _ := strings.Cut(rest, ".")
	_, err := strconv.ParseUint(number, 10, 64)
	return ok && err == nil && slices.Contains([]string{baseSuffix, plainBaseSuffix, incrementSuffix}, "."+suffix)
}

// exists is false only for a file known to be absent, so that other errors
// surface when it is opened.
func (l Layout) exists(path string) bool {
	_, err := l.FS.Size(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func (l Layout) makeDir() error {
	if err := l.FS.Mkdir(l.logDir()); err != nil {
		return err
	}
	return l.FS.SyncDir(l.Dir)
}

// manifest returns nil when there is no log. Files of a log without their
// manifest are an error, as starting afresh would overwrite them, unless the
// manifest's draft shows that they never became a log.
func (l Layout) manifest() (manifest, error) {
	m, err := readManifest(l.FS, l.manifestPath())
	if !errors.Is(err, fs.ErrNotExist) {
		return m, err
	}
	names, err := l.FS.List(l.logDir())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	if i := slices.IndexFunc(names, l.isPartName); i >= 0 && !l.exists(vfs.DraftPath(l.manifestPath())) {
		return nil, fmt.Errorf("%s is missing but %s exists; restore the manifest, or move the directory away to start without this log",
			l.manifestPath(), l.path(names[i]))
	}
	return nil, nil
}

// draftManifest writes m durably under its temporary name.
func (l Layout) draftManifest(m manifest) (*vfs.Draft, error) {
	draft, err := vfs.NewDraft(l.FS, l.manifestPath())
	if err != nil {
		return nil, err
	}
	if _, err = draft.Write(m.encode()); err == nil {
		err = draft.Seal()
	}
	if err == nil {
		// The files that m lists must have durable names before it does.
		err = l.FS.SyncDir(l.logDir())
	}
	if err != nil {
		draft.Discard()
		return nil, err
	}
	return draft, nil
}

func (l Layout) writeManifest(m manifest) error {
	draft, err := l.draftManifest(m)
	if err != nil {
		return err
	}
	return draft.Publish()
}

// adoptSingleFile makes a log from before Redis 7.0 the base of a new one. The
// manifest comes first, so that the next start can finish an interrupted move.
func (l Layout) adoptSingleFile() (manifest, error) {
	m := manifest{{name: l.FileName, sequence: 1, kind: kindBase}}
	err := l.makeDir()
	if err == nil {
		err = l.writeManifest(m)
	}
	if err == nil {
		err = l.FS.Rename(l.singleFilePath(), l.path(l.FileName))
	}
	if err == nil {
		err = errors.Join(l.FS.SyncDir(l.logDir()), l.FS.SyncDir(l.Dir))
	}
	return m, err
}

// awaitsAdoption reports whether the log is still a single file in Dir.
func (l Layout) awaitsAdoption(m manifest) bool {
	moveUnfinished := len(m) == 1 && m[0].name == l.FileName && !l.exists(l.path(l.FileName))
	return (m == nil || moveUnfinished) && l.exists(l.singleFilePath())
}

// sweep removes this log's files and drafts, except those that the durable
// manifest m lists. A file that resists is tried again after the next rewrite.
func (l Layout) sweep(m manifest) {
	names, _ := l.FS.List(l.logDir())
	for _, name := range names {
		ours := name == l.FileName || l.isPartName(name) || l.isPartName(strings.TrimPrefix(name, vfs.DraftPrefix))
		if ours && !slices.ContainsFunc(m, func(p part) bool { return p.name == name }) {
			_ = l.FS.Remove(l.path(name))
		}
	}
}
