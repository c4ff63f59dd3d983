package scenario

import (
	"context"
	"fmt"
	"math"
	"time"

	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	smallCollections = 500_000
	smallLength      = 10
	growthFactor     = 10
	maxPauseMillis   = 10

	floodLimit  = 256 * mebibyte
	floodFactor = 10

	// minResidentKeys outweigh a server's buffers, which count towards maxmemory.
	minResidentKeys      = 5000
	traceKeysPerResident = 10
	residentKeys         = 100_000
	traceExponent        = 0.99
	// traceRate is the same for both servers, as eviction clocks count seconds.
	traceRate = 100_000
)

func memoryScenarios() []Scenario {
	return []Scenario{
		{"memory-strings", "RSS for 2 million keys with 32-byte values", footprint(set(smallValueSize), storageKeys, 0.7)},
		{"memory-hashes", "RSS for 500,000 hashes of 10 fields with 32-byte values", footprint(fillHash(smallLength, smallValueSize), smallCollections, 1)},
		{"memory-sets", "RSS for 500,000 sets of 10 members", footprint(fillSet(smallLength), smallCollections, 1)},
		{"memory-zsets", "RSS for 500,000 sorted sets of 10 members", footprint(fillSortedSet(smallLength), smallCollections, 1)},
		{"growth", "20 million keys against 2 million, 32-byte values: memory, CPU and pauses", growth},
		{"evict-flood", "writes of ten times a maxmemory of 256 MB", flood},
		{"evict-lru", "hit ratio of allkeys-lru: Zipf 0.99 over 1 million keys, 100,000 resident", hitRatio("allkeys-lru")},
		{"evict-lfu", "the same with allkeys-lfu", hitRatio("allkeys-lfu")},
	}
}

// bytesPerKey fills an empty server. It returns the growth of its RSS for each
// key, read as soon as the fill ends, and the fill's own result.
func (t *trial) bytesPerKey(s *rig.Server, op *load.Op, keys int) (float64, *load.Result) {
	empty, _ := t.rss(s)
	result := t.fill(s, op, keys)
	full, _ := t.rss(s)
	return (full - empty) / float64(keys), result
}

func footprint(op *load.Op, keys int, target float64) func(*trial) {
	return func(t *trial) {
		servers := t.storagePair()
		ours, _ := t.bytesPerKey(servers[0], op, t.scaled(keys))
		theirs, _ := t.bytesPerKey(servers[1], op, t.scaled(keys))
		t.record(report.Ratio, "RSS per key", "B", pair{ours, theirs, rig.Redis}, report.AtMost(target))
	}
}

func growth(t *trial) {
	const against = "a tenth of the keys"
	few := t.scaled(storageKeys)
	many := few * growthFactor
	large, small := t.storage(), t.storage()
	largeBytes, filling := t.bytesPerKey(large, set(smallValueSize), many)
	smallBytes, _ := t.bytesPerKey(small, set(smallValueSize), few)
	t.record(report.Ratio, "RSS per key", "B", pair{largeBytes, smallBytes, against}, report.AtMost(1))

	mix := load.Mix(get(smallValueSize), set(smallValueSize), 2)
	loads := t.compare(
		contestant{server: large, work: pipelined(load.Uniform(many), deep, mix...), variant: fmt.Sprintf("with %d keys", many)},
		contestant{server: small, work: pipelined(load.Uniform(few), deep, mix...), variant: fmt.Sprintf("with %d keys", few)})
	t.record(report.Ratio, cpuPerCommand.name, cpuPerCommand.unit, pair{loads[0].CPU, loads[1].CPU, against}, report.AtMost(1.3))

	t.recordPause("while growing", filling.Latency.Max())
	t.recordPause("under GET and SET", time.Duration(loads[0].Longest)*time.Microsecond)
	t.recordPause("while all keys expire", t.expireAll(large, many, filling.Elapsed))
	t.recordStalls(many, mix)
}

// recordStalls shows how much of a pause may be the machine's. Redis has no collector,
// and here it neither grows nor expires anything.
func (t *trial) recordStalls(keys int, mix []*load.Op) {
	redis := t.redis()
	t.fill(redis, set(smallValueSize), keys)
	work := pipelined(load.Uniform(keys), deep, mix...)
	longest := t.compare(contestant{server: redis, work: work, variant: fmt.Sprintf("with %d keys", keys)})[0].Longest
	t.record(report.Absolute, "longest wait on Redis under GET and SET", "ms", pair{value: milliseconds(time.Duration(longest) * time.Microsecond)}, report.Target{})
}

func (t *trial) recordPause(when string, pause time.Duration) {
	t.record(report.Absolute, "longest wait "+when, "ms", pair{value: milliseconds(pause)}, report.AtMost(maxPauseMillis))
}

// expireAll gives every key the same deadline and returns the longest that a
// lone client waits until they are gone. passTime is about what one command for
// each key takes.
func (t *trial) expireAll(s *rig.Server, keys int, passTime time.Duration) time.Duration {
	deadline := time.Now().Add(passTime * 3 / 2)
	t.fill(s, counted("PEXPIREAT", key, fmt.Sprint(deadline.UnixMilli())), keys)
	probe := load.Workload{Mix: []*load.Op{counted("EXISTS", "absent")}, Keys: load.Ascending(), Connections: 1, Depth: 1}
	return t.sendDuring(s, probe, func(ctx context.Context) error {
		return watch(ctx, "expiry", func() (bool, error) {
			size, err := s.Do("DBSIZE")
			return size.Int == 0, err
		})
	}).Latency.Max()
}

func flood(t *trial) {
	// minLimit leaves room for what an empty server counts as used.
	const minLimit = 4 * mebibyte
	limit := max(t.scaled(floodLimit), minLimit)
	s := t.storage("--maxmemory", fmt.Sprint(limit), "--maxmemory-policy", "allkeys-lru")
	t.fill(s, set(valueSize), floodFactor*t.scaled(floodLimit)/(len(key)+valueSize))
	_, peak := t.rss(s)
	t.record(report.Ratio, "peak RSS", "MiB", pair{peak / mebibyte, float64(limit) / mebibyte, "maxmemory"}, report.AtMost(1.5))
}

func hitRatio(policy string) func(*trial) {
	const allowedPoints = 2
	return func(t *trial) {
		want := max(t.scaled(residentKeys), minResidentKeys)
		trace := load.Zipf(want*traceKeysPerResident, traceExponent)
		var hits, resident [2]float64
		for i, s := range t.storagePair("--maxmemory-policy", policy) {
			hits[i], resident[i] = t.replay(s, trace.Continued(), want)
		}
		t.record(report.Ratio, "resident keys", "", pair{resident[0], resident[1], rig.Redis}, report.Target{})
		t.record(report.Difference, "hit ratio", "%", pair{hits[0], hits[1], rig.Redis}, report.AtLeast(-allowedPoints))
	}
}

// replay runs a trace as a cache's user would, and returns the percentage of hits
// and the keys resident at the end. The servers count memory differently, so
// maxmemory is corrected during the warm-up until each holds the same number of keys.
func (t *trial) replay(s *rig.Server, trace load.Keys, want int) (hits, resident float64) {
	const corrections = 3
	empty := t.info(s, "memory", "used_memory")
	t.fill(s, set(valueSize), want)
	limit := t.info(s, "memory", "used_memory")
	perKey := (limit - empty) / float64(want)
	work := load.Workload{
		Mix: []*load.Op{get(valueSize).OrRefill(set(valueSize))}, Keys: trace, Connections: 1, Depth: 4 * deep,
		Rate: traceRate, Commands: int(math.Ceil(t.Period.Seconds() * traceRate)),
	}
	for range corrections {
		t.do(s, "CONFIG", "SET", "maxmemory", fmt.Sprintf("%.0f", limit))
		t.send(s, work)
		limit += perKey * float64(int64(want)-t.do(s, "DBSIZE").Int)
	}
	t.do(s, "CONFIG", "SET", "maxmemory", fmt.Sprintf("%.0f", limit))
	hits = t.medians(1, func(int) float64 {
		result := t.send(s, work)
		return 100 * (1 - float64(result.Misses)/float64(result.Commands))
	})[0]
	return hits, float64(t.do(s, "DBSIZE").Int)
}
