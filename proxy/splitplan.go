package proxy

import (
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/merge"
)

var mergeWrites, mergeRemovals = merge.Writes(merge.First), merge.Writes(merge.Sum)

// splitMerge returns how the replies to the parts of a RouteSplit command make its
// reply. For MGET that takes parts in the order of the keys.
func splitMerge(spec *command.Spec) merge.Func {
	switch {
	case spec.ID == command.MGet:
		return merge.Join
	case spec.ID == command.MSet:
		return mergeWrites
	case spec.Is(command.FlagWrite):
		return mergeRemovals
	default:
		return merge.Sum
	}
}

// planKeyByKey plans a queued RouteSplit command as one command for each key.
func (c *client) planKeyByKey(db int, q *session.Queued) scatter {
	plan := scatter{merge: splitMerge(q.Spec)}
	for operands := range slices.Chunk(q.Args[1:], q.Spec.KeyStep) {
		raw := resp.AppendCommand(nil, append([][]byte{q.Args[0]}, operands...)...)
		plan.steps = append(plan.steps, step{c.table().Locate(db, operands[0]), raw})
	}
	return plan
}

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
