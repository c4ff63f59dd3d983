package session

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/internal/net/reactor"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session/commandlog"
	"warmfront/internal/server/session/pause"
	"warmfront/internal/server/session/rename"
	"warmfront/internal/server/session/socket"
	"warmfront/internal/server/slowlog"
	"warmfront/internal/server/stats"
	"warmfront/internal/server/tracking"
)

// Server is the clients of one proxy or storage node. Any goroutine may use it.
type Server struct {
	Hooks Hooks

	config  *config.Store
	log     *slog.Logger
	mode    Mode
	users   *acl.Registry
	reactor *reactor.Reactor
	workers []*Worker

	catalog  *command.Catalog
	handlers *handlerTable
	renames  rename.Table // nil if there are none
	runID    string
	started  time.Time

	directory directory
	hub       pubsub.Hub
	tracking  tracking.Table
	monitors  commandlog.Monitors
	slowLog   commandlog.Slow
	pause     pause.State
	budget    *socket.Budget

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
	settings, catalog := cfg.Current(), new(command.Catalog)
	users, err := acl.New(cfg, catalog)
	if err != nil {
		return nil, err
	}
	renamed, err := rename.New(settings.Renames)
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
		catalog: catalog, handlers: newHandlers(), renames: renamed, runID: newRunID(), started: time.Now(),
		directory: directory{clients: map[int64]*Client{}},
		budget:    socket.NewBudget(cfg),
		timeEach:  settings.Mode == config.Storage,
		drained:   make(chan struct{}),
	}
	for _, loop := range loops.Loops() {
		s.workers = append(s.workers, newWorker(s, loop, len(loops.Loops())))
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

// CheckSettings returns the error that NewServer would give for the users and
// the renamed commands in s, without starting anything. It also returns the rules
// that only a proxy's shards can judge.
func CheckSettings(s *config.Settings) (unknown []acl.UnknownRule, err error) {
	users, err := acl.New(config.NewStore(s), new(command.Catalog))
	if err != nil {
		return nil, err
	}
	_, err = rename.New(s.Renames)
	return users.UnknownRules(), err
}

// follow applies the settings that the server keeps a copy of.
func (s *Server) follow(_, next *config.Settings) error {
	s.tracking.SetMaxKeys(next.TrackingTableMaxKeys)
	s.slowLog.SetThreshold(next.SlowlogSlowerThan)
	return nil
}

// Workers returns the workers in loop order. The caller must not change the slice.
func (s *Server) Workers() []*Worker { return s.workers }

// Users returns the access control list.
func (s *Server) Users() *acl.Registry { return s.users }

// Catalog returns the commands that the server knows.
func (s *Server) Catalog() *command.Catalog { return s.catalog }

// Hub returns the server's subscriptions, which the mode feeds with messages.
func (s *Server) Hub() *pubsub.Hub { return &s.hub }

// Tracking returns the table that the mode must tell of every change.
func (s *Server) Tracking() *tracking.Table { return &s.tracking }

// SlowLog returns the server's log of slow commands.
func (s *Server) SlowLog() *slowlog.Log { return s.slowLog.Log() }

// RunID returns the 40 hexadecimal digits that name this run of the server.
func (s *Server) RunID() string { return s.runID }

// Version returns the Redis version that the server reports.
func (s *Server) Version() dialect.Version {
	if s.Hooks.Version != nil {
		return s.Hooks.Version()
	}
	return s.level().Version()
}

func (s *Server) level() dialect.Level { return s.config.Current().CommandLevel }

// NewID returns a number that no client has.
func (s *Server) NewID() int64 { return s.lastID.Add(1) }

// Buffered returns how much of buffer-budget is in use.
func (s *Server) Buffered() int64 { return s.budget.Used() }

// Paused reports whether writes are being held back. Any goroutine may call it.
func (s *Server) Paused() bool { return s.pause.Active() }

// Renamed reports whether rename-command has taken a command's own name away, so
// that scripts may not use it. Any goroutine may call it.
func (s *Server) Renamed(spec *command.Spec) bool { return s.renames.Renamed(spec) }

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

// Totals adds up the workers and calls done, on one of their loops. It returns at once.
func (s *Server) Totals(done func(*Totals)) {
	totals := stats.NewTotals()
	s.Visit(func(w *Worker) { w.addTo(totals) }, func() { done(totals) })
}
