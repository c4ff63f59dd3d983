package scenario

import (
	"slices"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	storageKeys = 2_000_000

	// collectionKey spreads the key numbers over a thousand collections.
	collectionKey = "key:000000000###"
	// additions is the size of a round that makes collections grow. Both servers
	// start each round empty and end it with the same data, however fast they are.
	additions = 1_000_000

	rangeKeys    = 10_000
	listLength   = 100
	sortedLength = 200

	stringTarget = 0.85
	otherTarget  = 1.1
)

func storageScenarios() []Scenario {
	text := value(valueSize)
	return []Scenario{
		{"storage-get", "GET over 2 million keys, depth 16", onStrings(get(valueSize), stringTarget)},
		{"storage-set", "SET over 2 million keys, depth 16", onStrings(set(valueSize), stringTarget)},
		{"storage-set-aof", "the same with appendonly yes and no rewrite during the run",
			onStrings(set(valueSize), otherTarget, "--appendonly", "yes", "--auto-aof-rewrite-percentage", "0")},
		{"storage-lpush", "1 million LPUSH to 1,000 lists", growing(counted("LPUSH", collectionKey, text))},
		{"storage-hset", "1 million HSET to 1,000 hashes", growing(counted("HSET", collectionKey, "fld:"+number, text))},
		{"storage-sadd", "1 million SADD to 1,000 sets", growing(counted("SADD", collectionKey, "mbr:"+number))},
		{"storage-zadd", "1 million ZADD to 1,000 sorted sets", growing(counted("ZADD", collectionKey, number, "mbr:"+number))},
		{"storage-xadd", "1 million XADD to 1,000 streams",
			growing(load.Command("XADD", collectionKey, "*", "field", text).Any(resp.KindBulk))},
		{"storage-lrange", "LRANGE of 10 elements from 10,000 lists of 100", onRanges(
			counted(append([]string{"RPUSH", key}, slices.Repeat([]string{text}, listLength)...)...),
			pages("LRANGE", listLength, func(int) string { return text }))},
		{"storage-zrange", "ZRANGE of 10 members from 10,000 sorted sets of 200",
			onRanges(fillSortedSet(sortedLength), pages("ZRANGE", sortedLength, item))},
	}
}

// storagePair starts a Warmfront storage node and Redis, in that order.
func (t *trial) storagePair(flags ...string) []*rig.Server {
	return []*rig.Server{t.storage(flags...), t.redis(flags...)}
}

func (t *trial) storageDuel(tr traffic, flags ...string) []report.Load {
	servers := t.storagePair(flags...)
	return t.compare(t.enter(servers[0], nil, tr, ""), t.enter(servers[1], nil, tr, ""))
}

func onStrings(op *load.Op, target float64, flags ...string) func(*trial) {
	return func(t *trial) {
		keys := t.scaled(storageKeys)
		tr := traffic{set(valueSize), keys, pipelined(load.Uniform(keys), deep, op)}
		t.judge(t.storageDuel(tr, flags...), cpuPerCommand.atMost(target))
	}
}

func onRanges(fill *load.Op, reads []*load.Op) func(*trial) {
	return func(t *trial) {
		keys := t.scaled(rangeKeys)
		t.judge(t.storageDuel(traffic{fill, keys, pipelined(load.Uniform(keys), deep, reads...)}), cpuPerCommand.atMost(otherTarget))
	}
}

func growing(op *load.Op) func(*trial) {
	const distinctMembers = 1_000_000_000
	return func(t *trial) {
		work := pipelined(load.Uniform(distinctMembers), deep, op)
		work.Commands = t.scaled(additions)
		var contestants []contestant
		for _, s := range t.storagePair() {
			contestants = append(contestants, contestant{server: s, work: work, prepare: func() { t.do(s, "FLUSHALL", "SYNC") }})
		}
		t.judge(t.compare(contestants...), cpuPerCommand.atMost(otherTarget))
	}
}
