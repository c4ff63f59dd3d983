package aof

import (
	"errors"
	"fmt"
	"io/fs"
	"time"
)

// Flush starts committing everything appended so far. When that takes only a
// write it is done here, which is cheaper than waking a goroutine. Flush never
// waits for a sync.
func (l *Log) Flush() {
	if !l.writing.TryLock() {
		l.wakeWriter()
		return
	}
	l.mu.Lock()
	quick := l.policy != SyncAlways && l.retiring == nil && l.writeErr == nil
	l.mu.Unlock()
	if !quick {
		l.writing.Unlock()
		l.wakeWriter()
		return
	}
	l.writeActive(false)
	l.writing.Unlock()
	l.onChange()
}

func (l *Log) wakeWriter() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// writeInBackground does the commits that Flush leaves to it. Its timer retries
// failed writes, and writes the commands that no reply waits for.
func (l *Log) writeInBackground() {
	ticker := time.NewTicker(retryInterval)
	defer ticker.Stop()
	for {
		select {
		case <-l.stop:
			return
		case <-l.wake:
		case <-ticker.C:
		}
		l.writing.Lock()
		l.drain(false)
		l.writing.Unlock()
		l.onChange()
	}
}

// drain commits what is pending. The caller holds l.writing.
func (l *Log) drain(forceSync bool) {
	if l.retire() {
		l.writeActive(forceSync)
	}
}

// retire finishes the increment that a rewrite has closed. If the next one
// reached the disk first, a crash could leave a gap in the middle of the log.
func (l *Log) retire() (done bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.retiring
	if old == nil {
		return true
	}
	if !l.write(old, true) {
		return false
	}
	_ = old.file.Close() // synced already
	l.retiring = nil
	return true
}

// writeActive commits the active increment's commands, unless it must wait.
// The caller holds l.writing.
func (l *Log) writeActive(forceSync bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	upTo, target := l.Appended(), l.active
	switch {
	case l.retiring != nil:
		l.wakeWriter()
		return
	case !forceSync && l.syncIsLate():
		return
	case l.active != nil && !l.write(l.active, forceSync || l.policy == SyncAlways):
		return
	}
	if target != nil && !target.unsynced && l.syncing.IsZero() {
		l.synced = upTo
	}
	if l.broken == nil {
		l.committed.Store(upTo)
	}
}

// syncIsLate reports that the periodic sync has run for a whole interval.
// Commits then wait, or a crash could lose more than two intervals of them.
func (l *Log) syncIsLate() bool {
	return !l.syncing.IsZero() && time.Since(l.syncing) > syncInterval
}

// write sends an increment's pending commands to its file. The caller holds
// both locks; l.mu is released while the disk works.
func (l *Log) write(to *increment, andSync bool) (ok bool) {
	batch := to.pending
	if !to.unsynced && len(batch) > 0 {
		to.unsynced, to.unsyncedSince = true, to.pendingSince
	}
	// A periodic sync that is still running has not vouched for anything yet.
	andSync = andSync && (to.unsynced || !l.syncing.IsZero())
	if len(batch) == 0 && !andSync {
		return true
	}
	to.pending, l.spare = l.spare, nil
	l.mu.Unlock()
	var written int
	var writeErr, syncErr error
	if len(batch) > 0 {
		written, writeErr = to.file.Write(batch)
	}
	if writeErr == nil && andSync {
		syncErr = to.file.Sync()
	}
	l.mu.Lock()

	switch l.writeErr = writeErr; {
	case writeErr != nil:
		l.keepUnwritten(to, batch[written:])
		return false
	case syncErr != nil:
		l.abandon(syncErr)
		return false
	}
	to.unsynced = !andSync
	if cap(batch) <= maxSpare {
		l.spare = batch[:0]
	}
	return true
}

// keepUnwritten puts back what a failed write left over. What it did write
// stays in the file as a torn tail, which the retry completes.
func (l *Log) keepUnwritten(to *increment, unwritten []byte) {
	to.pending = append(unwritten, to.pending...)
	if len(to.pending) > maxUnwritten || len(l.active.pending) > maxUnwritten {
		l.abandon(fmt.Errorf("too many commands are waiting for the disk: %w", l.writeErr))
	}
}

func (l *Log) syncPeriodically() {
	ticker := time.NewTicker(syncInterval)
	defer ticker.Stop()
	for {
		select {
		case <-l.stop:
			return
		case <-ticker.C:
			l.syncWritten()
		}
	}
}

// syncWritten is the sync of SyncEverySecond. Writes go on beside it.
func (l *Log) syncWritten() {
	l.writing.Lock()
	l.mu.Lock()
	target := l.active
	if l.retiring != nil {
		target = l.retiring
	}
	written := l.Committed()
	due := l.policy == SyncEverySecond && target != nil && target.unsynced
	if due {
		target.unsynced, l.syncing = false, time.Now()
	}
	l.mu.Unlock()
	l.writing.Unlock()
	if !due {
		return
	}

	err := target.file.Sync()

	l.writing.Lock()
	l.mu.Lock()
	if l.syncIsLate() {
		l.delayed++
	}
	l.syncing = time.Time{}
	if err == nil {
		l.synced = max(l.synced, written)
	} else if !errors.Is(err, fs.ErrClosed) {
		l.abandon(err)
	}
	l.mu.Unlock()
	l.writing.Unlock()
	l.wakeWriter()
}
