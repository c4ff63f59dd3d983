package socket

import (
	"time"

	"warmfront/internal/net/reactor"
)

// This file deals with a client whose replies wait to be read.
//
// Once BacklogMark bytes wait, its commands do too, so a slow reader costs little.
// That alone would deadlock with the many clients that write a whole pipeline
// before they read. So while a client reads nothing, its input is taken in, unrun.
// If that fills maxKeptPipeline, or the client does nothing for
// client-stall-timeout, its commands run after all, as in Redis, and
// client-stall-limit decides its fate.
const (
	// BacklogMark is the unread output at which commands start to wait.
	BacklogMark     = 16 << 20
	maxKeptPipeline = 64 << 20
	backlogInterval = 20 * time.Millisecond
)

// backlog is what is known of a client's reading.
type backlog struct {
	sent           int64 // Conn.BacklogSent, at the last look
	readAt         int64 // reactor time at which that had grown
	piled, largest int64 // the replies since then, and the largest of them
	released       bool  // since then, holding its commands has been given up

	// While its commands are held:
	timer    *reactor.Timer
	unread   int   // Conn.Unread, at the last look
	activeAt int64 // when it last read or wrote
}

// BackedUp reports whether the client's commands wait for it to read. ready is
// Buffers.Ready.
func (s *Socket) BackedUp(ready int) bool {
	return s.conn.Unsent()+ready >= BacklogMark && s.holdForBacklog()
}

func (s *Socket) holdForBacklog() bool {
	b := &s.backlog
	if s.NoteReading(); !b.released && b.timer == nil {
		b.activeAt, b.timer = s.env.Loop.Time(), s.env.Loop.AfterFunc(backlogInterval, s.checkBacklog)
	}
	return !b.released
}

// NoteReading starts the count afresh if the client has read since the last look, or
// has nothing to read.
func (s *Socket) NoteReading() {
	b, sent := &s.backlog, s.conn.BacklogSent()
	hasRead := sent != b.sent
	if hasRead {
		b.sent, b.readAt = sent, s.env.Loop.Time()
	}
	if hasRead || s.conn.Unsent() == 0 {
		b.piled, b.largest, b.released = 0, 0, false
	}
}

// checkBacklog runs every backlogInterval while the client's commands are held.
func (s *Socket) checkBacklog() {
	b, now, settings := &s.backlog, s.env.Loop.Time(), s.env.Config.Current()
	s.NoteReading()
	reading, unread := b.readAt > b.activeAt, s.conn.Unread()
	if reading || unread != b.unread || s.conn.Unsent() == 0 {
		b.activeAt, b.unread = now, unread
	}
	kept := int(min(maxKeptPipeline, settings.ClientQueryBufferLimit))
	if !reading && unread >= kept || time.Duration(now-b.activeAt) >= settings.ClientStallTimeout {
		b.released = true
	}
	held := !s.closed && s.BackedUp(s.owner.Buffers().Ready)
	if held {
		b.timer.Reset(backlogInterval)
	} else {
		b.timer = nil
	}
	if held && !reading && s.conn.Unsent() > 0 {
		s.conn.KeepWhilePaused(kept)
	} else {
		s.conn.KeepWhilePaused(0)
	}
	s.EnforceBudget()
	s.owner.Settle()
}

// pile counts a reply against client-stall-limit. The largest is left out, so that
// a value of any size may be followed by more.
func (s *Socket) pile(size int) {
	if s.closed || s.owner.Class() != Normal {
		return
	}
	b := &s.backlog
	s.NoteReading()
	b.piled, b.largest = b.piled+int64(size), max(b.largest, int64(size))
	if limit := s.env.Config.Current().ClientStallLimit; limit > 0 && b.piled-b.largest > limit {
		s.dismiss("closing a client that does not read its replies; see client-stall-limit", b.piled)
	}
}

// NoteReply counts a reply that has come for a command which was already under way when
// the client stopped reading.
func (s *Socket) NoteReply(size int) {
	if s.conn.Unsent() > 0 && !s.backlog.released {
		s.pile(size)
	}
}

// ReadAt returns the reactor time at which NoteReading last saw the backlog shrink.
func (s *Socket) ReadAt() int64 { return s.backlog.readAt }
