package proxy

import (
	"warmfront/internal/command"
	"warmfront/internal/command/slot"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// runKeyless serves the commands that have no key to be routed by.
func (c *client) runKeyless(spec *command.Spec, cmd *resp.Command) bool {
	if spec.Route == command.RouteFleet && c.mustAwaitLanes() {
		return false
	}
	if spec.ID == command.Keys && c.table().Resharding() {
		c.listMovingKeys(spec, cmd)
		return true
	}
	switch spec.ID {
	case command.Wait:
		return c.runWait(spec, cmd)
	case command.WarmfrontHotKeys:
		c.listHotKeys(spec, cmd.Args)
	case command.WarmfrontShard:
		c.runShard(cmd)
	case command.Shutdown:
		c.shutDown(cmd.Args)
	case command.ScriptKill, command.FunctionKill, command.FunctionStats, command.Save:
		// The shared link may be stuck behind the script; and SAVE takes its time.
		if !c.AwaitAnswers() {
			return false
		}
		r := c.begin(nil, spec, cmd.Args)
		r.hold()
		r.carryOut(c.planKeyless(nil, spec, cmd), c.sendAside)
	default:
		if needsLibraries(spec) && !c.functionsReady(c.table().Shards()...) || clearsLibraries(spec, cmd.Args) && !c.inventoryReady() {
			return false
		}
		plan := c.planKeyless(nil, spec, cmd)
		c.forgetLibraries()
		c.runScatter(spec, cmd.Args, plan)
	}
	return true
}

// planKeyless plans a keyless command. One that any shard can run goes to home,
// if that is not nil.
func (c *client) planKeyless(home *router.Shard, spec *command.Spec, cmd *resp.Command) scatter {
	shards := c.table().Shards()
	all := func(how merge.Func) scatter { return scatter{toEach(shards, cmd.Raw), how} }
	switch spec.ID {
	case command.Publish, command.SPublish:
		return c.planPublish(home, spec, cmd)
	case command.Scan:
		return planScan(c.table(), cmd)
	case command.Keys:
		if c.table().Resharding() {
			return all(mergeMovingKeys)
		}
		return all(merge.Join)
	case command.DBSize:
		if c.table().Resharding() {
			return planMovingSize(shards, c.loop.server.router.Status().Move, cmd.Raw)
		}
		return all(merge.Sum)
	case command.RandomKey:
		return planRandomKey(c.table(), cmd.Raw)
	case command.SwapDB:
		if c.swapMisplacesKeys(cmd.Args) {
			return refusal("CROSSSLOT SWAPDB would put keys on the wrong shards, as pin-db places the two databases differently")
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
		return local(func(out *resp.Writer) { out.Int(int64(n)) })
	case command.ScriptDebug:
		if command.IsWord(cmd.Args[2], "yes") || command.IsWord(cmd.Args[2], "sync") { // it would take over a shared link
			return refusal("ERR SCRIPT DEBUG is not supported through a proxy; connect the debugger to a Redis shard")
		}
		return all(merge.First)
	case command.Role:
		return local(writeRole)
	default:
		if spec.Categories&command.CategoryScripting != 0 {
			return c.planScripting(spec, cmd)
		}
		return refusal("ERR " + spec.Title() + " concerns a single server; send it to a shard, not to the proxy")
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

func (c *client) swapMisplacesKeys(args [][]byte) bool {
	first, firstOK := c.parseDB(args[1])
	second, secondOK := c.parseDB(args[2])
	return firstOK && secondOK && c.table().Holding(first, nil) != c.table().Holding(second, nil)
}

// shutDown stops the proxy, and leaves the shards running.
func (c *client) shutDown(args [][]byte) {
	for _, option := range args[1:] {
		switch {
		case command.IsWord(option, "abort"):
			c.Out().Error("ERR No shutdown in progress.")
			return
		case !command.IsWord(option, "save") && !command.IsWord(option, "nosave") && !command.IsWord(option, "now") && !command.IsWord(option, "force"):
			c.Out().Error("ERR syntax error")
			return
		}
	}
	c.CloseAfterReplies()
	c.loop.server.requestShutdown()
}
