package session

import (
	"cmp"
	"math"
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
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
	addACLHandlers(handlers)
	addSubscriptionHandlers(handlers)
	addLatencyHandlers(handlers)
	for spec := range command.All() {
		switch {
		case spec.IsHelp():
			handlers[spec.ID] = (*Client).help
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

func emptyArray(c *Client, _ [][]byte) failure {
	c.Out().Array(0)
	return ""
}

// NoClusterError is the reply by which clients know a standalone server.
const NoClusterError = "ERR This instance has cluster support disabled"

func refuseCluster(*Client, [][]byte) failure {
	return NoClusterError
}

func (c *Client) ok() failure {
	c.Out().OK()
	return ""
}

func (c *Client) integer(n int64) failure {
	c.Out().Int(n)
	return ""
}

func (c *Client) outcome(err error) failure {
	c.Out().Outcome(err)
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

// AnswerNested answers a connection command for the script that the client is
// running. It reports false, having written nothing, for one that changes the
// connection or has to wait for other loops.
func (c *Client) AnswerNested(spec *command.Spec, args [][]byte, out *resp.Writer) bool {
	s, family := c.worker.server, cmp.Or(spec.Parent, spec)
	run := s.handlers[spec.ID]
	switch family.ID {
	case command.Info:
		run = (*Client).infoNow
	case command.PubSub, command.Command, command.SlowLog, command.Lolwut, command.Cluster:
	default:
		return false
	}
	outer, muted := c.call, c.muted
	c.call.spec, c.call.diverted, c.muted = spec, out, true
	if failed := run(c, args); failed != "" {
		out.Error(string(failed))
	}
	c.call, c.muted = outer, muted
	return true
}
