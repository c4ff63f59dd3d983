package backend

import (
	"warmfront/backend/internal/replication"
	"warmfront/internal/command/waitaof"
	"warmfront/internal/net/resp"
)

// waitForLogs is WAITAOF.
func (c *client) waitForLogs(args [][]byte) {
	request, answered := c.server.answerLogWait(args, !c.inExec, c.conn.Out())
	if answered {
		return
	}
	node, w := c.server.durable.node, &wait{reply: c.conn.Reserve()}
	pending := node.AwaitSync(neededBy(request), func(have replication.SyncedCopies, refusal string) {
		var reply resp.Writer
		if refusal != "" {
			reply.Error(refusal)
		} else {
			waitaof.WriteReply(&reply, have.Local, have.Replicas)
		}
		c.conn.Post(func() { c.finishWait(w, reply.Buf) })
	})
	c.blockUntil(w, request.Timeout, func(refusal string) { node.AbandonSync(pending, refusal) })
}

// answerLogWait answers WAITAOF, unless it may block and has to.
func (s *Server) answerLogWait(args [][]byte, mayBlock bool, out *resp.Writer) (request waitaof.Request, answered bool) {
	request, refusal := waitaof.Parse(args)
	switch have := s.durable.node.SyncedCopies(); {
	case refusal != "":
		out.Error(refusal)
	case s.isReplica():
		out.Error("ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local and are not propagated.")
	case request.Local > 0 && !s.config.Current().AppendOnly:
		out.Error("ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled.")
	case !mayBlock || have.Covers(neededBy(request)):
		waitaof.WriteReply(out, have.Local, have.Replicas)
	default:
		return request, false
	}
	return request, true
}

func neededBy(request waitaof.Request) replication.SyncedCopies {
	return replication.SyncedCopies{Local: request.Local, Replicas: request.Replicas}
}

// logCommitted may be called from any goroutine, even one that holds the engine lock.
func (s *Server) logCommitted() {
	s.wakeCommitters()
	if node := s.durable.node; node.LogReviewDue() {
		go s.lock.do(node.ReviewLog)
	}
}
