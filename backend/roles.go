package backend

import (
	"time"

	"warmfront/backend/internal/replication"
	"warmfront/internal/command/num"
	"warmfront/internal/config"
)

func (c *client) role([][]byte) { c.server.durable.node.WriteRole(c.conn.Out()) }

func (c *client) replicaOf(args [][]byte) {
	node, out := c.server.durable.node, c.conn.Out()
	port, portOK := parsePort(args[2])
	switch {
	case node.FailingOver():
		out.Error("ERR REPLICAOF not allowed while failing over.")
	case lowered(args[1]) == "no" && lowered(args[2]) == "one":
		if err := node.Promote(); err != nil {
			out.Error(err.Error())
		} else {
			out.OK()
		}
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
