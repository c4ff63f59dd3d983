package fanout

import (
	"warmfront/internal/command"
	"warmfront/internal/command/slot"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// Run serves a command that has no key to be routed by.
func (c *Client) Run(spec *command.Spec, cmd *resp.Command) {
	if spec.ID == command.Keys && c.shards.Table().Resharding() {
		c.listMovingKeys(spec, cmd)
	} else {
		c.requests.Run(spec, cmd.Args, c.Plan(nil, spec, cmd))
	}
}

// Plan plans a command that has no key to be routed by. One that any shard can run goes to home,
// if that is not nil.
func (c *Client) Plan(home *router.Shard, spec *command.Spec, cmd *resp.Command) plan.Plan {
	shards := c.shards.Table().Shards()
	all := func(how merge.Func) plan.Plan { return plan.Of(deliver.ToEach(shards, cmd.Raw), how) }
	switch spec.ID {
	case command.Publish, command.SPublish:
		return c.planPublish(home, spec, cmd)
	case command.Scan:
		return planScan(c.shards.Table(), c.loop.Config.Current().CommandLevel, cmd)
	case command.Keys:
		if c.shards.Table().Resharding() {
			return all(mergeMovingKeys)
		}
		return all(merge.Join)
	case command.DBSize:
		if c.shards.Table().Resharding() {
			return planMovingSize(shards, c.loop.Move(), cmd.Raw)
		}
		return all(merge.Sum)
	case command.RandomKey:
		return planRandomKey(c.shards.Table(), cmd.Raw)
	case command.SwapDB:
		if c.swapMisplacesKeys(cmd.Args) {
			return plan.Refusal("CROSSSLOT SWAPDB would put keys on the wrong shards, as pin-db places the two databases differently")
		}
		return all(merge.Writes(merge.First))
	case command.FlushDB, command.FlushAll, command.MemoryPurge, command.Save, command.BgSave, command.BgRewriteAOF, command.PFSelfTest:
		return all(merge.Writes(merge.First))
	case command.LastSave:
		return all(merge.Least)
	case command.MemoryStats, command.MemoryDoctor, command.MemoryMallocStats:
		return all(memoryMerger(spec, shards))
	case command.ClusterKeySlot:
		n := slot.Of(cmd.Args[2])
		return plan.Local(func(out *resp.Writer) { out.Int(int64(n)) })
	case command.Role:
		return plan.Local(writeRole)
	default:
		return plan.Refusal("ERR " + spec.Title() + " concerns a single server; send it to a shard, not to the proxy")
	}
}

func writeRole(out *resp.Writer) {
	out.Array(3)
	out.BulkString("master")
	out.Int(0)
	out.Array(0)
}

func memoryMerger(spec *command.Spec, shards []*router.Shard) merge.Func {
	switch {
	case len(shards) == 1:
		return merge.First
	case spec.ID == command.MemoryStats:
		return merge.Totals
	}
	names := make([]string, len(shards))
	for i, shard := range shards {
		names[i] = shard.Name()
	}
	return merge.Texts(names)
}

func (c *Client) swapMisplacesKeys(args [][]byte) bool {
	first, firstOK := c.loop.Placer.ParseDB(args[1])
	second, secondOK := c.loop.Placer.ParseDB(args[2])
	return firstOK && secondOK && c.shards.Table().Holding(first, nil) != c.shards.Table().Holding(second, nil)
}
