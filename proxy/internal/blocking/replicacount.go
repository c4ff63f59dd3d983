package blocking

import (
	"fmt"
	"slices"

	"warmfront/internal/net/lineage"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/merge"
	"warmfront/router"
)

// replicaCounter counts, for one WAIT, the replicas that have a client's writes.
type replicaCounter struct {
	client *Client
	// pins says that the client's writes have all been answered.
	pins bool
	// demoted says that the last round has failed on a primary that has become a replica.
	demoted bool
	// first is where each shard was when it was first asked in its present stream. That is
	// the target if the writes have no known place there.
	first map[string]*lineage.Position
}

func (c *Client) newReplicaCounter() replicaCounter {
	return replicaCounter{client: c, first: map[string]*lineage.Position{}}
}

// scattered reports whether the client's keys may be on any shard by now.
func (rc *replicaCounter) scattered() bool {
	return rc.client.shards.Table().Resharding() || rc.client.shards.Writes().Scattered(rc.client.loop.pool.Moves())
}

// shards returns those that the client's keys may be on, or all if it has written none.
func (rc *replicaCounter) shards() []*router.Shard {
	all, written := rc.client.shards.Table().Shards(), rc.client.shards.Writes().Shards()
	var own []*router.Shard
	for _, shard := range all {
		if _, found := written[shard.Name()]; found {
			own = append(own, shard)
			delete(written, shard.Name())
		}
	}
	for _, hasWrites := range written { // to a shard that has gone
		if hasWrites {
			return all
		}
	}
	if len(own) == 0 || rc.scattered() {
		return all
	}
	return own
}

func (rc *replicaCounter) questions(shards []*router.Shard) (steps []deliver.Step) {
	for _, shard := range shards {
		for _, raw := range rc.client.loop.pool.PositionQuestions() {
			steps = append(steps, deliver.To(shard, raw))
		}
	}
	return steps
}

// countReplicas takes the replies to the questions, and returns the count for each shard
// that matters, or an error. A shard that turns out to matter but was not asked has none.
func (rc *replicaCounter) countReplicas(asked []*router.Shard, replies [][]byte) (counts map[*router.Shard]int64, failure string) {
	pool, writes := rc.client.loop.pool, rc.client.shards.Writes()
	primaries, failure := rc.readPrimaries(asked, replies)
	if failure != "" {
		return nil, failure
	}
	writes.Review(pool.Tree(), primaries, pool.Moves())
	if shard := writes.LostOn(); shard != "" {
		return nil, fmt.Sprintf("ERR writes of this connection may have been lost, as the primary of shard %s has restarted or been replaced; "+
			"check or repeat them, and WAIT will answer for the next ones", shard)
	}
	counts = map[*router.Shard]int64{}
	for _, shard := range rc.shards() {
		name, now := shard.Name(), primaries[shard.Name()]
		if counts[shard] = 0; now == nil {
			continue
		}
		if first := rc.first[name]; first == nil || first.History != now.History {
			rc.first[name] = now
		}
		if rc.pins {
			writes.Pin(name, now)
		}
		target, placed := writes.Target(name, now)
		if !placed || rc.scattered() {
			target = max(target, rc.first[name].Offset)
		}
		counts[shard] = now.Replicas(target)
	}
	return counts, ""
}

func (rc *replicaCounter) readPrimaries(asked []*router.Shard, replies [][]byte) (primaries map[string]*lineage.Position, failure string) {
	primaries, rc.demoted = map[string]*lineage.Position{}, false
	each := len(replies) / len(asked)
	for i, shard := range asked {
		own := replies[i*each : (i+1)*each]
		now := rc.client.loop.pool.PositionIn(shard, own)
		switch refused := slices.IndexFunc(own, resp.IsError); {
		case refused >= 0 && link.Failed(own[refused]):
			return nil, string(merge.Text(own[refused]))
		case refused >= 0:
			return nil, fmt.Sprintf("ERR shard %s refused INFO, which WAIT needs: %s", shard.Name(), merge.Text(own[refused]))
		case !now.Known():
			return nil, merge.Unexpected
		case now.Replica:
			rc.demoted = true
			rc.client.loop.pool.Doubt(shard)
			return nil, fmt.Sprintf("ERR shard %s (%s) is a replica at present, so WAIT cannot tell who has the writes", shard.Name(), shard.Endpoint().Addr())
		}
		primaries[shard.Name()] = now
	}
	return primaries, ""
}
