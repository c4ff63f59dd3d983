package scenario

import (
	"fmt"
	"time"

	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
)

const (
	zipfKeys     = 100_000
	zipfExponent = 1.2
	hotItems     = 1000
	mebibyte     = 1 << 20

	// window is the resolution of the scenarios that follow a figure over time.
	window = 100 * time.Millisecond
)

func hotScenarios() []Scenario {
	return []Scenario{
		{"zipf-16", "Zipf 1.2 over 100,000 keys, 0.1% writes, depth 16", func(t *trial) {
			t.judge(t.proxyDuel(t.skewed(deep)), throughput.atLeast(3), shardLoad.atMost(0.1))
		}},
		{"zipf-1", "the same at depth 1", func(t *trial) {
			t.judge(t.proxyDuel(t.skewed(1)), throughput.shown())
		}},
		{"hot-key-16", "GET of one key, depth 16", func(t *trial) {
			t.judge(t.proxyDuel(oneKey(deep)), throughput.atLeast(5.5), shardLoad.atMost(0.01))
		}},
		{"hot-key-1", "the same at depth 1", func(t *trial) {
			t.judge(t.proxyDuel(oneKey(1)), throughput.shown())
		}},
		{"hot-key-latency", "the same on one connection", func(t *trial) {
			tr := oneKey(1)
			tr.work.Connections = 1
			t.judge(t.proxyDuel(tr), p50.atMost(0.5))
		}},
		{"hot-key-strict", "hot-key-16 with hot-max-stale 0", func(t *trial) {
			t.judge(t.proxyDuel(oneKey(deep), "--hot-max-stale", "0"), throughput.shown(), shardLoad.atMost(0.1))
		}},
		{"hot-hash", "HGET of random fields of one hash of 1,000, depth 16", hotHash},
		{"hot-zset", "ZRANGE of random pages of 10 from one sorted set of 1,000, depth 16", func(t *trial) {
			tr := traffic{fillSortedSet(hotItems), 1, pipelined(load.Uniform(1), deep, pages("ZRANGE", hotItems, item)...)}
			t.judge(t.proxyDuel(tr), throughput.shown(), shardLoad.atMost(0.01))
		}},
		{"hot-shift", "zipf-16 moves to other keys: time until the local share is back to 95% of what it was", hotShift},
		{"hot-overhead", "forward-16 with the hot tier and with hot-memory 0", hotOverhead},
		{"hot-memory", "16 MB of hot values against hot-memory 4mb", hotMemory},
	}
}

func (t *trial) skewed(depth int) traffic {
	const writeEvery = 1000
	keys := t.scaled(zipfKeys)
	mix := load.Mix(get(valueSize), set(valueSize), writeEvery)
	return traffic{set(valueSize), keys, pipelined(load.Zipf(keys, zipfExponent), depth, mix...)}
}

func oneKey(depth int) traffic {
	return traffic{set(valueSize), 1, pipelined(load.Uniform(1), depth, get(valueSize))}
}

func hotHash(t *trial) {
	reads := make([]*load.Op, hotItems)
	for i := range reads {
		reads[i] = load.Command("HGET", key, item(i)).Bulk(value(valueSize))
	}
	tr := traffic{fillHash(hotItems, valueSize), 1, pipelined(load.Uniform(1), deep, reads...)}
	t.judge(t.proxyDuel(tr), throughput.shown(), shardLoad.atMost(0.01))
}

// hotShift gives every round a range of keys that no earlier round has read.
func hotShift(t *trial) {
	const recovered, giveUp, target = 0.95, 20 * time.Second, 2
	shards, tr := t.shards(shardCount), t.skewed(deep)
	zipf, span := tr.work.Keys.Continued(), tr.keys
	tr.keys, tr.work.Keys = span*(t.Rounds+1), zipf
	c, offset := t.enter(t.proxy(shards), shards, tr, ""), 0
	var shares []float64
	took := t.medians(1, func(int) float64 {
		t.measure(c, t.Period)
		steady := 1 - t.measure(c, window).ShardCommands
		shares = append(shares, 100*steady)
		offset += span
		c.work.Keys = zipf.Rotated(offset, tr.keys)
		began := time.Now()
		for back := false; !back && time.Since(began) < giveUp && !t.failed(); {
			back = 1-t.measure(c, window).ShardCommands >= recovered*steady
		}
		return time.Since(began).Seconds()
	})
	t.record(report.Absolute, "local share before the shift", "%", pair{value: report.Median(shares)}, report.AtLeast(90))
	t.record(report.Absolute, "time to recover", "s", pair{value: took[0]}, report.AtMost(target))
}

func hotOverhead(t *trial) {
	shards, tr := t.shards(shardCount), t.forwarding(deep)
	with := t.enter(t.proxy(shards), shards, tr, "")
	without := t.enter(t.proxy(shards, "--hot-memory", "0"), shards, tr, "without the tier")
	t.judge(t.compare(with, without), cpuPerCommand.atMost(1.05))
}

func hotMemory(t *trial) {
	const keys, size, budget = 2048, 8 << 10, 4 * mebibyte
	shards := t.shards(shardCount)
	tr := traffic{set(size), keys, pipelined(load.Zipf(keys, 0.5), deep, get(size))}
	c := t.enter(t.proxy(shards, "--hot-memory", fmt.Sprint(budget), "--hot-rule", `"" always`), shards, tr, "")
	c.work.Keys = c.work.Keys.Continued()
	peak := 0.0
	for began := time.Now(); time.Since(began) < t.Period*time.Duration(t.Rounds) && !t.failed(); {
		t.measure(c, window)
		peak = max(peak, t.info(c.server, "hot", "hot_memory"))
	}
	t.record(report.Ratio, "peak hot_memory", "MiB", pair{peak / mebibyte, budget / mebibyte, "the budget"}, report.AtMost(1))
}
