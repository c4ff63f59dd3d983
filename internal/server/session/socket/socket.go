// Package socket is a client's connection with the limits on what may pile up for it:
// client-output-buffer-limit, client-stall-limit and buffer-budget. It closes a client
// that passes one.
//
// The client's loop owns its Socket. The server's Budget is shared by all loops.
package socket

import (
	"log/slog"
	"net"
	"sync/atomic"
	"time"

	"warmfront/internal/config"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/stats"
)

// Env is what the sockets of one event loop share.
type Env struct {
	Loop   *reactor.Loop
	Config *config.Store
	Log    *slog.Logger
	Budget *Budget
	Stats  *stats.Stats
}

// Owner is the client that a socket belongs to. It is asked only while bytes pile up,
// and in the loop's periodic check.
type Owner interface {
	ID() int64
	Class() Class
	Buffers() Buffers
	// Settle is called when the client's commands may no longer have to wait.
	Settle()
}

// Class says which client-output-buffer-limit applies.
type Class uint8

// The classes of client. Only a Normal one is held to client-stall-limit.
const (
	Normal Class = iota
	Subscriber
	Monitor
)

// Buffers is the bytes that a client holds outside its socket.
type Buffers struct {
	Ready    int   // replies that are about to be written
	Early    int   // replies that wait for earlier ones
	Commands int64 // commands that are queued or unanswered
}

// Socket is one client's connection. Init must be called first.
type Socket struct {
	env   *Env
	conn  *reactor.Conn
	owner Owner

	closed, paused, noEvict bool
	departed                atomic.Bool

	charged   int64 // its share of the budget
	softSince int64 // when the output passed its soft limit; 0 if it is below
	backlog   backlog
}

// Init binds the socket to its connection.
func (s *Socket) Init(env *Env, conn *reactor.Conn, owner Owner) {
	s.env, s.conn, s.owner = env, conn, owner
}

// Conn returns the connection, which only the socket may write to, pause or close.
func (s *Socket) Conn() *reactor.Conn { return s.conn }

// IsUnix reports whether it is a Unix socket.
func (s *Socket) IsUnix() bool {
	_, isUnix := s.conn.LocalAddr().(*net.UnixAddr)
	return isUnix
}

// Addresses returns the two ends as CLIENT LIST shows them.
func (s *Socket) Addresses() (remote, local string) {
	local = s.conn.LocalAddr().String()
	if s.IsUnix() {
		return local + ":0", local + ":0"
	}
	return s.conn.RemoteAddr().String(), local
}

// Write sends data. early is Buffers.Early.
func (s *Socket) Write(data []byte, early int) {
	if s.backlog.released {
		s.pile(len(data))
	}
	s.EnforceOutputLimit(early)
	s.env.Stats.BytesOut += uint64(len(data))
	s.conn.Write(data)
}

// Pause stops the reading of input.
func (s *Socket) Pause() {
	s.paused = true
	s.conn.Pause()
}

// Resume undoes Pause.
func (s *Socket) Resume() {
	s.paused = false
	s.conn.Resume()
}

// Paused reports whether input is left unread.
func (s *Socket) Paused() bool { return s.paused }

// Close ends the connection at once, dropping unsent replies.
func (s *Socket) Close() {
	s.closed = true
	s.charge(0)
	s.conn.Close()
}

// CloseWhenSent ends the connection once what has been written has left.
func (s *Socket) CloseWhenSent() { s.conn.CloseWhenSent() }

// Closed reports whether the connection has ended, or is about to after Close.
func (s *Socket) Closed() bool { return s.closed }

// NoteDeparture records that the reactor has let go of the connection.
func (s *Socket) NoteDeparture() {
	s.closed = true
	s.departed.Store(true)
	s.charge(0)
}

// Departed reports whether NoteDeparture has been called. Any goroutine may call it.
func (s *Socket) Departed() bool { return s.departed.Load() }

// EnforceOutputLimit closes a client that has too much unread output. It looks at what
// was there before the newest reply, so one large reply always passes. early is Buffers.Early.
func (s *Socket) EnforceOutputLimit(early int) {
	waiting := int64(s.conn.Unsent() + early)
	if waiting == 0 || s.closed {
		s.softSince = 0
		return
	}
	limits := &s.env.Config.Current().OutputLimits
	limit, now := limits.Normal, s.env.Loop.Time()
	switch s.owner.Class() {
	case Subscriber:
		limit = limits.PubSub
	case Monitor:
		limit = limits.Replica
	case Normal:
	}
	if limit.Soft == 0 || waiting < limit.Soft {
		s.softSince = 0
	} else if s.softSince == 0 {
		s.softSince = now
	}
	if limit.Hard > 0 && waiting >= limit.Hard || s.softSince != 0 && time.Duration(now-s.softSince) > limit.SoftFor {
		s.dismiss("closing a client that does not read its replies; see client-output-buffer-limit", waiting)
	}
	s.EnforceBudget()
}

// Buffered is the memory that the client's input, commands and output take.
func (s *Socket) Buffered() int64 {
	held := s.owner.Buffers()
	return int64(s.conn.Unread()+s.conn.Unsent()+held.Ready+held.Early) + held.Commands
}

// EnforceBudget counts the client's buffers. While all together are over budget it
// closes the client if it holds at least the average.
func (s *Socket) EnforceBudget() {
	if s.closed {
		return
	}
	s.charge(s.Buffered() / BudgetUnit * BudgetUnit)
	if s.charged != 0 && !s.noEvict && s.env.Budget.condemns(s.charged) {
		s.Evict(s.charged)
	}
}

func (s *Socket) charge(share int64) {
	s.env.Budget.change(s.charged, share)
	s.charged = share
}

// NoEvict reports whether EnforceBudget spares the client.
func (s *Socket) NoEvict() bool { return s.noEvict }

// SetNoEvict applies CLIENT NO-EVICT.
func (s *Socket) SetNoEvict(on bool) { s.noEvict = on }

// Evict closes the client for the bytes that it takes of the budget.
func (s *Socket) Evict(bytes int64) {
	s.env.Stats.EvictedClients++
	s.dismiss("closing a client because clients' buffers are over buffer-budget", bytes)
}

// dismiss closes a client that holds too many bytes, and logs why.
func (s *Socket) dismiss(reason string, bytes int64) {
	s.env.Log.Warn(reason, "id", s.owner.ID(), "addr", s.conn.RemoteAddr().String(), "bytes", bytes)
	s.Close()
}
