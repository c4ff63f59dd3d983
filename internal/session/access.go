package session

import (
	"warmfront/internal/acl"
	"warmfront/internal/command"
)

// logOut makes the client the default user, logged in if that needs no password.
func (c *Client) logOut() {
	c.user = c.worker.server.users.Default()
	c.authenticated = c.user.Open()
}

func (c *Client) mustAuthenticate() bool {
	return !c.authenticated && !c.worker.server.users.Default().Open()
}

// Denial returns why the client's user may not run a command, and records it in
// ACL LOG. It returns nil if the user may.
func (c *Client) Denial(spec *command.Spec, args [][]byte, where acl.Context) *acl.Denial {
	if c.user.Unrestricted() {
		return nil
	}
	denial := c.user.Check(spec, args)
	if denial != nil {
		c.worker.server.users.Record(denial, where, c.user.Name(), "addr="+c.conn.RemoteAddr().String())
	}
	return denial
}

// accessContext is where ACL LOG says that a command sent now came from.
func (c *Client) accessContext() acl.Context {
	if c.multi != nil {
		return acl.InMulti
	}
	return acl.TopLevel
}
