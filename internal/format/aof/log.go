package aof

import (
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/format/vfs"
	"warmfront/internal/net/resp"
)

// Policy says when the log is synced (appendfsync).
type Policy uint8

// The policies, and when each counts a command as committed.
const (
	SyncEverySecond Policy = iota // once written; a sync follows within a second
	SyncAlways                    // once synced
	SyncNever                     // once written
)

const (
	syncInterval  = time.Second
	retryInterval = 100 * time.Millisecond
	// syncOverdue is the age by which a command's periodic sync should have begun.
	syncOverdue = syncInterval + 200*time.Millisecond
	// maxUnwritten bounds what is kept for a disk that refuses writes. Past
	// it the commands are dropped, and only a rewrite restores the log.
	maxUnwritten = 64 << 20
	// maxSpare is the largest write buffer that is kept for reuse.
	maxSpare = 4 << 20
	noDB     = -1
)

// Position counts the bytes appended to a Log since it was opened.
type Position = int64

// Log appends commands to the newest increment.
//
// Append only buffers. Whoever is about to acknowledge a command calls Flush,
// and holds the reply until Committed has passed the command. So one write, and
// under SyncAlways one sync, serves every command that came in meanwhile.
//
// A failed write is retried until it succeeds. A failed sync is not: the kernel
// may have dropped the data and will not say so twice. The log then abandons
// its increment and NeedsRewrite. Err is set in both cases.
//
// Append, Invalidate and Rewrite.Cut must be serialised with changes to the
// data. Everything else may be called from any goroutine.
type Log struct {
	layout   Layout
	onChange func()
	wake     chan struct{}
	stop     chan struct{}
	workers  sync.WaitGroup

	appended  atomic.Int64
	committed atomic.Int64

	// writing is held from taking commands out of pending until they are
	// written. It is locked before mu.
	writing sync.Mutex

	mu       sync.Mutex
	policy   Policy
	active   *increment // takes new commands; nil while the log needs a rewrite
	retiring *increment // must be written and synced before active gets a byte
	spare    []byte
	db       int       // selected in active
	writeErr error     // the last write failed
	broken   error     // why the log was abandoned, until a rewrite succeeds
	syncing  time.Time // when the periodic sync now running began
	files    catalog
	delayed  int64
	synced   Position // see Synced
}

// increment is an open file with the commands that have yet to reach it.
type increment struct {
	file     vfs.File
	pending  []byte
	unsynced bool
	unlisted bool // the manifest does not name it yet, so a restart would not read it
	// When the oldest pending command, and the oldest unsynced one, were appended.
	pendingSince, unsyncedSince time.Time
}

// overdue reports whether a command that should be durable by now is not.
func (i *increment) overdue() bool {
	return i.unlisted || (i.unsynced && time.Since(i.unsyncedSince) > syncOverdue) ||
		(len(i.pending) > 0 && time.Since(i.pendingSince) > syncOverdue)
}

// Open returns a log that NeedsRewrite: it drops commands until Resume or a
// rewrite gives it a file. onChange is called, from any goroutine and with no
// lock held, after Committed or Err may have changed.
func Open(layout Layout, policy Policy, onChange func()) (*Log, error) {
	m, err := layout.manifest()
	if err != nil {
		return nil, err
	}
	l := &Log{
		layout:   layout,
		onChange: onChange,
		policy:   policy,
		wake:     make(chan struct{}, 1),
		stop:     make(chan struct{}),
		db:       noDB,
		synced:   -1,
		files:    newCatalog(m),
	}
	l.workers.Go(l.writeInBackground)
	l.workers.Go(l.syncPeriodically)
	return l, nil
}

// Append adds a command, given as a multibulk, that ran in database db.
func (l *Log) Append(db int, raw []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active == nil {
		if l.broken != nil {
			l.appended.Add(int64(len(raw))) // uncommitted until a rewrite covers it
		}
		return
	}
	pending := l.active.pending
	if len(pending) == 0 {
		l.active.pendingSince = time.Now()
	}
	if db != l.db {
		l.db = db
		pending = resp.AppendStrings(pending, "SELECT", strconv.Itoa(db))
	}
	pending = append(pending, raw...)
	l.appended.Add(int64(len(pending) - len(l.active.pending)))
	l.active.pending = pending
}

// Annotate adds a line of text that is no command. Redis passes over it.
func (l *Log) Annotate(text string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.active != nil {
		line := "#" + text + "\r\n"
		l.active.pending = append(l.active.pending, line...)
		l.appended.Add(int64(len(line)))
	}
}

// Appended returns the position after the last command.
func (l *Log) Appended() Position { return l.appended.Load() }

// Committed returns the position up to which commands may be acknowledged.
func (l *Log) Committed() Position { return l.committed.Load() }

// Err says why commands cannot be committed now, or is nil.
func (l *Log) Err() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.broken != nil {
		return l.broken
	}
	return l.writeErr
}

// SetPolicy changes the policy for commands not yet committed.
func (l *Log) SetPolicy(policy Policy) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.policy = policy
}

// NeedsRewrite reports whether commands are being dropped for want of a file.
func (l *Log) NeedsRewrite() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.active == nil
}

// Invalidate says that the data has been replaced by other means than commands.
// The files keep the old data until a rewrite succeeds.
func (l *Log) Invalidate() {
	l.writing.Lock()
	defer l.writing.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.abandon(nil)
	l.wakeWriter()
}

// abandon gives up the open files. The caller holds both locks.
func (l *Log) abandon(cause error) {
	for _, open := range []*increment{l.retiring, l.active} {
		if open != nil {
			_ = open.file.Close() // nothing more is expected of it
		}
	}
	l.retiring, l.active, l.writeErr = nil, nil, nil
	if cause != nil {
		l.broken = cause
	}
}

// Sync makes every command appended so far durable, whatever the policy.
func (l *Log) Sync() error {
	l.writing.Lock()
	l.drain(true)
	l.writing.Unlock()
	l.onChange()
	return l.Err()
}

// Close syncs and closes the log. No rewrite may be under way.
func (l *Log) Close() error {
	close(l.stop)
	l.workers.Wait()
	err := l.Sync()
	l.writing.Lock()
	defer l.writing.Unlock()
	l.mu.Lock()
	defer l.mu.Unlock()
	l.abandon(err)
	return err
}

// Stats are the log's figures for INFO and for deciding when to rewrite.
type Stats struct {
	Size         int64 // of all files
	BaseSize     int64 // Size after the last rewrite, or at start
	Unwritten    int
	Syncing      bool
	Overdue      bool  // unless this or Syncing is set, all commands older than syncOverdue are durable
	DelayedSyncs int64 // periodic syncs so slow that commits waited
}

// Stats returns the current figures.
func (l *Log) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	stats := Stats{
		Size:         l.files.size(l.Appended()),
		BaseSize:     l.files.baseSize,
		Syncing:      !l.syncing.IsZero(),
		Overdue:      l.active == nil || l.writeErr != nil || l.active.overdue() || (l.retiring != nil && l.retiring.overdue()),
		DelayedSyncs: l.delayed,
	}
	if l.active != nil {
		stats.Unwritten = len(l.active.pending)
	}
	return stats
}
