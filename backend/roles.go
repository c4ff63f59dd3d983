package backend

import (
	"math"
	"strings"
	"time"

	"warmfront/backend/internal/replication"
	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/num"
	"warmfront/internal/resp"
	"warmfront/internal/session"
)

func (s *Server) registerReplicationCommands() {
	s.handlers[command.ReplicaOf] = (*client).replicaOf
	s.handlers[command.SlaveOf] = (*client).replicaOf
	s.handlers[command.Role] = (*client).role
	s.handlers[command.Failover] = (*client).failover
	s.handlers[command.Wait] = (*client).waitForReplicas
	s.handlers[command.ReplConf] = (*client).replConf
	s.handlers[command.Sync] = (*client).sync
	s.handlers[command.PSync] = (*client).partialSync
}

func lowered(arg []byte) string { return strings.ToLower(string(arg)) }

func parsePort(arg []byte) (int, bool) {
	port, ok := num.ParseInt(arg)
	return int(port), ok && port >= 0 && port <= math.MaxUint16
}

func (c *client) role([][]byte) { c.server.durable.node.WriteRole(c.conn.Out()) }

func (c *client) replicaOf(args [][]byte) {
	node, out := c.server.durable.node, c.conn.Out()
	port, portOK := parsePort(args[2])
	switch {
	case node.FailingOver():
		out.Error("ERR REPLICAOF not allowed while failing over.")
	case lowered(args[1]) == "no" && lowered(args[2]) == "one":
		node.Promote()
		out.OK()
	case !portOK:
		out.Error("ERR Invalid master port")
	case len(args[1]) == 0:
		out.Error("ERR Invalid master host")
	case node.Follow(config.HostPort{Host: string(args[1]), Port: port}):
		out.OK()
	default:
		out.Simple("OK Already connected to specified master")
	}
}

// primaryChanged records the node's role for CONFIG GET and REWRITE. A replica
// must not serve blocked clients from its primary's writes, so they are let go.
func (s *Server) primaryChanged(primary config.HostPort) {
	if err := s.config.Update(func(next *config.Settings) { next.ReplicaOf = primary }); err != nil {
		s.log.Error("cannot record the new primary in the settings", "error", err)
	}
	s.refreshData()
	if !s.isReplica() {
		return
	}
	for id, c := range s.blocked {
		s.engine.Unblock(&c.state)
		delete(s.blocked, id)
		c.conn.Post(func() {
			c.finishWait(c.waiting, []byte("-"+replication.RoleChanged+"\r\n"))
			c.conn.CloseAfterReplies()
		})
	}
}

// replicationPort is where another node would connect to replicate this one.
func (s *Server) replicationPort() int {
	if port := s.sessions.TLSPort(); port != 0 && s.config.Current().TLSReplication {
		return port
	}
	return s.sessions.Port()
}

func (c *client) failover(args [][]byte) {
	node := c.server.durable.node
	var err error
	if len(args) == 2 && lowered(args[1]) == "abort" {
		err = node.AbortFailover()
	} else if request, refusal := parseFailover(args[1:]); refusal != "" {
		c.conn.Out().Error(refusal)
		return
	} else {
		err = node.StartFailover(request.target, request.timeout, request.force)
	}
	if err != nil {
		c.conn.Out().Error(err.Error())
	} else {
		c.conn.Out().OK()
	}
}

type failoverRequest struct {
	target  config.HostPort
	timeout time.Duration
	force   bool
}

func parseFailover(args [][]byte) (request failoverRequest, refusal string) {
	for len(args) > 0 {
		switch option := lowered(args[0]); {
		case option == "force" && !request.force:
			request.force, args = true, args[1:]
		case option == "timeout" && len(args) >= 2 && request.timeout == 0:
			millis, ok := num.ParseInt(args[1])
			if !ok {
				return request, errNotInteger
			} else if millis <= 0 {
				return request, "ERR FAILOVER timeout must be greater than 0"
			}
			request.timeout, args = boundedMillis(millis), args[2:]
		case option == "to" && len(args) >= 3 && request.target == config.HostPort{}:
			port, ok := parsePort(args[2])
			if !ok {
				return request, errNotInteger
			}
			request.target, args = config.HostPort{Host: string(args[1]), Port: port}, args[3:]
		default:
			return request, errSyntax
		}
	}
	return request, ""
}

func boundedMillis(millis int64) time.Duration {
	return time.Duration(min(millis, longestWait.Milliseconds())) * time.Millisecond
}

// waitForReplicas is WAIT.
func (c *client) waitForReplicas(args [][]byte) {
	node := c.server.durable.node
	needed, neededOK := num.ParseInt(args[1])
	timeout, timeoutOK := num.ParseInt(args[2])
	switch have := node.Acknowledged(); {
	case node.IsReplica():
		c.conn.Out().Error("ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 if a replica is " +
			"configured to be writable (which is not the default) writes to replicas are just local and are not propagated.")
	case !neededOK:
		c.conn.Out().Error(errNotInteger)
	case !timeoutOK:
		c.conn.Out().Error("ERR timeout is not an integer or out of range")
	case timeout < 0:
		c.conn.Out().Error("ERR timeout is negative")
	case int64(have) >= needed || c.inExec:
		c.conn.Out().Int(int64(have))
	default:
		c.blockForReplicas(int(needed), boundedMillis(timeout))
	}
}

func (c *client) blockForReplicas(needed int, timeout time.Duration) {
	node, w := c.server.durable.node, &wait{reply: c.conn.Reserve()}
	finish := func(acknowledged int, refusal string) {
		var reply resp.Writer
		if refusal != "" {
			reply.Error(refusal)
		} else {
			reply.Int(int64(acknowledged))
		}
		c.conn.Post(func() { c.finishWait(w, reply.Buf) })
	}
	pending := node.Await(needed, finish)
	abandon := func(withError bool) {
		refusal := ""
		if withError {
			refusal = session.UnblockedError
		}
		c.withEngine(func() { node.Abandon(pending, refusal) })
	}
	c.waiting, c.durable.endWait = w, func() { abandon(false) }
	c.conn.Block(abandon)
	if timeout > 0 {
		w.timer = c.conn.Worker().Loop().AfterFunc(timeout, c.durable.endWait)
	}
}
