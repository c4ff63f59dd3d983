package backend

// connectEngine wires the engine's events to the clients.
func (s *Server) connectEngine() {
	s.engine.Hooks.Unblocked = s.served
}
