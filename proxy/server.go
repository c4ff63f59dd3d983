// Package proxy is proxy mode: it makes a fleet of shards look like one Redis
// server. It decides where each of a client's commands goes, and merges the
// replies of those that go to several shards.
//
// Each event loop owns its clients, its links and its part of the hot tier, so
// the path of a command takes no lock. Commands and replies are borrowed for the
// length of a call.
package proxy

import (
	"context"
	"log/slog"
	"sync"

	"warmfront/internal/admin"
	"warmfront/internal/config"
	"warmfront/internal/server/heap"
	"warmfront/internal/server/session"
	"warmfront/localcache"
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
	web      *admin.Server
	loops    []*loop
	relay    *relay.Relay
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
	s.sessions.Hooks = session.Hooks{
		Info: s.report, ResetStats: s.resetStats, ConfigGet: s.shardConfigGet, ConfigSet: s.shardConfigSet,
		Intercept: s.emulateCluster,
		Confirm:   func(_ *session.Client, done func()) { s.relay.Sync(done) },
	}
	s.tier = localcache.NewTier(cfg, len(s.sessions.Workers()), log)
	for _, worker := range s.sessions.Workers() {
		s.loops = append(s.loops, newLoop(s, worker))
	}
	s.startGovernor()
	s.startRelay()
	cfg.OnChange(s.followReplicaSetting)
	if err := s.listen(); err != nil {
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
		Suppress: l.causedByMove,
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
	return &client{Client: c, loop: (*Server)(m).loopOf(c)}
}

func (s *Server) loopOf(c *session.Client) *loop { return s.loops[c.Worker().Loop().Index()] }
