// Package scripts serves EVAL and FCALL, and the commands that manage scripts and functions.
// It keeps the shards' scripts and libraries alike, and the controller's marks out of sight.
//
// Any goroutine may use a Registry. A Loop belongs to its event loop, and a Client to one
// connection of that loop.
package scripts

import (
	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/request"
	"warmfront/proxy/internal/scripts/libraries"
	"warmfront/router"
)

// Conn is what scripts need of a connection.
type Conn interface {
	User() *acl.User
	AwaitAnswers() bool
	Hold()
	Release()
}

// Loop is what the connections of one event loop share.
type Loop struct {
	Registry *Registry
	Placer   *plan.Placer
	// Remark has the controller write the shards' marks again.
	Remark func()
}

// Client serves one connection.
type Client struct {
	loop     *Loop
	conn     Conn
	shards   *deliver.Client
	requests *request.Client

	// What has been found out for the current command, while it waited:
	checked   bool       // that the shards have the same libraries
	inventory *inventory // nil unless it needs one
}

// NewClient returns the part of a connection.
func (l *Loop) NewClient(conn Conn, shards *deliver.Client, requests *request.Client) Client {
	return Client{loop: l, conn: conn, shards: shards, requests: requests}
}

// Run sends EVAL, FCALL or one of their kind to the shard of its keys. It returns false
// to be offered the command again.
func (c *Client) Run(shard *router.Shard, spec *command.Spec, cmd *resp.Command) bool {
	if text := c.Refusal(spec, cmd.Args); text != "" {
		c.requests.Run(spec, cmd.Args, plan.Refusal(text))
		return true
	}
	rights := c.Rights()
	if rights != nil && !c.conn.AwaitAnswers() || needsLibraries(spec) && !c.functionsReady(shard) {
		return false
	}
	c.checked = false
	r := c.requests.Begin(shard, spec, cmd.Args)
	if rights != nil {
		r.HoldLateWrite()
	}
	c.shards.SendScript(shard, spec, cmd, r.Writes(), rights, r)
	return true
}

// Manage serves a SCRIPT or FUNCTION command. It returns false to be offered the command again.
func (c *Client) Manage(spec *command.Spec, cmd *resp.Command) bool {
	switch {
	case spec.ID == command.ScriptKill || spec.ID == command.FunctionKill || spec.ID == command.FunctionStats:
		if !c.conn.AwaitAnswers() {
			return false
		}
		c.requests.RunAside(spec, cmd.Args, c.Plan(spec, cmd)) // other commands may be stuck behind the script
	case !c.ready(needsLibraries(spec), clearsLibraries(spec, cmd.Args)):
		return false
	default:
		p := c.Plan(spec, cmd)
		c.Done()
		c.requests.Run(spec, cmd.Args, p)
	}
	return true
}

// Refusal returns the error for a call that no shard may be given, or "".
func (*Client) Refusal(spec *command.Spec, args [][]byte) string {
	if (spec.ID == command.FCall || spec.ID == command.FCallRO) && libraries.IsMarkFunction(args[1]) {
		return functionNotFound
	}
	return ""
}

// Rights returns the rules that a shard must apply to the connection's scripts, or nil
// if it may do anything.
func (c *Client) Rights() []string {
	if c.conn.User().Unrestricted() {
		return nil
	}
	return c.conn.User().Permissions()
}

// ReadyFor reports whether a transaction's commands can be planned. If not, the connection
// is held until they can.
func (c *Client) ReadyFor(commands []session.Queued) bool {
	var functions, clears bool
	for i := range commands {
		functions = functions || needsLibraries(commands[i].Spec)
		clears = clears || clearsLibraries(commands[i].Spec, commands[i].Args)
	}
	return c.ready(functions, clears)
}

func (c *Client) ready(functions, clears bool) bool {
	return (!functions || c.functionsReady(c.shards.Table().Shards()...)) && (!clears || c.inventoryReady())
}

// Delayed says that the current command has to wait for something else, during which
// libraries may change.
func (c *Client) Delayed() { c.inventory = nil }

// Done drops what was found out for the command that has now been dealt with.
func (c *Client) Done() { c.checked, c.inventory = false, nil }
