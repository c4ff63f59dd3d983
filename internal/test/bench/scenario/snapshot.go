package scenario

import (
	"context"
	"fmt"
	"time"

	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const snapshotKeys = 5_000_000

func snapshotScenarios() []Scenario {
	return []Scenario{{"snapshot", "BGSAVE of 5 million keys under SET at depth 1, and a start from that file", snapshot}}
}

// saveRounds holds one server's figures, one for each round.
type saveRounds struct{ seconds, rssBefore, rssPeak, p99Before, p99During []float64 }

func snapshot(t *trial) {
	keys, servers := t.scaled(snapshotKeys), t.storagePair()
	for _, s := range servers {
		t.fill(s, set(valueSize), keys)
	}
	writes := pipelined(load.Uniform(keys).Continued(), 1, set(valueSize))
	var saves [2]saveRounds
	t.alternate(len(servers), func(i int) { t.saveUnder(servers[i], writes, &saves[i]) })
	loading := t.medians(len(servers), func(i int) float64 { return t.reload(servers[i], keys).Seconds() })

	ours, median := saves[0], report.Median
	t.record(report.Ratio, "peak RSS in BGSAVE", "MiB", pair{median(ours.rssPeak), median(ours.rssBefore), "before it"}, report.AtMost(1.2))
	t.record(report.Difference, "p99 in BGSAVE", "ms", pair{median(ours.p99During), median(ours.p99Before), "before it"}, report.AtMost(10))
	t.record(report.Ratio, "time to save", "s", pair{median(ours.seconds), median(saves[1].seconds), rig.Redis}, report.AtMost(1.5))
	t.record(report.Ratio, "time to load", "s", pair{loading[0], loading[1], rig.Redis}, report.AtMost(1.5))
}

func (t *trial) saveUnder(s *rig.Server, writes load.Workload, into *saveRounds) {
	quiet := writes
	quiet.Duration = t.Period
	before := t.send(s, quiet)
	t.step(s, s.ResetPeak)
	rss, _ := t.rss(s)
	var took time.Duration
	during := t.sendDuring(s, writes, func(ctx context.Context) error {
		began := time.Now()
		defer func() { took = time.Since(began) }()
		if _, err := s.Do("BGSAVE"); err != nil {
			return err
		}
		return watch(ctx, "BGSAVE", func() (bool, error) {
			running, err := s.Info("persistence", "rdb_bgsave_in_progress")
			return running == 0, err
		})
	})
	_, peak := t.rss(s)
	into.seconds = append(into.seconds, took.Seconds())
	into.rssBefore, into.rssPeak = append(into.rssBefore, rss/mebibyte), append(into.rssPeak, peak/mebibyte)
	into.p99Before = append(into.p99Before, milliseconds(before.Latency.Quantile(0.99)))
	into.p99During = append(into.p99During, milliseconds(during.Latency.Quantile(0.99)))
}

// reload times a start from the snapshot, and checks what was loaded.
func (t *trial) reload(s *rig.Server, keys int) (took time.Duration) {
	const checkedKeys = 10_000
	t.step(s, func() (err error) {
		if took, err = s.Restart(); err != nil {
			return err
		}
		size, err := s.Do("DBSIZE")
		if err == nil && size.Int != int64(keys) {
			return fmt.Errorf("%d of %d keys came back from the snapshot", size.Int, keys)
		}
		return err
	})
	reads := pipelined(load.Uniform(keys), deep, get(valueSize))
	reads.Commands = min(keys, checkedKeys)
	t.send(s, reads)
	return took
}
