package deliver

import "warmfront/internal/command"

// This file keeps a command that takes another way than the last from overtaking it.

// ReadReplicas follows read-from-replicas.
func (p *Pool) ReadReplicas(allowed bool) { p.readsReplicas = allowed }

// InOrder reports that any command may be sent now, so that Ready need not be asked.
func (c *Client) InOrder() bool { return !c.pool.readsReplicas && !c.onReplicas && len(c.queues) == 0 }

// Ready chooses the way of the current command. It returns false if that is to be offered
// again, once the earlier ones are answered. current says that no lagging copy may answer it.
func (c *Client) Ready(spec *command.Spec, current bool) bool {
	if !current && c.mayReadReplica(spec) {
		c.onReplicas = c.onReplicas || c.conn.Answered()
		return true
	}
	return c.ReadyForPrimaries(spec.Route == command.RouteFleet)
}

// ReadyForPrimaries is Ready for what no replica may answer, such as a transaction.
// A command for every shard would overtake those that wait in the queue of a slot.
func (c *Client) ReadyForPrimaries(everyShard bool) bool {
	if (c.onReplicas || everyShard && len(c.queues) > 0) && !c.conn.AwaitAnswers() {
		return false
	}
	c.onReplicas = false
	return true
}

// mayReadReplica is false for a command with a cursor, which belongs to one server.
func (c *Client) mayReadReplica(spec *command.Spec) bool {
	if !c.pool.readsReplicas || !c.pool.table.Settled() {
		return false
	}
	switch spec.ID {
	case command.HScan, command.SScan, command.ZScan:
		return false
	case command.MGet, command.Exists:
		return true
	default:
		return spec.Route == command.RouteKey && spec.Is(command.FlagReadOnly)
	}
}
