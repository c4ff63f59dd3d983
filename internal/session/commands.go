package session

import (
	"warmfront/internal/command"
	"warmfront/internal/resp"
)

// runOwn runs a RouteSession command. It returns false as Executor.Execute does.
func (c *Client) runOwn(spec *command.Spec, cmd *resp.Command) bool {
	switch spec.ID {
	case command.Ping:
		c.Out().Simple("PONG")
	case command.Multi:
		c.beginTransaction()
	case command.Exec:
		return c.execTransaction()
	case command.Discard:
		c.discardCommand()
	default:
		c.Out().Error(command.UnknownError(cmd.Args))
	}
	return true
}
