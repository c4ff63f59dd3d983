package scripts

import (
	"warmfront/internal/command"
	"warmfront/internal/format/mark"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/scripts/libraries"
)

// Plan plans a SCRIPT or FUNCTION command.
func (c *Client) Plan(spec *command.Spec, cmd *resp.Command) plan.Plan {
	shards, args, raw := c.shards.Table().Shards(), cmd.Args, cmd.Raw
	var added []string
	switch spec.ID {
	case command.ScriptDebug:
		if command.IsWord(args[2], "yes") || command.IsWord(args[2], "sync") { // it would take over a shared link
			return plan.Refusal("ERR SCRIPT DEBUG is not supported through a proxy; connect the debugger to a Redis shard")
		}
		return plan.Of(deliver.ToEach(shards, raw), merge.First)
	case command.FunctionStats:
		return c.planFunctionStats(raw)
	case command.FunctionList:
		return plan.Of(deliver.ToEach(shards, raw), edited(libraries.WriteList))
	case command.FunctionDump:
		return plan.Of(deliver.ToEach(shards, raw), edited(writeDump))
	case command.FunctionDelete:
		if mark.IsLibrary(string(args[2])) {
			return plan.Refusal(libraryNotFound)
		}
	case command.FunctionLoad:
		if added = []string{libraries.NameOf(args[len(args)-1])}; mark.IsLibrary(added[0]) {
			return plan.Refusal(reservedLibrary)
		}
	case command.FunctionRestore:
		payload := libraries.WithMarks(args[2], nil)
		raw, added = withPayload(args, payload), libraries.Dumped(payload)
	default:
	}
	if c.inventory != nil {
		c.inventory.added = append(c.inventory.added, added...)
	}
	if clearsLibraries(spec, args) {
		return c.planClearing(spec, args, raw)
	}
	return plan.Of(deliver.ToEach(shards, raw), c.loop.Registry.manage(spec, args))
}

// manage notes a SCRIPT or FUNCTION command that is about to go to every
// shard, and returns how to merge the replies.
func (r *Registry) manage(spec *command.Spec, args [][]byte) merge.Func {
	switch spec.ID {
	case command.ScriptLoad:
		r.Add(args[2])
		return merge.Ignoring(link.FailureText, merge.First) // a shard that is down is given it later
	case command.ScriptFlush:
		if command.IsFlushMode(args[2:]) {
			r.Flush()
		}
	case command.ScriptExists:
		known := make([]bool, len(args)-2)
		for i, sha := range args[2:] {
			known[i] = r.Find(sha) != nil
		}
		return merge.Ignoring(link.FailureText, mergeExistence(known))
	case command.ScriptKill, command.FunctionKill:
		return merge.Ignoring("NOTBUSY", merge.AnySuccess)
	case command.FunctionDelete:
		return merge.Ignoring(libraryNotFound, merge.Writes(merge.First))
	default:
	}
	return merge.Writes(merge.First)
}

// mergeExistence says that a script exists if EVALSHA would find it on every shard:
// all have it, or one has and the proxy knows the text.
func mergeExistence(known []bool) merge.Func {
	return func(replies [][]byte, out *resp.Writer) {
		holders := make([]int, len(known))
		for _, frame := range replies {
			reply, _ := resp.Decode(frame)
			if len(reply.Elems) != len(known) {
				out.Raw(frame)
				return
			}
			for i, has := range reply.Elems {
				holders[i] += int(has.Int)
			}
		}
		out.Array(len(known))
		for i, count := range holders {
			if count == len(replies) || count > 0 && known[i] {
				out.Int(1)
			} else {
				out.Int(0)
			}
		}
	}
}
