package session

import (
	"math"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/reactor"
)

// pause is a CLIENT PAUSE in force. It is never changed, only replaced.
type pause struct {
	until      int64 // reactor time
	everything bool  // not just writes
}

// extendPause holds back clients' writes, or all their commands, for a while. A pause
// in force is only ever made longer or wider.
func (s *Server) extendPause(length time.Duration, everything bool) {
	for {
		now := reactor.Now()
		old, next := s.pause.Load(), &pause{until: now + min(int64(length), math.MaxInt64-now), everything: everything}
		if old != nil && old.until > now {
			next.until, next.everything = max(next.until, old.until), everything || old.everything
		}
		if s.pause.CompareAndSwap(old, next) {
			return
		}
	}
}

// Paused reports whether writes are being held back. Any goroutine may call it.
func (s *Server) Paused() bool { return s.currentPause() != nil }

func (s *Server) currentPause() *pause {
	current := s.pause.Load()
	if current != nil && current.until <= reactor.Now() {
		s.pause.CompareAndSwap(current, nil)
		return nil
	}
	return current
}

// waitsOutPause holds the client if a pause covers its command, which will then
// be offered again.
func (c *Client) waitsOutPause(spec *command.Spec) bool {
	w, flags := c.worker, spec.Flags
	if spec.ID == command.Exec && c.multi != nil {
		flags = c.multi.Flags
	}
	current := w.server.currentPause()
	if current == nil || !current.everything && flags&(command.FlagWrite|command.FlagMayReplicate) == 0 {
		return false
	}
	c.Hold()
	c.pausedByCommand = true
	w.paused = append(w.paused, c)
	w.pauseTimer.Reset(time.Duration(current.until - reactor.Now()))
	return true
}

// wakePaused lets paused clients try again, in the order they came.
func (w *Worker) wakePaused() {
	paused := w.paused
	w.paused = nil
	for _, c := range paused {
		c.pausedByCommand = false
		c.Release()
	}
}

func (c *Client) clientPause(args [][]byte) failure {
	if len(args) > 4 {
		return subcommandSyntax(args)
	}
	everything := len(args) == 3 || lower(args[3]) == "all"
	if !everything && lower(args[3]) != "write" {
		return "ERR CLIENT PAUSE mode must be WRITE or ALL"
	}
	millis, ok := num.ParseInt(args[2])
	switch {
	case !ok:
		return "ERR timeout is not an integer or out of range"
	case millis < 0:
		return "ERR timeout is negative"
	}
	c.worker.server.extendPause(time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond)))*time.Millisecond, everything)
	return c.ok()
}

func (c *Client) clientUnpause([][]byte) failure {
	s := c.worker.server
	s.pause.Store(nil)
	s.Visit((*Worker).wakePaused, func() {})
	return c.ok()
}
