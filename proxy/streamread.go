package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/resp"
	"warmfront/proxy/internal/merge"
)

// planStreamRead reads each stream of a well-formed XREAD on its own shard.
func (c *client) planStreamRead(args [][]byte) scatter {
	keys := c.loop.keysOf(command.ByID(command.XRead), args)
	options, plan := args[:keys[0].Index:keys[0].Index], scatter{merge: merge.Join}
	for _, key := range keys {
		raw := resp.AppendCommand(nil, append(options, args[key.Index], args[key.Index+len(keys)])...)
		plan.steps = append(plan.steps, step{c.locate(args[key.Index]), raw})
	}
	return plan
}
