package session

import (
	"cmp"
	"context"
	"net"

	"warmfront/internal/net/listen"
	"warmfront/internal/net/reactor"
)

// Listen binds the configured addresses and starts accepting clients.
func (s *Server) Listen() error {
	sockets, err := listen.Open(s.config, s.log)
	if err != nil {
		return err
	}
	s.sockets = sockets
	for _, listener := range sockets.Listeners {
		s.reactor.Serve(listener, s.open)
	}
	return nil
}

// Addr returns an address at which this machine reaches the server.
func (s *Server) Addr() string { return s.sockets.Addr() }

// Port returns the plain TCP port that is bound, or else the TLS one, or 0.
func (s *Server) Port() int { return cmp.Or(s.sockets.Port, s.sockets.TLSPort) }

// TLSPort returns the port that speaks TLS, or 0.
func (s *Server) TLSPort() int { return s.sockets.TLSPort }

func (s *Server) stopListening() {
	if s.sockets != nil {
		s.sockets.Close()
	}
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
	return events{worker.admit(conn)}
}

// admits reports whether protected mode lets a new connection in.
func (s *Server) admits(remote net.Addr) bool {
	return !s.config.Current().ProtectedMode || !s.users.Default().NoPass() || listen.IsLocal(remote)
}

const protectedModeError = "-DENIED Warmfront is running in protected mode: no password is set, so only clients on this machine " +
	"are accepted. Set requirepass, or turn this off with 'protected-mode no' if the network is trusted.\r\n"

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
