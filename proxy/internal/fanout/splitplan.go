package fanout

import (
	"slices"
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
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

// PlanKeyByKey plans a queued RouteSplit command as one command for each key.
func (c *Client) PlanKeyByKey(db int, spec *command.Spec, args [][]byte) plan.Plan {
	if spec.ID == command.MSetEx {
		return c.PlanMSetEx(db, args)
	}
	p := plan.Plan{Merge: splitMerge(spec)}
	for operands := range slices.Chunk(args[1:], spec.KeyStep) {
		raw := resp.AppendCommand(nil, append([][]byte{args[0]}, operands...)...)
		p.Steps = append(p.Steps, deliver.To(c.shards.Table().Locate(db, operands[0]), raw))
	}
	return p
}

// PlanMSetEx gives each shard its own keys of an MSETEX whose keys are independent.
func (c *Client) PlanMSetEx(db int, args [][]byte) plan.Plan {
	keys := c.loop.Placer.Keys(command.ByID(command.MSetEx), args)
	options, pairs, p := args[2+2*len(keys):], map[*router.Shard][][]byte{}, plan.Plan{Merge: mergeWrites}
	var shards []*router.Shard
	for _, key := range keys {
		shard := c.shards.Table().Locate(db, args[key.Index])
		if pairs[shard] == nil {
			shards = append(shards, shard)
		}
		pairs[shard] = append(pairs[shard], args[key.Index], args[key.Index+1])
	}
	for _, shard := range shards {
		if lacksMSetEx(shard) { // the others' parts would stand
			return plan.Refusal("ERR unknown command 'MSETEX' on shard " + shard.Name() + ", so nothing was written; it needs Redis 8.4, Valkey 9.1 or a storage node")
		}
		head := [][]byte{args[0], strconv.AppendInt(nil, int64(len(pairs[shard])/2), 10)}
		p.Steps = append(p.Steps, deliver.To(shard, resp.AppendCommand(nil, slices.Concat(head, pairs[shard], options)...)))
	}
	return p
}

// lacksMSetEx reports whether a shard has named a release from before the command.
func lacksMSetEx(shard *router.Shard) bool {
	release, known := shard.Endpoint().Release()
	switch server := release.Server(); {
	case !known || server.Storage:
		return false
	case server.Valkey:
		return !server.Version.AtLeast(9, 1)
	default:
		return !server.Version.AtLeast(8, 4)
	}
}

// PlanStreamRead reads each stream of a well-formed XREAD on its own shard.
func (c *Client) PlanStreamRead(args [][]byte) plan.Plan {
	keys := c.loop.Placer.Keys(command.ByID(command.XRead), args)
	options, p := args[:keys[0].Index:keys[0].Index], plan.Plan{Merge: merge.Join}
	for _, key := range keys {
		raw := resp.AppendCommand(nil, append(options, args[key.Index], args[key.Index+len(keys)])...)
		p.Steps = append(p.Steps, deliver.To(c.shards.Locate(args[key.Index]), raw))
	}
	return p
}
