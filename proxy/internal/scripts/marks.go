package scripts

import (
	"bytes"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/format/mark"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/proxy/internal/scripts/libraries"
	"warmfront/router"
)

// This file plans the FUNCTION commands so that a client neither sees nor removes the
// library with which the controller marks each shard.

const (
	libraryNotFound  = "ERR Library not found"
	functionNotFound = "ERR Function not found"
	reservedLibrary  = "ERR library names that start with " + mark.Prefix + " are reserved; choose another name"
)

var listMarks = resp.AppendStrings(nil, "FUNCTION", "LIST", "LIBRARYNAME", mark.Pattern)

// inventory is what the shards' libraries were just before a command that clears them.
type inventory struct {
	lists map[*router.Shard][]byte // replies to listFunctions
	added []string                 // by the earlier commands of a transaction
}

// clearsLibraries reports whether a command is a well-formed FUNCTION FLUSH, or
// FUNCTION RESTORE with FLUSH.
func clearsLibraries(spec *command.Spec, args [][]byte) bool {
	return spec.ID == command.FunctionFlush && command.IsFlushMode(args[2:]) ||
		spec.ID == command.FunctionRestore && len(args) == 4 && command.IsWord(args[3], "flush")
}

// inventoryReady reports whether the client has an inventory of the present shards.
// If not, it is held while one is taken.
func (c *Client) inventoryReady() bool {
	shards := c.shards.Table().Shards()
	if c.inventory != nil && !slices.ContainsFunc(shards, func(s *router.Shard) bool { return c.inventory.lists[s] == nil }) {
		return true
	}
	c.conn.Hold()
	deliver.Collect(deliver.ToEach(shards, listFunctions), c.shards.Send, func(lists [][]byte) {
		c.inventory = &inventory{lists: map[*router.Shard][]byte{}}
		for i, shard := range shards {
			c.inventory.lists[shard] = lists[i]
		}
		c.conn.Release()
	})
	return false
}

func withPayload(args [][]byte, payload []byte) []byte {
	return resp.AppendCommand(nil, slices.Concat(args[:2], [][]byte{payload}, args[3:])...)
}

// edited merges replies into the first error, or else what write makes of the first reply.
func edited(write func(frame []byte, out *resp.Writer)) merge.Func {
	return func(replies [][]byte, out *resp.Writer) {
		if slices.ContainsFunc(replies, resp.IsError) {
			merge.First(replies, out)
		} else {
			write(replies[0], out)
		}
	}
}

func writeDump(frame []byte, out *resp.Writer) { out.Bulk(libraries.WithMarks(merge.Text(frame), nil)) }

// planFunctionStats gives the reply of a shard where a function runs, which is the longest.
// Such a shard lists no libraries, and is taken to have the fleet's mark and no other.
func (c *Client) planFunctionStats(raw []byte) plan.Plan {
	shards, marked := c.shards.Table().Shards(), c.loop.Placer.Marked()
	return plan.Of(slices.Concat(deliver.ToEach(shards, raw), deliver.ToEach(shards, listMarks)), func(replies [][]byte, out *resp.Writer) {
		stats, lists := replies[:len(shards)], replies[len(shards):]
		for i, list := range lists {
			if _, marks := libraries.Listed(list); resp.IsError(list) && marked {
				stats[i] = libraries.Uncount(stats[i], 1)
			} else {
				stats[i] = libraries.Uncount(stats[i], len(marks))
			}
		}
		merge.Longest(stats, out)
	})
}

// planClearing clears each shard of all but its marks. A flush deletes the clients'
// libraries one by one, which works on a full shard too. A restore must change nothing
// if it fails, so it stays one command, with the shard's marks in its payload.
func (c *Client) planClearing(spec *command.Spec, args [][]byte, raw []byte) plan.Plan {
	var steps []deliver.Step
	var unlisted [][]byte
	for _, shard := range c.shards.Table().Shards() {
		list := c.inventory.lists[shard]
		clients, marks := libraries.Listed(list)
		switch {
		case isTransient(list) && !bytes.HasPrefix(list, []byte("-NOPERM")):
			unlisted = append(unlisted, list)
		case resp.IsError(list) || !c.loop.Placer.Marked():
			steps = append(steps, deliver.To(shard, raw))
		case spec.ID == command.FunctionRestore:
			steps = append(steps, deliver.To(shard, withPayload(args, libraries.WithMarks(args[2], marks))))
		default:
			names := append([]string{""}, c.inventory.added...) // no library has the first, but a shard that takes no writes says so
			for _, library := range clients {
				names = append(names, library.Name)
			}
			for _, name := range names {
				steps = append(steps, deliver.To(shard, resp.AppendStrings(nil, "FUNCTION", "DELETE", name)))
			}
		}
	}
	return plan.Of(steps, func(replies [][]byte, out *resp.Writer) {
		for i, frame := range replies {
			if bytes.HasPrefix(frame, []byte("-"+libraryNotFound)) {
				replies[i] = []byte("+OK\r\n")
			}
		}
		if spec.ID == command.FunctionRestore {
			c.loop.Remark() // a mark may have been renewed since the inventory
		}
		merge.Writes(merge.First)(slices.Concat(unlisted, replies), out)
	})
}
