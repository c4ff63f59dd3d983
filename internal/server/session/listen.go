package session

import (
	"cmp"

	"warmfront/internal/net/listen"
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

func (s *Server) stopListening() {
	if s.sockets != nil {
		s.sockets.Close()
	}
}

// Port returns the plain TCP port that is bound, or else the TLS one, or 0.
func (s *Server) Port() int { return cmp.Or(s.sockets.Port, s.sockets.TLSPort) }

// TLSPort returns the port that speaks TLS, or 0.
func (s *Server) TLSPort() int { return s.sockets.TLSPort }
