// Package pause holds clients' commands back for CLIENT PAUSE.
//
// A server has one State, which any goroutine may use. Each event loop owns one Waiters.
package pause

import (
	"math"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/reactor"
)

// State is the pause of one server.
type State struct{ period atomic.Pointer[period] }

// period is a pause in force. It is never changed, only replaced.
type period struct {
	until      int64 // reactor time
	everything bool  // not just writes
}

// Extend holds back clients' writes, or all their commands, for a while. A pause
// in force is only ever made longer or wider.
func (s *State) Extend(length time.Duration, everything bool) {
	for {
		now := reactor.Now()
		old, next := s.period.Load(), &period{until: now + min(int64(length), math.MaxInt64-now), everything: everything}
		if old != nil && old.until > now {
			next.until, next.everything = max(next.until, old.until), everything || old.everything
		}
		if s.period.CompareAndSwap(old, next) {
			return
		}
	}
}

func (s *State) inForce() *period {
	current := s.period.Load()
	if current != nil && current.until <= reactor.Now() {
		s.period.CompareAndSwap(current, nil)
		return nil
	}
	return current
}

// End lifts the pause. Each loop's Waiters must then be woken.
func (s *State) End() { s.period.Store(nil) }

// Possible is a test without the clock: if it is false, Active is too.
func (s *State) Possible() bool { return s.period.Load() != nil }

// Active reports whether writes are being held back.
func (s *State) Active() bool { return s.inForce() != nil }

// Waiter is a client that a pause can hold.
type Waiter interface {
	BeginPause()
	EndPause()
}

// Waiters is the clients of one loop that wait for the end of a pause.
type Waiters struct {
	waiting []Waiter
	timer   *reactor.Timer
}

// Start must be called first, on the loop.
func (w *Waiters) Start(loop *reactor.Loop) { w.timer = loop.AfterFunc(0, w.Wake) }

// Hold makes a client wait, and reports true, if a pause covers a command with these flags.
func (w *Waiters) Hold(state *State, client Waiter, flags command.Flags) bool {
	current := state.inForce()
	if current == nil || !current.everything && flags&(command.FlagWrite|command.FlagMayReplicate) == 0 {
		return false
	}
	client.BeginPause()
	w.waiting = append(w.waiting, client)
	w.timer.Reset(time.Duration(current.until - reactor.Now()))
	return true
}

// Wake lets the clients try again, in the order they came.
func (w *Waiters) Wake() {
	waiting := w.waiting
	w.waiting = nil
	for _, client := range waiting {
		client.EndPause()
	}
}
