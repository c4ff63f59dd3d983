package backend

import (
	"fmt"

	"warmfront/internal/command"
)

// refusal returns the error for a command that this client may not run now, or "". It needs no lock.
func (c *client) refusal(spec *command.Spec) string {
	s := c.server
	if c.conn.FollowsRedirects() && s.isReplica() &&
		(spec.Is(command.FlagWrite) || spec.Is(command.FlagReadOnly) && !c.conn.ReadsReplica()) {
		primary := s.config.Current().ReplicaOf
		return fmt.Sprintf("REDIRECT %s:%d", primary.Host, primary.Port)
	}
	return s.dataRefusal(spec)
}
