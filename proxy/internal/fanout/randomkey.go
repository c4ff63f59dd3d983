package fanout

import (
	"slices"

	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/proxy/internal/plan"
	"warmfront/router"
)

// drawsInAMove is how many keys each shard is asked for while some may be hidden.
// They are asked for at once, as a transaction cannot ask again.
const drawsInAMove = 32

// planRandomKey asks each shard for its size and for a key.
func planRandomKey(table *router.Table, raw []byte) plan.Plan {
	p, draws := plan.Plan{Merge: merge.RandomKey}, 1
	if table.Resharding() {
		p.Merge, draws = mergeMovingRandomKey, drawsInAMove
	}
	size := resp.AppendStrings(nil, "DBSIZE")
	for _, shard := range table.Shards() {
		p.Steps = append(p.Steps, deliver.To(shard, size))
		for range draws {
			p.Steps = append(p.Steps, deliver.To(shard, raw))
		}
	}
	return p
}

// mergeMovingRandomKey keeps each shard's first draw that clients may see. A shard
// that gave none counts as empty.
func mergeMovingRandomKey(replies [][]byte, out *resp.Writer) {
	none := resp.Writer{RESP3: out.RESP3}
	none.Null()
	var kept [][]byte
	for ofShard := range slices.Chunk(replies, 1+drawsInAMove) {
		size, draws, key := ofShard[0], ofShard[1:], none.Buf
		if i := slices.IndexFunc(draws, func(frame []byte) bool { return !router.Hidden(merge.Text(frame)) }); i >= 0 {
			key = draws[i]
		}
		kept = append(kept, size, key)
	}
	merge.RandomKey(kept, out)
}
