package backend

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
)

// handler runs a command that the engine does not, with the engine lock held. It
// answers through c.conn.Out, or later through c.conn.Reserve.
type handler func(c *client, args [][]byte)

// queries are the commands that only describe the node, and so serve scripts too.
var queries = map[command.ID]func(*Server, *resp.Writer){
	command.LastSave:          (*Server).lastSave,
	command.MemoryStats:       (*Server).memoryStats,
	command.MemoryDoctor:      (*Server).memoryDoctor,
	command.MemoryMallocStats: (*Server).mallocStats,
}

func (s *Server) registerHandlers() {
	for id, query := range queries {
		s.handlers[id] = func(c *client, _ [][]byte) { query(s, c.conn.Out()) }
	}
	s.handlers[command.Watch] = (*client).watch
	s.handlers[command.Unwatch] = (*client).unwatch
	s.handlers[command.Shutdown] = (*client).shutdown
	s.handlers[command.Migrate] = (*client).migrate
	s.handlers[command.Debug] = (*client).debug
	s.handlers[command.MemoryPurge] = (*client).memoryPurge
	s.handlers[command.Save] = (*client).save
	s.handlers[command.BgSave] = (*client).backgroundSave
	s.handlers[command.BgRewriteAOF] = (*client).backgroundRewrite
	s.handlers[command.ReplicaOf] = (*client).replicaOf
	s.handlers[command.SlaveOf] = (*client).replicaOf
	s.handlers[command.Role] = (*client).role
	s.handlers[command.Failover] = (*client).failover
	s.handlers[command.Wait] = (*client).waitForReplicas
	s.handlers[command.WaitAOF] = (*client).waitForLogs
	s.handlers[command.ReplConf] = (*client).replConf
	s.handlers[command.Sync] = (*client).sync
	s.handlers[command.PSync] = (*client).partialSync
	s.handlers[command.ClusterKeySlot] = answerWith(session.NoClusterError)
	for _, spec := range command.ByID(command.Warmfront).Subcommands {
		s.handlers[spec.ID] = answerWith("ERR this is a storage node; send " + spec.Title() + " to a proxy")
	}
}

// answerWith returns a handler that always gives the same error.
func answerWith(failure string) handler {
	return func(c *client, _ [][]byte) { c.conn.Out().Error(failure) }
}

// ask runs a well-formed engine command for a handler, and returns its reply.
func (c *client) ask(words ...string) resp.Value {
	cmd := resp.Command{Args: make([][]byte, len(words))}
	for i, word := range words {
		cmd.Args[i] = []byte(word)
	}
	var out resp.Writer
	c.state.Tracking = false
	c.server.engine.Exec(&c.state, command.Lookup(cmd.Args), &cmd, &out)
	reply, _ := resp.Decode(out.Buf) // the engine writes whole replies
	return reply
}
