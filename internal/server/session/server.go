// Package session is the connection code that the proxy and storage nodes share.
// It reads requests, checks them, answers the connection commands, queues
// transactions, and writes replies in request order. Every other command goes to
// the Executor that the server's Mode gave the client.
//
// Each event loop has one Worker, which owns that loop's clients and their
// replies. Their methods run on that loop unless they say otherwise. A command
// handed to an Executor is borrowed until the call returns.
package session

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/internal/net/reactor"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/slowlog"
	"warmfront/internal/server/tracking"
)

// Mode is what makes a server a proxy or a storage node.
type Mode interface {
	// Open returns the executor of a new client, on that client's loop.
	Open(c *Client) Executor
}

// Executor is the mode's half of one client.
type Executor interface {
	// Execute runs or forwards a command that is not RouteSession, and answers
	// through Client.Out or Client.Reserve. It returns false, having answered
	// nothing, to be offered the same command again when the client's holds end.
	Execute(spec *command.Spec, cmd *resp.Command) bool
	// Exec is Execute for a transaction. It also ends any WATCH.
	Exec(tx *Transaction) bool
	// Refusal returns the error for a command that may not run now, or "". It is
	// asked about connection commands and about those being queued.
	Refusal(spec *command.Spec, args [][]byte) string
	// Unwatch ends any WATCH.
	Unwatch()
	// EndBatch is called after a run of commands, before their replies are written.
	EndBatch()
	// Close is the last call. Reserved replies must still be sent; they go nowhere.
	Close()
}

// Server is the clients of one proxy or storage node. Any goroutine may use it.
type Server struct {
	Hooks Hooks

	config  *config.Store
	log     *slog.Logger
	mode    Mode
	users   *acl.Registry
	reactor *reactor.Reactor
	workers []*Worker

	handlers *[command.Count]handler
	renames  renames // nil if there are none
	runID    string
	started  time.Time

	directory  directory
	hub        pubsub.Hub
	tracking   tracking.Table
	monitors   monitors
	slowLog    slowlog.Log
	slowerThan atomic.Int64 // the slow log's threshold, in nanoseconds
	pause      atomic.Pointer[pause]
	budget     budget

	// timeEach says to read the clock after every command that is answered at
	// once. A proxy does not: its local answers cost little more than that read.
	timeEach bool

	sockets   *listen.Set
	lastID    atomic.Int64
	connected atomic.Int64
	draining  atomic.Bool
	drained   chan struct{} // closed when the last client leaves a draining server
	drainOnce sync.Once
}

// NewServer starts the event loops. No client connects before Listen.
func NewServer(cfg *config.Store, log *slog.Logger, mode Mode) (*Server, error) {
	settings := cfg.Current()
	users, err := acl.New(cfg)
	if err != nil {
		return nil, err
	}
	renamed, err := newRenames(settings.Renames)
	if err != nil {
		return nil, err
	}
	threads := settings.Threads
	if threads == 0 {
		threads = reactor.Cores()
	}
	loops, err := reactor.New(threads, log)
	if err != nil {
		return nil, fmt.Errorf("cannot start the server: %w", err)
	}
	if settings.IOURing {
		if err := loops.UseRing(); err != nil {
			log.Info("io_uring is not available, so each socket takes its own system calls", "reason", err)
		}
	}
	s := &Server{
		config: cfg, log: log, mode: mode, users: users, reactor: loops,
		handlers: newHandlers(), renames: renamed, runID: newRunID(), started: time.Now(),
		directory: directory{clients: map[int64]*Client{}},
		timeEach:  settings.Mode == config.Storage,
		drained:   make(chan struct{}),
	}
	for _, loop := range loops.Loops() {
		s.workers = append(s.workers, newWorker(s, loop))
	}
	users.OnChange(func() { s.Visit((*Worker).dismissRevoked, func() {}) })
	cfg.OnChange(s.follow)
	return s, s.follow(nil, settings)
}

func newRunID() string {
	var random [20]byte
	_, _ = rand.Read(random[:]) // it never fails
	return hex.EncodeToString(random[:])
}

// Workers returns the workers in loop order. The caller must not change the slice.
func (s *Server) Workers() []*Worker { return s.workers }

// Users returns the access control list.
func (s *Server) Users() *acl.Registry { return s.users }

// Visit runs visit on every worker's loop, one after the other, and then done on
// the last of them. It returns at once; a stopped server runs neither.
func (s *Server) Visit(visit func(*Worker), done func()) { visitFrom(s.workers, visit, done) }

func visitFrom(workers []*Worker, visit func(*Worker), done func()) {
	if len(workers) == 0 {
		done()
		return
	}
	workers[0].loop.Post(func() {
		visit(workers[0])
		visitFrom(workers[1:], visit, done)
	})
}

// open is the reactor's callback for an accepted connection.
func (s *Server) open(conn *reactor.Conn) reactor.Handler {
	if s.draining.Load() {
		return nil
	}
	worker, settings := s.workers[conn.Loop().Index()], s.config.Current()
	if !s.admits(conn.RemoteAddr()) {
		worker.stats.RejectedConnections++
		conn.Write([]byte(protectedModeError))
		return nil
	}
	if s.connected.Add(1) > int64(settings.MaxClients) {
		s.leave()
		worker.stats.RejectedConnections++
		conn.Write([]byte("-ERR max number of clients reached\r\n"))
		return nil
	}
	_ = conn.SetKeepAlive(settings.TCPKeepAlive) // a socket that refuses it still works
	return (*events)(worker.admit(conn))
}

func (s *Server) leave() {
	if s.connected.Add(-1) == 0 {
		s.noteIfDrained()
	}
}

func (s *Server) noteIfDrained() {
	if s.draining.Load() && s.connected.Load() == 0 {
		s.drainOnce.Do(func() { close(s.drained) })
	}
}

// Drain stops accepting, lets each client have the replies it is owed, and waits
// until all have gone or ctx ends. The loops keep running until Stop.
func (s *Server) Drain(ctx context.Context) {
	s.draining.Store(true)
	s.stopListening()
	s.Visit(func(w *Worker) {
		for _, c := range w.clients {
			c.CloseAfterReplies()
		}
	}, s.noteIfDrained)
	select {
	case <-s.drained:
	case <-ctx.Done():
	}
}

// Draining reports whether Drain has been called.
func (s *Server) Draining() bool { return s.draining.Load() }

// Stop closes every connection and ends the loops. It must not be called on one.
func (s *Server) Stop() {
	s.stopListening()
	s.reactor.Stop()
}
