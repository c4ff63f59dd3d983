// Package backend is storage mode: a server that keeps data in the engine and
// stands in for redis-server.
//
// Event loops read, parse and write in parallel; the engine runs one command at a
// time, under a lock that a loop takes once for each batch of pipelined commands
// (see lock.go). A Server's methods may be called from any goroutine.
package backend

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"warmfront/internal/admin"
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/engine"
	"warmfront/internal/format/vfs"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/session"
)

const (
	tickInterval = 100 * time.Millisecond
	// catchUpInterval separates slices of background work while more is waiting,
	// which leaves most of the engine's time to clients.
	catchUpInterval = time.Millisecond
)

// Server is a running storage node.
type Server struct {
	config   *config.Store
	log      *slog.Logger
	sessions *session.Server
	web      *admin.Server
	handlers [command.Count]handler // the commands that the engine does not run

	lock engineLock
	// Guarded by lock.
	engine       *engine.Engine
	applied      *config.Settings // what the engine's options were last taken from
	running      *client          // whose command the engine is in, if anybody's
	blocked      map[int64]*client
	peak         int64                 // the most memory that the engine has used
	upcoming     [prefetchDepth][]byte // scratch for prefetch
	ticksStopped bool                  // by DEBUG SET-ACTIVE-EXPIRE
	abandoned    bool                  // a script was cut short, so no more commands may run

	durable durability

	used           atomic.Int64 // the engine's memory at the last tick
	abandoning     atomic.Bool  // SHUTDOWN NOSAVE has come while a script is busy
	stopBackground context.CancelFunc
	background     sync.WaitGroup
	stopOnce       sync.Once
	stopErr        error
	done           chan struct{}
}

// Start opens the node's data and listens for clients. Much data goes on loading
// after it returns; if that fails the node stops, and Shutdown tells why.
func Start(cfg *config.Store, log *slog.Logger) (*Server, error) {
	return startOn(vfs.Disk{}, cfg, log)
}

func startOn(fs vfs.FS, cfg *config.Store, log *slog.Logger) (*Server, error) {
	s := &Server{
		config: cfg, log: log, engine: engine.New(engineOptions(cfg.Current())), applied: cfg.Current(),
		blocked: map[int64]*client{}, done: make(chan struct{}),
	}
	sessions, err := session.NewServer(cfg, log, (*mode)(s))
	if err != nil {
		return nil, err
	}
	s.sessions = sessions
	s.connectEngine()
	s.registerHandlers()
	if err := s.serve(fs); err != nil {
		sessions.Stop()
		return nil, err
	}
	ctx, cancel := context.WithCancel(context.Background())
	s.stopBackground = cancel
	s.background.Go(func() { s.runTicks(ctx) })
	s.background.Go(func() {
		heap.Govern(ctx, heapHeadroom, func() int64 { return s.used.Load() + s.sessions.Buffered() })
	})
	return s, nil
}

// Addr returns an address at which this machine reaches the node.
func (s *Server) Addr() string { return s.sessions.Addr() }

// Done is closed once the node has stopped, by Shutdown or by the SHUTDOWN command.
func (s *Server) Done() <-chan struct{} { return s.done }

// Shutdown lets clients have the replies they are owed, until ctx ends, then saves
// as the settings ask and stops the node. Later calls return the same result.
func (s *Server) Shutdown(ctx context.Context) error { return s.stop(ctx, shutdownOptions{}) }

func (s *Server) stop(ctx context.Context, options shutdownOptions) error {
	s.stopOnce.Do(func() {
		s.lock.do(s.closeGate)
		s.sessions.Drain(ctx)
		s.engine.Scripts.Abort()
		s.sessions.Stop()
		s.stopBackground()
		s.background.Wait()
		s.stopErr = s.closeData(ctx, options)
		s.web.Close()
		close(s.done)
	})
	return s.stopErr
}

// runTicks gives the engine its slices of background work.
func (s *Server) runTicks(ctx context.Context) {
	timer := time.NewTimer(tickInterval)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
		if s.tick() {
			timer.Reset(catchUpInterval)
		} else {
			timer.Reset(tickInterval)
		}
	}
}

func (s *Server) tick() (more bool) {
	if !s.lock.enter() {
		return false
	}
	defer s.lock.Unlock()
	s.refresh()
	more = !s.ticksStopped && s.engine.Tick()
	s.measureMemory()
	s.tickData()
	return more
}

func (s *Server) measureMemory() int64 {
	used := s.engine.UsedMemory()
	s.used.Store(used)
	s.peak = max(s.peak, used)
	return used
}

// refresh brings the engine's clock and options up to date. Settings are picked up
// here, not in a hook of the store, because CONFIG SET may run with the lock held.
func (s *Server) refresh() {
	s.engine.SetTime(time.Now().UnixMilli())
	s.engine.SetPaused(s.sessions.Paused() || s.writesPaused())
	if next := s.config.Current(); next != s.applied {
		s.applied = next
		s.engine.SetOptions(engineOptions(next))
	}
	s.refreshData()
}
