package backend

import (
	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/pubsub"
	"warmfront/internal/server/session"
)

// connectEngine wires the engine's events to the clients, and the connection
// commands to the engine.
func (s *Server) connectEngine() {
	tracked, hooks := s.sessions.Tracking(), &s.engine.Hooks
	hooks.Unblocked = s.served
	hooks.Publish = s.publish
	hooks.Flushed = tracked.InvalidateAll
	hooks.KeyRead = func(reader *core.Client, key []byte) { tracked.Remember(reader.ID, key) }
	hooks.KeyChanged = func(writer *core.Client, key []byte) {
		var id int64
		if writer != nil {
			id = writer.ID
		}
		tracked.Invalidate(key, id)
	}
	hooks.Panicked = func(spec *command.Spec, report string) {
		s.log.Error("a command failed on an internal error", "command", spec.Name, "report", report)
	}
	s.connectScripts()

	s.sessions.Hooks.Info = s.report
	s.sessions.Hooks.ResetStats = func(conn *session.Client) {
		clientOf(conn).withEngine(func() {
			s.engine.ResetStats()
			s.durable.node.ResetStats()
			s.peak = 0
		})
	}
}

func (s *Server) publish(channel, message []byte, sharded bool) int {
	if sharded {
		return s.sessions.Hub().Publish(pubsub.Shard, channel, message)
	}
	return s.sessions.Hub().Publish(pubsub.Channel, channel, message)
}

// connectScripts gives scripts their caller's rights. One with no caller comes from
// the log or the primary, and may do anything.
func (s *Server) connectScripts() {
	s.engine.Hooks.AdmitNested = s.admitNested
	s.engine.Hooks.RanNested = func(_ *core.Client, spec *command.Spec, failed bool) {
		if s.running != nil {
			s.running.conn.CountNested(spec, failed)
		}
	}
	hooks := &s.engine.Scripts.Hooks
	hooks.Log = s.log
	hooks.Stale = s.isStale
	hooks.WhileBusy = s.whileBusy
	hooks.Permitted = func(_ *core.Client, spec *command.Spec, args [][]byte) bool {
		return s.running == nil || s.running.conn.User().Check(spec, args) == nil
	}
	hooks.Answer = func(_ *core.Client, spec *command.Spec, args [][]byte, out *resp.Writer) bool {
		if query := queries[spec.ID]; query != nil {
			query(s, out)
			return true
		}
		if spec.ID == command.WaitAOF {
			_, answered := s.answerLogWait(args, false, out)
			return answered
		}
		return s.running != nil && s.running.conn.AnswerNested(spec, args, out)
	}
}

func (s *Server) admitNested(_ *core.Client, db int, spec *command.Spec, args [][]byte) string {
	if s.running == nil {
		return ""
	}
	if s.sessions.Renamed(spec) {
		return "ERR Unknown Redis command called from script"
	}
	conn := s.running.conn
	if denial := conn.Denial(spec, args, acl.InScript); denial != nil {
		return denial.ScriptReply()
	}
	conn.ShowNested(db, spec, args)
	return ""
}
