package aof

import (
	"errors"
	"slices"
	"time"

	"warmfront/internal/format/vfs"
)

// ErrSuperseded says that the log was invalidated during a rewrite.
var ErrSuperseded = errors.New("the log was invalidated while it was being rewritten")

// catalog is what a Log knows of its files.
type catalog struct {
	manifest manifest
	// Sequence numbers are never reused, not even after a failure: a
	// manifest that could not be synced may yet be the one a crash leaves.
	lastBase, lastIncrement uint64
	// The files held baseSize bytes when the log stood at basePosition.
	baseSize     int64
	basePosition Position
}

func newCatalog(m manifest) catalog {
	return catalog{manifest: m, lastBase: m.lastSequence(kindBase), lastIncrement: m.lastSequence(kindIncrement)}
}

func (c *catalog) size(appended Position) int64 { return c.baseSize + appended - c.basePosition }

// Resume continues the log that Loader.Load has just replayed.
func (l *Log) Resume() error {
	var file vfs.File
	var err error
	if m := l.files.manifest; m[len(m)-1].kind == kindIncrement {
		file, err = l.layout.FS.Append(l.layout.path(m[len(m)-1].name))
	} else {
		_, file, err = l.addIncrement()
	}
	if err != nil {
		return err
	}
	l.layout.sweep(l.files.manifest)
	l.mu.Lock()
	defer l.mu.Unlock()
	// The last process may have died between a write and its sync.
	l.active = &increment{file: file, unsynced: true, unsyncedSince: time.Now()}
	for _, p := range l.files.manifest {
		size, sizeErr := l.layout.FS.Size(l.layout.path(p.name))
		l.files.baseSize, err = l.files.baseSize+size, errors.Join(err, sizeErr)
	}
	return err
}

func (l *Log) nextIncrement() part {
	l.files.lastIncrement++
	return l.layout.newPart(kindIncrement, l.files.lastIncrement)
}

// addIncrement lists a new, empty increment in the manifest.
func (l *Log) addIncrement() (part, vfs.File, error) {
	next := l.nextIncrement()
	file, err := l.layout.FS.Create(l.layout.path(next.name))
	if err != nil {
		return next, nil, err
	}
	m := append(slices.Clone(l.files.manifest), next)
	if err := l.layout.writeManifest(m); err != nil {
		return next, nil, errors.Join(err, file.Close())
	}
	l.files.manifest = m
	return next, file, nil
}

// Rewrite replaces a log's files by a snapshot and a fresh increment:
// BeginRewrite, Cut at the snapshot's instant, Write the snapshot, and Finish.
// Abort ends it at any earlier point. A log has one at a time, on one goroutine.
//
// A working log lists the new increment at once, so it is whole at every step.
// One that NeedsRewrite has a gap before the new increment, which therefore
// stays a draft until the base is there to cover the gap.
type Rewrite struct {
	*vfs.Draft // the base

	log       *Log
	base      part
	next      part
	increment *increment
	listed    bool // next is in the manifest already
	cut       bool
	cutAt     Position
}

// BeginRewrite creates the new files.
func (l *Log) BeginRewrite() (*Rewrite, error) {
	if err := l.layout.makeDir(); err != nil {
		return nil, err
	}
	// Syncing now leaves little for the sync that commits wait for after Cut.
	if l.Sync() != nil {
		l.giveUpWriting()
	}
	l.files.lastBase++
	r := &Rewrite{log: l, base: l.layout.newPart(kindBase, l.files.lastBase), listed: !l.NeedsRewrite()}
	var err error
	if r.Draft, err = vfs.NewDraft(l.layout.FS, l.layout.path(r.base.name)); err != nil {
		return nil, err
	}
	var file vfs.File
	if r.listed {
		r.next, file, err = l.addIncrement()
	} else {
		r.next = l.nextIncrement()
		file, err = l.layout.FS.Create(r.incrementDraftPath())
	}
	if err != nil {
		r.Discard()
		return nil, err
	}
	r.increment = &increment{file: file, unlisted: !r.listed}
	return r, nil
}

// giveUpWriting stops retrying a failed write. The increment may be all that
// is wrong, having reached a limit on file size, and a rewrite does without it.
func (l *Log) giveUpWriting() {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.writeErr != nil {
		l.abandon(l.writeErr)
	}
}

func (r *Rewrite) incrementDraftPath() string { return vfs.DraftPath(r.log.layout.path(r.next.name)) }

// Cut sends all later commands to the new increment. It touches no file.
func (r *Rewrite) Cut() error {
	l := r.log
	l.mu.Lock()
	defer l.mu.Unlock()
	if r.listed && l.active == nil {
		return ErrSuperseded
	}
	l.retiring, l.active, l.db = l.active, r.increment, noDB
	r.cut, r.cutAt = true, l.Appended()
	l.wakeWriter()
	return nil
}

// current reports whether the log still writes to this rewrite's increment.
// The caller holds the log's mu.
func (r *Rewrite) current() bool { return r.log.active == r.increment }

// Finish makes the new files the log and removes the old ones. After an error
// the rewrite is over, as after Abort.
func (r *Rewrite) Finish() error {
	l := r.log
	m := manifest{r.base, r.next}
	if err := r.publish(m); err != nil {
		r.Abort()
		return err
	}
	l.files.manifest = m
	l.mu.Lock()
	l.files.baseSize, l.files.basePosition = r.Size(), r.cutAt
	r.increment.unlisted = false
	if r.current() {
		l.broken = nil
	}
	l.mu.Unlock()
	l.wakeWriter()
	l.layout.sweep(m)
	return nil
}

func (r *Rewrite) publish(m manifest) error {
	l := r.log
	if err := r.Seal(); err != nil {
		return err
	}
	syncErr := l.Sync()
	l.mu.Lock()
	current, writeErr := r.current(), l.writeErr
	l.mu.Unlock()
	if !current {
		return errors.Join(ErrSuperseded, syncErr)
	} else if writeErr != nil {
		return writeErr
	}
	// The manifest's draft comes before the files' real names; see Layout.manifest.
	draft, err := l.layout.draftManifest(m)
	if err != nil {
		return err
	}
	if !r.listed {
		if err := l.layout.FS.Rename(r.incrementDraftPath(), l.layout.path(r.next.name)); err != nil {
			return err
		}
	}
	if err := r.Publish(); err != nil {
		return err
	}
	return draft.Publish()
}

// Abort drops the new base. A log that was working goes on working.
func (r *Rewrite) Abort() {
	l := r.log
	r.Discard()
	if !r.cut {
		_ = r.increment.file.Close() // empty
	}
	if !r.listed {
		l.Invalidate()
		_ = l.layout.FS.Remove(r.incrementDraftPath()) // else the next sweep does
	}
}
