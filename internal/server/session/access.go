package session

import (
	"net"

	"warmfront/internal/command"
	"warmfront/internal/net/listen"
	"warmfront/internal/server/acl"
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
		c.worker.server.users.Record(denial, where, c.user.Name(), c.describe().line)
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

// admits reports whether protected mode lets a new connection in.
func (s *Server) admits(remote net.Addr) bool {
	return !s.config.Current().ProtectedMode || !s.users.Default().NoPass() || listen.IsLocal(remote)
}

const protectedModeError = "-DENIED Warmfront is running in protected mode: no password is set, so only clients on this machine " +
	"are accepted. Set requirepass, or turn this off with 'protected-mode no' if the network is trusted.\r\n"

// dismissRevoked closes the clients whose user is gone or has lost a channel that
// they subscribe to.
func (w *Worker) dismissRevoked() {
	for _, c := range w.clients {
		if c.user.Deleted() || !c.mayKeepSubscriptions() {
			c.stopListening()
			c.CloseAfterReplies()
		}
	}
}
