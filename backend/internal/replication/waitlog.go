package replication

import (
	"math"
	"slices"
	"strconv"
	"sync/atomic"

	"warmfront/internal/command"
	"warmfront/internal/format/aof"
)

// This file is WAITAOF: a primary waits for its own log and its replicas' to be synced, and a
// replica tells its primary, by FACK, how much of the stream its synced log covers.

const (
	notAwaited = math.MaxInt64
	// maxCheckpoints bounds what a replica keeps for a log that is not being synced.
	maxCheckpoints = 64
)

// SyncedCopies counts the logs that have synced some writes.
type SyncedCopies struct{ Local, Replicas int64 }

// LogWait is a WAITAOF command that has no answer yet.
type LogWait struct {
	offset int64
	at     logPlace
	needed SyncedCopies
	done   func(have SyncedCopies, refusal string)
}

// logPlace is the end of some writes in a log. The log is nil while there is none.
type logPlace struct {
	log      *aof.Log
	position aof.Position
}

func (p logPlace) synced() bool { return p.log != nil && p.log.Synced() >= p.position }

// logWaits is a Node's part.
type logWaits struct {
	pending []*LogWait
	awaited atomic.Int64 // the first position in the log whose sync someone waits for
}

// syncReport is a replica's part, for one connection to its primary.
type syncReport struct {
	checkpoints []checkpoint // not yet synced, oldest first
	owed        int64        // the offset as of the primary's last request, until that is synced
	// end is one past the synced offset, so that zero says that nothing is.
	end atomic.Int64
}

// checkpoint says that the log has the stream up to an offset once it is synced up to a place.
type checkpoint struct {
	logPlace
	offset int64
}

func (n *Node) logEnd() logPlace {
	if log := n.keeper.AppendLog(); log != nil && n.Config.Current().AppendOnly {
		return logPlace{log, log.Appended()}
	}
	return logPlace{}
}

// SyncedCopies counts the logs that have synced every write so far.
func (n *Node) SyncedCopies() SyncedCopies { return n.syncedCopies(n.lastWrite, n.logEnd()) }

func (n *Node) syncedCopies(offset int64, at logPlace) (have SyncedCopies) {
	if at.synced() {
		have.Local = 1
	}
	for _, r := range n.replicas {
		if r.hasAcked && r.syncedEnd > offset {
			have.Replicas++
		}
	}
	return have
}

// Covers reports whether there are as many copies as needed.
func (c SyncedCopies) Covers(needed SyncedCopies) bool {
	return c.Local >= needed.Local && c.Replicas >= needed.Replicas
}

// AwaitSync is Await for logs.
func (n *Node) AwaitSync(needed SyncedCopies, done func(have SyncedCopies, refusal string)) *LogWait {
	w := &LogWait{offset: n.lastWrite, at: n.logEnd(), needed: needed, done: done}
	n.logWaits.pending = append(n.logWaits.pending, w)
	if needed.Replicas > 0 {
		n.askForAcks()
	}
	n.ReviewLog()
	return w
}

// AbandonSync is Abandon for logs.
func (n *Node) AbandonSync(w *LogWait, refusal string) {
	if i := slices.Index(n.logWaits.pending, w); i >= 0 {
		n.logWaits.pending = slices.Delete(n.logWaits.pending, i, i+1)
		w.done(n.syncedCopies(w.offset, w.at), refusal)
	}
}

func (n *Node) refuseLogWaits() {
	for len(n.logWaits.pending) > 0 {
		n.AbandonSync(n.logWaits.pending[0], RoleChanged)
	}
}

// LogReviewDue reports, once, that a sync which someone waits for has happened. The lock
// need not be held.
func (n *Node) LogReviewDue() bool {
	awaited := n.logWaits.awaited.Load()
	return awaited != notAwaited && logPlace{n.keeper.AppendLog(), awaited}.synced() &&
		n.logWaits.awaited.CompareAndSwap(awaited, notAwaited)
}

// ReviewLog acts on what has been synced. Tick calls it too.
func (n *Node) ReviewLog() {
	end, awaited := n.logEnd(), int64(notAwaited)
	n.logWaits.pending = slices.DeleteFunc(n.logWaits.pending, func(w *LogWait) bool {
		if w.at.log != end.log {
			w.at = end // a new log begins with all the data
		}
		have := n.syncedCopies(w.offset, w.at)
		if have.Covers(w.needed) {
			w.done(have, "")
			return true
		}
		if have.Local < w.needed.Local {
			awaited = min(awaited, w.at.position)
		}
		return false
	})
	if l := n.link; l != nil && l.state == linkUp {
		report := &l.attempt.syncReport
		if report.advance(checkpoint{end, n.offset}) {
			l.attempt.requestAck()
		}
		if report.owed > 0 && len(report.checkpoints) > 0 {
			awaited = report.checkpoints[0].position
		}
	}
	n.logWaits.awaited.Store(awaited)
}

// advance takes the present checkpoint, and reports whether the primary should be told at once.
func (s *syncReport) advance(now checkpoint) (tell bool) {
	s.checkpoints = slices.DeleteFunc(s.checkpoints, func(c checkpoint) bool { return c.log != now.log })
	if now.log == nil {
		s.end.Store(0)
		return false
	}
	if last := len(s.checkpoints) - 1; last >= 0 && (s.checkpoints[last].logPlace == now.logPlace || last+1 == maxCheckpoints) {
		s.checkpoints = s.checkpoints[:last]
	}
	s.checkpoints = append(s.checkpoints, now)
	for len(s.checkpoints) > 0 && s.checkpoints[0].synced() {
		s.end.Store(s.checkpoints[0].offset + 1)
		s.checkpoints, tell = slices.Delete(s.checkpoints, 0, 1), s.owed > 0
	}
	if s.end.Load() > s.owed {
		s.owed = 0
	}
	return tell
}

// noteAckRequest follows a GETACK, which may be for a WAITAOF.
func (a *attempt) noteAckRequest() {
	a.syncReport.owed = a.node.offset
	a.node.ReviewLog()
}

// ackWords returns the command that acknowledges an offset.
func (a *attempt) ackWords(offset int64) []string {
	words := []string{"REPLCONF", "ACK", strconv.FormatInt(offset, 10)}
	if end := a.syncReport.end.Load(); end > 0 {
		words = append(words, "FACK", strconv.FormatInt(min(end-1, offset), 10))
	}
	return words
}

// noteSynced takes the FACK, if there is one, of a replica's REPLCONF ACK.
func (n *Node) noteSynced(r *replica, ack [][]byte) {
	if len(ack) < 5 || !command.IsWord(ack[3], "fack") {
		return
	}
	if offset, err := strconv.ParseInt(string(ack[4]), 10, 64); err == nil {
		r.syncedEnd = max(r.syncedEnd, offset+1)
	}
	if len(n.logWaits.pending) > 0 {
		n.ReviewLog()
	}
}
