package session

import (
	"warmfront/internal/command/num"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/session/identity"
	"warmfront/internal/server/session/servercmd"
)

// greeting is the arguments of HELLO.
type greeting struct {
	resp3       bool
	credentials []string // a user and a password, if given
	name        string
}

func (g *greeting) parse(args [][]byte) handler.Failure {
	if len(args) == 0 {
		return ""
	}
	protocol, ok := num.ParseInt(args[0])
	if !ok {
		return "ERR Protocol version is not an integer or out of range"
	}
	if protocol != 2 && protocol != 3 {
		return "NOPROTO unsupported protocol version"
	}
	g.resp3 = protocol == 3
	for rest := args[1:]; len(rest) > 0; {
		switch option := handler.Lower(rest[0]); {
		case option == "auth" && len(rest) >= 3:
			g.credentials, rest = handler.Strings(rest[1:3]), rest[3:]
		case option == "setname" && len(rest) >= 2:
			if failed := identity.CheckName(rest[1]); failed != "" {
				return failed
			}
			g.name, rest = string(rest[1]), rest[2:]
		default:
			return handler.Failure("ERR Syntax error in HELLO option '" + string(rest[0]) + "'")
		}
	}
	return ""
}

func hello(c *Client, args [][]byte) handler.Failure {
	asked := greeting{resp3: c.RESP3(), name: c.identity.Name()}
	if failed := asked.parse(args[1:]); failed != "" {
		return failed
	}
	if asked.credentials != nil {
		if failed := c.login.LogIn(audit(c, accessContext(c)), asked.credentials[0], asked.credentials[1]); failed != "" {
			return failed
		}
	}
	if c.login.Required(c.worker.server.users) {
		return "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
			"option can be used to authenticate the client and select the RESP protocol version at the same time"
	}
	c.replies.SetRESP3(asked.resp3)
	c.identity.Rename(asked.name)
	writeGreeting(c)
	return ""
}

func writeGreeting(c *Client) {
	role := "master"
	if isReplica := c.worker.server.Hooks.IsReplica; isReplica != nil && isReplica() {
		role = "replica"
	}
	w := c.Out()
	w.Map(7)
	for _, text := range []string{"server", "redis", "version", c.worker.server.Version().String(), "proto"} {
		w.BulkString(text)
	}
	w.Int(int64(protocolOf(c)))
	w.BulkString("id")
	w.Int(c.id)
	for _, text := range []string{"mode", servercmd.RedisMode(c.worker.server.config.Current()), "role", role, "modules"} {
		w.BulkString(text)
	}
	w.Array(0)
}

func protocolOf(c *Client) int {
	if c.RESP3() {
		return 3
	}
	return 2
}
