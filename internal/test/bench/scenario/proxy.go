package scenario

import (
	"bytes"
	"fmt"
	"io"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	uniformKeys = 1_000_000
	manyShards  = 64
	mgetKeys    = 100_000
)

func proxyScenarios() []Scenario {
	return []Scenario{
		{"forward-16", "1 million uniform keys, 5% writes, depth 16", func(t *trial) {
			t.judge(t.proxyDuel(t.forwarding(deep)), cpuPerCommand.atMost(0.5))
		}},
		{"forward-1", "the same at depth 1", func(t *trial) {
			t.judge(t.proxyDuel(t.forwarding(1)), cpuPerCommand.atMost(1), p99.atMost(1))
		}},
		{"many-shards", "forward-16 over 64 shards and over 3, each relative to twemproxy", moreShards},
		{"mget", "one MGET of 100,000 keys against one Redis, and against a tenth of the keys", largeMGet},
	}
}

// traffic is data to store and a workload on it.
type traffic struct {
	fill *load.Op
	keys int
	work load.Workload
}

func (t *trial) forwarding(depth int) traffic {
	const writeEvery = 20
	keys := t.scaled(uniformKeys)
	return traffic{set(valueSize), keys, pipelined(load.Uniform(keys), depth, load.Mix(get(valueSize), set(valueSize), writeEvery)...)}
}

// enter stores the data through a proxy, which has its own idea of where keys go.
func (t *trial) enter(proxy *rig.Server, shards []*rig.Server, tr traffic, variant string) contestant {
	t.fill(proxy, tr.fill, tr.keys)
	return contestant{server: proxy, shards: shards, work: tr.work, variant: variant}
}

// proxyDuel compares Warmfront, started with flags, and twemproxy over the same shards.
func (t *trial) proxyDuel(tr traffic, flags ...string) []report.Load {
	shards := t.shards(shardCount)
	return t.compare(t.enter(t.proxy(shards, flags...), shards, tr, ""), t.enter(t.twemproxy(shards), shards, tr, ""))
}

func moreShards(t *trial) {
	var contestants []contestant
	for _, count := range []int{max(t.scaled(manyShards), shardCount+1), shardCount} {
		shards, tr, variant := t.shards(count), t.forwarding(deep), fmt.Sprintf("over %d shards", count)
		contestants = append(contestants, t.enter(t.proxy(shards), shards, tr, variant), t.enter(t.twemproxy(shards), shards, tr, variant))
	}
	loads := t.compare(contestants...)
	relative := pair{loads[0].CPU / loads[1].CPU, loads[2].CPU / loads[3].CPU, "3 shards"}
	t.record(report.Ratio, "CPU ÷ twemproxy's", "", relative, report.AtMost(1))
}

func largeMGet(t *trial) {
	const fewer, microsecondsPerMillisecond = 10, 1000
	// linearSlack allows for the larger reply outgrowing the processor's caches.
	const linearSlack = 1.5
	few := t.scaled(mgetKeys / fewer)
	many := few * fewer
	proxy, redis := t.proxy(t.shards(shardCount)), t.redis()
	t.fill(proxy, set(valueSize), many)
	t.fill(redis, set(valueSize), many)
	servers, sizes := []*rig.Server{proxy, redis, proxy}, []int{many, many, few}
	took := t.medians(len(servers), func(i int) float64 { return t.timeMGet(servers[i], sizes[i]) })
	t.record(report.Ratio, "time", "ms", pair{took[0], took[1], "one Redis"}, report.AtMost(3))
	perKey := pair{took[0] / float64(many) * microsecondsPerMillisecond, took[2] / float64(few) * microsecondsPerMillisecond, "a tenth of the keys"}
	t.record(report.Ratio, "time per key", "µs", perKey, report.AtMost(linearSlack))
}

// timeMGet returns the median milliseconds of a few MGETs on one connection.
func (t *trial) timeMGet(s *rig.Server, keys int) float64 {
	const repeats = 5
	text := value(valueSize)
	request := resp.AppendBulk(resp.AppendArrayHeader(nil, keys+1), []byte("MGET"))
	want := resp.AppendArrayHeader(nil, keys)
	for i := range keys {
		request = resp.AppendBulk(request, []byte(load.Expand(key, i)))
		want = resp.AppendBulk(want, []byte(load.Expand(text, i)))
	}
	var times []float64
	t.step(s, func() error {
		conn, err := s.Dial()
		if err != nil {
			return err
		}
		defer conn.Close()
		for range repeats {
			began := time.Now()
			if _, err := conn.Write(request); err != nil {
				return err
			}
			if err := expectReply(conn, want); err != nil {
				return err
			}
			times = append(times, milliseconds(time.Since(began)))
		}
		return nil
	})
	return report.Median(times)
}

// expectReply compares as it reads, so a short wrong reply fails at once.
func expectReply(from io.Reader, want []byte) error {
	buffer := make([]byte, 256<<10)
	for len(want) > 0 {
		n, err := from.Read(buffer)
		if err != nil {
			return err
		}
		if !bytes.HasPrefix(want, buffer[:n]) {
			return fmt.Errorf("MGET's reply goes wrong within %d bytes of %.80q", n, buffer[:n])
		}
		want = want[n:]
	}
	return nil
}
