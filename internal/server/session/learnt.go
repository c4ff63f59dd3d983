package session

import (
	"cmp"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
)

// Learner fills the server's catalog with commands that the table lacks. It is called on the client's loop.
type Learner interface {
	// Await reports whether the catalog is current. If not, it holds the client until it is.
	Await(c *Client) bool
	// Answered reports whether there has been anybody to learn from.
	Answered() bool
	// Locate returns a learnt command as it applies to one request, or nil if it holds the client to find out.
	Locate(c *Client, spec *command.Spec, cmd *resp.Command) *command.Spec
}

// lookUpLearnt finds a command that the table lacks, or returns nil. If ready is false,
// the command must be offered again.
func (c *Client) lookUpLearnt(cmd *resp.Command) (spec *command.Spec, ready bool) {
	s := c.worker.server
	learner := s.Hooks.Learner
	if learner == nil || s.renames.Covers(cmd.Args[0]) || command.Lookup(cmd.Args[:1]) != nil {
		return nil, true
	}
	if spec = s.catalog.Lookup(cmd.Args); spec == nil {
		if !learner.Await(c) {
			return nil, false
		}
		spec = s.catalog.Lookup(cmd.Args)
	}
	if spec != nil && spec.Absent == "" && spec.ArityOK(len(cmd.Args)) && !c.login.Required(s.users) {
		spec = learner.Locate(c, spec, cmd)
		return spec, spec != nil
	}
	return spec, true
}

// awaitCatalog is Learner.Await for a connection command that lists commands or takes their names.
func (c *Client) awaitCatalog(spec *command.Spec) bool {
	switch spec.ID {
	case command.ACLSetUser, command.ACLLoad, command.ACLCat, command.ACLDryRun:
	default:
		if cmp.Or(spec.Parent, spec).ID != command.Command {
			return true
		}
	}
	learner := c.worker.server.Hooks.Learner
	return learner == nil || learner.Await(c)
}

// unknownError is the reply to a command that is not in the catalog.
func (c *Client) unknownError(args [][]byte) string {
	s := c.worker.server
	text := s.renames.UnknownError(args)
	if learner := s.Hooks.Learner; learner != nil && !learner.Answered() && command.Lookup(args[:1]) == nil {
		return text + "(no shard can be asked whether it has the command)"
	}
	return text
}
