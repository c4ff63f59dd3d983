// Package admin is the HTTP side of a proxy or storage node: health checks,
// metrics, profiles and the dashboard. It changes nothing in the server.
//
// It adds no work to the path of a command: counters are copied from the event
// loops when a request asks for them. Any goroutine may use a Server.
package admin

import (
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"warmfront/internal/admin/dashboard"
	"warmfront/internal/admin/metrics"
	"warmfront/internal/admin/reading"
	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/internal/server/acl"
)

const (
	maxConnections = 256
	maxHeaderBytes = 16 << 10
	readTimeout    = 10 * time.Second
	writeTimeout   = 30 * time.Second // a profile adds its own duration
	idleTimeout    = 90 * time.Second
)

// ShuttingDown is why a draining server is not ready.
const ShuttingDown = "shutting down"

// Source is a server that can be watched. Any goroutine may call its functions.
type Source struct {
	Read reading.Reader
	// Unready says why the server should get no traffic, or returns "". It must not
	// block. Anybody may see the answer, so it holds no name or address.
	Unready func() string
}

// Server serves the `http` directive. When that is off, it does nothing.
type Server struct {
	config   *config.Store
	log      *slog.Logger
	listener net.Listener // nil when off
	http     *http.Server
	serving  sync.WaitGroup
	metrics  metrics.Handler

	mutex  sync.Mutex
	shards []Source // those that run in this process
}

// Listen takes the port, so that a failure comes before anything else is started.
// Requests wait until Serve.
func Listen(cfg *config.Store, log *slog.Logger) (*Server, error) {
	s, settings := &Server{config: cfg, log: log}, cfg.Current()
	if settings.HTTP == "" {
		return s, nil
	}
	if err := CheckSettings(settings); err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp", settings.HTTP)
	if err != nil {
		return nil, fmt.Errorf("http: %w", listen.Explain(settings.HTTP, err))
	}
	cfg.OnChange(func(_, next *config.Settings) error { return CheckSettings(next) })
	s.listener = netutil.LimitListener(listener, maxConnections)
	s.http = &http.Server{
		ReadTimeout: readTimeout, WriteTimeout: writeTimeout, IdleTimeout: idleTimeout, MaxHeaderBytes: maxHeaderBytes,
		DisableGeneralOptionsHandler: true,
		ErrorLog:                     slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	return s, nil
}

// Serve begins to answer requests about source, whose clients are users.
func (s *Server) Serve(source Source, users *acl.Registry) {
	if s.listener == nil {
		return
	}
	s.metrics.Add("", source.Read)
	guarded := http.NewServeMux()
	guarded.Handle("/", dashboard.New(source.Read, func() bool { return mayShowData(s.config.Current(), users) }))
	guarded.Handle("/metrics", &s.metrics)
	guarded.HandleFunc(profilesPath, s.serveProfile)

	routes := http.NewServeMux()
	routes.Handle("/", s.guard(guarded))
	routes.HandleFunc("/healthz", func(w http.ResponseWriter, _ *http.Request) { writeLine(w, http.StatusOK, "ok") })
	routes.HandleFunc("/readyz", func(w http.ResponseWriter, _ *http.Request) { s.serveReadiness(w, source) })
	s.http.Handler = readOnly(routes)
	s.serving.Go(func() {
		if err := s.http.Serve(s.listener); !errors.Is(err, http.ErrServerClosed) {
			s.log.Error("the HTTP server has stopped", "error", err)
		}
	})
}

// IncludeShard adds a storage node of this process to /metrics and /readyz.
func (s *Server) IncludeShard(name string, shard Source) {
	s.metrics.Add(name, shard.Read)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.shards = append(s.shards, shard)
}

func (s *Server) serveReadiness(w http.ResponseWriter, source Source) {
	if reason := s.unready(source); reason != "" {
		writeLine(w, http.StatusServiceUnavailable, "not ready: "+reason)
	} else {
		writeLine(w, http.StatusOK, "ready")
	}
}

func (s *Server) unready(source Source) string {
	if reason := source.Unready(); reason != "" {
		return reason
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, shard := range s.shards {
		if reason := shard.Unready(); reason != "" {
			return "a local shard is " + reason
		}
	}
	return ""
}

// Close frees the port and drops every connection. It accepts a nil Server.
func (s *Server) Close() {
	if s == nil || s.listener == nil {
		return
	}
	_ = s.http.Close() // the only error is the listener's
	s.listener.Close() // in case Serve was not reached
	s.serving.Wait()
}

func writeLine(w http.ResponseWriter, status int, line string) {
	w.Header().Set("Content-Type", "text/plain; charset=utf-8")
	w.WriteHeader(status)
	fmt.Fprintln(w, line)
}
