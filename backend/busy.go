package backend

import "warmfront/internal/command"

func (s *Server) busyError() string {
	return "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
}

func (c *client) executeWhileBusy(spec *command.Spec, _ [][]byte) {
	c.conn.Reject(spec, c.server.busyError())
}

func (s *Server) abortScript() {}
