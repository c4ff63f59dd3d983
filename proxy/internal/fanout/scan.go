package fanout

import (
	"strconv"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// A SCAN cursor is, from its low bits: how many shards of Table.ScanOrder have been
// walked, the end of Table.Generation, and the next shard's own cursor. Small cursors
// survive clients that hold them in a float.
const (
	scanShardBits      = 12
	scanGenerationBits = 6
	scanOwnBits        = scanShardBits + scanGenerationBits
)

// planScan starts again if the generation has changed. SCAN may repeat keys, but
// must miss none.
func planScan(table *router.Table, level dialect.Level, cmd *resp.Command) plan.Plan {
	shards, stamp := table.ScanOrder(), table.Generation()%(1<<scanGenerationBits)<<scanShardBits
	cursor, ok := num.ParseCursorAt(cmd.Args[1], shards[0].Endpoint().Level(level))
	if !ok {
		return plan.One(shards[0], cmd.Raw, merge.First)
	}
	at := cursor % (1 << scanShardBits)
	if cursor%(1<<scanOwnBits) != stamp|at || at >= uint64(len(shards)) {
		cursor, at = 0, 0
	}
	args := append([][]byte{cmd.Args[0], strconv.AppendUint(nil, cursor>>scanOwnBits, 10)}, cmd.Args[2:]...)
	return plan.One(shards[at], resp.AppendCommand(nil, args...), func(replies [][]byte, out *resp.Writer) {
		kind, n, elements := resp.Header(replies[0])
		if kind != resp.KindArray || n != 2 {
			out.Raw(replies[0])
			return
		}
		cursorFrame, keys := resp.Next(elements)
		next, ok := num.ParseCursor(merge.Text(cursorFrame))
		switch {
		case !ok || next>>(64-scanOwnBits) != 0:
			out.Error(merge.Unexpected)
			return
		case next != 0:
			next = next<<scanOwnBits | stamp | at
		case at+1 < uint64(len(shards)):
			next = stamp | (at + 1)
		}
		out.Array(2)
		out.BulkString(strconv.FormatUint(next, 10))
		if table.Resharding() {
			mergeMovingKeys([][]byte{keys}, out)
		} else {
			out.Raw(keys)
		}
	})
}

// listMovingKeys serves KEYS during a move by asking every shard twice. A key that
// slips from one shard to another in the first round is found in the second.
func (c *Client) listMovingKeys(spec *command.Spec, cmd *resp.Command) {
	r := c.requests.Begin(nil, spec, cmd.Args)
	r.Hold()
	steps := deliver.ToEach(c.shards.Table().Shards(), r.Command())
	deliver.Collect(steps, r.Send, func(first [][]byte) {
		deliver.Collect(steps, r.Send, func(second [][]byte) {
			r.Answer(func(out *resp.Writer) { mergeMovingKeys(append(first, second...), out) })
		})
	})
}

// mergeMovingKeys joins lists of keys, leaving out repeats and hidden keys.
func mergeMovingKeys(replies [][]byte, out *resp.Writer) {
	var keys [][]byte
	seen := map[string]bool{}
	for _, frame := range replies {
		list, _ := resp.Decode(frame)
		if list.Kind != resp.KindArray {
			out.Raw(frame)
			return
		}
		for _, key := range list.Elems {
			if !seen[string(key.Str)] && !router.Hidden(key.Str) {
				seen[string(key.Str)], keys = true, append(keys, key.Str)
			}
		}
	}
	out.Array(len(keys))
	for _, key := range keys {
		out.Bulk(key)
	}
}
