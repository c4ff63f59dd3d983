package proxy

import (
	"context"
	"log/slog"
	"sync"

	web "warmfront/internal/admin"
	"warmfront/internal/config"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/session"
	"warmfront/localcache"
	"warmfront/proxy/internal/admin"
	"warmfront/proxy/internal/learn"
	"warmfront/proxy/internal/relay"
	"warmfront/proxy/internal/scripts"
	"warmfront/router"
)

// Server is a running proxy.
type Server struct {
	config   *config.Store
	log      *slog.Logger
	router   *router.Router
	tier     *localcache.Tier
	sessions *session.Server
	web      *web.Server
	admin    *admin.Admin
	loops    []*loop
	relay    *relay.Relay
	learner  *learn.Learner
	scripts  scripts.Registry

	stopGovernor func()

	done     chan struct{}
	doneOnce sync.Once
}

// Start opens the topology and begins to serve. Shards that are down do not stop it.
func Start(cfg *config.Store, log *slog.Logger) (*Server, error) {
	routes, err := router.Open(cfg, log)
	if err != nil {
		return nil, err
	}
	s := &Server{config: cfg, log: log, router: routes, done: make(chan struct{})}
	if s.sessions, err = session.NewServer(cfg, log, (*mode)(s)); err != nil {
		routes.Close()
		return nil, err
	}
	s.tier = localcache.NewTier(cfg, len(s.sessions.Workers()), log)
	for _, worker := range s.sessions.Workers() {
		s.loops = append(s.loops, newLoop(s, worker))
	}
	s.startGovernor()
	s.startRelay()
	s.startAdmin()
	cfg.OnChange(s.followReplicaSetting)
	if err = s.startLearner(); err == nil {
		err = s.listen()
	}
	if err != nil {
		s.stop()
		return nil, err
	}
	routes.Start()
	return s, nil
}

// heapHeadroom is the least garbage that may gather between two collections. It is
// more than a storage node's, as a proxy's heap is small but dear to scan.
const heapHeadroom = 64 << 20

func (s *Server) startGovernor() {
	ctx, cancel := context.WithCancel(context.Background())
	var governor sync.WaitGroup
	governor.Go(func() { heap.Govern(ctx, heapHeadroom, s.sessions.Buffered) })
	s.stopGovernor = func() {
		cancel()
		governor.Wait()
	}
}

func (s *Server) startRelay() {
	l := s.loops[0]
	s.relay = relay.Start(relay.Config{
		Loop: l.worker.Loop(), Pool: l.pool, Hub: s.sessions.Hub(), Tracking: s.sessions.Tracking(), Log: s.log,
		Suppress: l.gate.CausedByMove,
		Doubt:    s.router.Doubt,
		// A client that is told of a change must not then be given an older copy.
		Changed: func(shard *router.Shard, key []byte) {
			if now := l.worker.Loop().Time(); key == nil {
				s.tier.ChangedShard(shard, now)
			} else {
				s.tier.Changed(s.tier.Hash(key), now)
			}
		},
	})
}

func (s *Server) startAdmin() {
	s.admin = &admin.Admin{Config: s.config, Routes: s.router, Sessions: s.sessions, KeepEvents: s.relay.KeepEvents, Stop: s.requestShutdown}
	for _, l := range s.loops {
		s.admin.Loops = append(s.admin.Loops, admin.Loop{Pool: l.pool, Cache: l.cache})
	}
	s.sessions.Hooks = s.admin.Hooks()
	s.sessions.Hooks.Confirm = func(_ *session.Client, done func()) { s.relay.Sync(done) }
}

// followReplicaSetting tells the loops whether to read from replicas.
func (s *Server) followReplicaSetting(old, next *config.Settings) error {
	if old.ReadFromReplicas != next.ReadFromReplicas {
		s.sessions.Visit(func(w *session.Worker) { s.loopOf(w).pool.ReadReplicas(next.ReadFromReplicas) }, func() {})
	}
	return nil
}

// listen opens the HTTP port and the clients'.
func (s *Server) listen() (err error) {
	if s.web, err = web.Listen(s.config, s.log); err != nil {
		return err
	}
	if err := s.sessions.Listen(); err != nil {
		return err
	}
	s.web.Serve(web.Source{Read: s.admin.Read, Unready: s.admin.Unready}, s.sessions.Users())
	return nil
}

// IncludeShard adds a storage node that runs in this process to /metrics and /readyz.
func (s *Server) IncludeShard(name string, shard web.Source) { s.web.IncludeShard(name, shard) }

// Addr returns an address at which this machine reaches the proxy.
func (s *Server) Addr() string { return s.sessions.Addr() }

// Done is closed when the proxy has been asked to shut down.
func (s *Server) Done() <-chan struct{} { return s.done }

// Shutdown answers the commands in flight, until ctx ends, and stops the proxy.
func (s *Server) Shutdown(ctx context.Context) error {
	s.requestShutdown()
	s.sessions.Drain(ctx)
	s.stop()
	return nil
}

func (s *Server) requestShutdown() { s.doneOnce.Do(func() { close(s.done) }) }

func (s *Server) stop() {
	s.web.Close()
	s.stopGovernor()
	s.sessions.Stop()
	s.router.Close()
}

// mode is a Server as the session layer sees it.
type mode Server

// Open gives a new client to the loop that accepted it.
func (m *mode) Open(c *session.Client) session.Executor {
	return newClient((*Server)(m).loopOf(c.Worker()), c)
}

func (s *Server) loopOf(w *session.Worker) *loop { return s.loops[w.Loop().Index()] }
