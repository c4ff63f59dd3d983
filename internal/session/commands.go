package session

import (
	"math"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/num"
	"warmfront/internal/resp"
)

// failure is an error reply, with its code. The empty one means success.
type failure string

const (
	errSyntax     failure = "ERR syntax error"
	errNotInteger failure = "ERR value is not an integer or out of range"
)

// handler answers a connection command whose arity has been checked, unless it
// returns a failure.
type handler func(c *Client, args [][]byte) failure

func newHandlers() *[command.Count]handler {
	handlers := &[command.Count]handler{
		command.Ping: (*Client).ping, command.Echo: (*Client).echo, command.Quit: (*Client).quit,
		command.Reset: (*Client).reset, command.Select: (*Client).selectDB, command.Time: (*Client).tellTime,
		command.Hello: (*Client).hello, command.Auth: (*Client).auth, command.Lolwut: (*Client).lolwut,
		command.Multi: (*Client).beginTransaction, command.Discard: (*Client).discardCommand,
		command.Info: (*Client).info, command.Monitor: (*Client).monitor, command.ModuleList: emptyArray,

		command.ClientID: (*Client).clientID, command.ClientGetName: (*Client).getName,
		command.ClientSetName: (*Client).setName, command.ClientSetInfo: (*Client).setInfo,
		command.ClientReply: (*Client).setReplyMode, command.ClientNoEvict: (*Client).setNoEvict,
		command.ClientInfo: (*Client).clientInfo, command.ClientList: (*Client).clientList,
		command.ClientKill: (*Client).clientKill, command.ClientUnblock: (*Client).clientUnblock,
		command.ClientPause: (*Client).clientPause, command.ClientUnpause: (*Client).clientUnpause,
		command.ClientTracking: (*Client).setTracking, command.ClientCaching: (*Client).setCaching,
		command.ClientGetRedir: (*Client).getRedirect, command.ClientTrackingInfo: (*Client).trackingInfo,

		command.Command: (*Client).commandInfo, command.CommandInfo: (*Client).commandInfo,
		command.CommandCount: (*Client).commandCount, command.CommandDocs: (*Client).commandDocs,
		command.CommandList: (*Client).commandList, command.CommandGetKeys: (*Client).commandKeys,
		command.CommandGetKeysAndFlags: (*Client).commandKeys,

		command.ConfigGet: (*Client).configGet, command.ConfigSet: (*Client).configSet,
		command.ConfigRewrite: (*Client).configRewrite, command.ConfigResetStat: (*Client).resetStats,

		command.SlowLogGet: (*Client).slowLogGet, command.SlowLogLen: (*Client).slowLogLen,
		command.SlowLogReset: (*Client).slowLogReset,
	}
	addSubscriptionHandlers(handlers)
	addLatencyHandlers(handlers)
	for spec := range command.All() {
		switch {
		case spec.IsHelp():
			handlers[spec.ID] = (*Client).help
		case spec.Parent == command.ByID(command.ACL):
			handlers[spec.ID] = (*Client).aclCommand
		case spec.Group == "cluster":
			handlers[spec.ID] = refuseCluster
		}
	}
	return handlers
}

// runOwn runs a RouteSession command. It returns false as Executor.Execute does.
func (c *Client) runOwn(spec *command.Spec, cmd *resp.Command) bool {
	s := c.worker.server
	switch {
	case s.Hooks.Intercept != nil && s.Hooks.Intercept(c, spec, cmd):
	case spec.ID == command.Exec:
		return c.execTransaction()
	case s.handlers[spec.ID] == nil:
		c.Out().Error(command.UnknownError(cmd.Args))
	default:
		if failed := s.handlers[spec.ID](c, cmd.Args); failed != "" {
			c.Out().Error(string(failed))
		}
	}
	return true
}

func (c *Client) help([][]byte) failure {
	c.call.spec.WriteHelp(c.Out())
	return ""
}

func (c *Client) aclCommand(args [][]byte) failure {
	c.runACL(c.call.spec, args)
	return ""
}

func emptyArray(c *Client, _ [][]byte) failure {
	c.Out().Array(0)
	return ""
}

// refuseCluster gives the answer by which clients know a standalone server.
func refuseCluster(*Client, [][]byte) failure {
	return "ERR This instance has cluster support disabled"
}

func (c *Client) ok() failure {
	c.Out().OK()
	return ""
}

func (c *Client) integer(n int64) failure {
	c.Out().Int(n)
	return ""
}

func lower(arg []byte) string { return strings.ToLower(string(arg)) }

func toStrings(args [][]byte) []string {
	texts := make([]string, len(args))
	for i, arg := range args {
		texts[i] = string(arg)
	}
	return texts
}

func parseInt32(arg []byte) (int, failure) {
	n, ok := num.ParseInt(arg)
	switch {
	case !ok:
		return 0, errNotInteger
	case n < math.MinInt32 || n > math.MaxInt32:
		return 0, "ERR value is out of range, value must between -2147483648 and 2147483647"
	}
	return int(n), ""
}

func subcommandSyntax(args [][]byte) failure { return failure(command.SubcommandSyntaxError(args)) }
