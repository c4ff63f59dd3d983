package backend

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// maxPostponed bounds the WATCH and UNWATCH commands that wait for a busy script.
const maxPostponed = 1 << 16

// whileBusy is called from inside a script that has run too long. It lets other
// loops find the engine busy, and serves the other clients of the script's own.
func (s *Server) whileBusy() {
	caller := s.running
	if caller == nil {
		return
	}
	s.lock.beginBusy()
	caller.conn.Worker().Loop().Pump()
	if s.abandoning.Load() {
		// Nothing of the half-finished script may reach the log or a replica.
		s.engine.Hooks.Propagate = func(core.Effect) {}
		s.abandoned = true
		s.engine.Scripts.Abort()
	}
}

// busyError names the command that would end the busy script.
func (s *Server) busyError() string {
	var w resp.Writer
	if s.engine.Scripts.AnswerBusy(command.ByID(command.Ping), &w) {
		return string(w.Buf[1 : len(w.Buf)-len("\r\n")])
	}
	// The script has just ended, or the rest of its transaction is running.
	return "BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
}

// executeWhileBusy answers a command without the engine.
func (c *client) executeWhileBusy(spec *command.Spec, args [][]byte) {
	s := c.server
	switch spec.ID {
	case command.Watch, command.Unwatch:
		if s.lock.backlog() < maxPostponed {
			s.handlers[spec.ID](c, args)
			return
		}
		defer c.conn.CloseAfterReplies() // a pipelined EXEC must not go ahead without its guard
	case command.Shutdown:
		s.handlers[spec.ID](c, args)
		return
	case command.ScriptKill, command.FunctionKill, command.FunctionStats:
		if s.engine.Scripts.AnswerBusy(spec, c.conn.Out()) {
			return
		}
	default:
	}
	c.conn.Reject(spec, s.busyError())
}
