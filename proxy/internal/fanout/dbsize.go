package fanout

import (
	"slices"

	"warmfront/internal/admin/fleetstatus"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// planMovingSize serves DBSIZE during a move, whose hidden keys it leaves out.
func planMovingSize(shards []*router.Shard, move *fleetstatus.Move, raw []byte) plan.Plan {
	steps := deliver.ToEach(shards, raw)
	if move == nil {
		return plan.Of(steps, merge.Sum)
	}
	steps = append(steps, deliver.ToEach(shards, resp.AppendStrings(nil, append([]string{"EXISTS"}, move.Lists...)...))...)
	for _, set := range move.Originals {
		steps = append(steps, deliver.ToEach(shards, resp.AppendStrings(nil, "SCARD", set))...)
	}
	return plan.Of(steps, func(replies [][]byte, out *resp.Writer) {
		if failed := slices.IndexFunc(replies[:len(shards)], resp.IsError); failed >= 0 {
			out.Raw(replies[failed])
			return
		}
		var size int64
		for i, frame := range replies {
			if _, n, _ := resp.Header(frame); i < len(shards) {
				size += n
			} else {
				size -= n
			}
		}
		out.Int(max(size, 0))
	})
}
