package scenario

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

// maxWarmUp is long enough for the hot tier to find its keys.
const maxWarmUp = time.Second

// contestant is a server and the work that it is measured on.
type contestant struct {
	server  *rig.Server
	shards  []*rig.Server
	work    load.Workload // runs for the trial's period unless it has a count
	prepare func()        // before each round, unmeasured; may be nil
	variant string        // tells apart two contestants of one program
}

func (c contestant) label() string { return strings.TrimSpace(c.server.Name + " " + c.variant) }

// alternate calls round for each of count contestants, Rounds times over. The
// order is reversed every time, so that a drifting machine favours none.
func (t *trial) alternate(count int, round func(index int)) {
	for r := 0; r < t.Rounds && !t.failed(); r++ {
		for i := range count {
			if r%2 == 1 {
				i = count - 1 - i
			}
			round(i)
		}
	}
}

// medians alternates measure over count contestants.
func (t *trial) medians(count int, measure func(index int) float64) []float64 {
	values := make([][]float64, count)
	t.alternate(count, func(i int) { values[i] = append(values[i], measure(i)) })
	result := make([]float64, count)
	for i := range result {
		result[i] = report.Median(values[i])
	}
	return result
}

// compare returns each contestant's medians and adds them to the report.
func (t *trial) compare(contestants ...contestant) []report.Load {
	for i := range contestants {
		contestants[i].work.Keys = contestants[i].work.Keys.Continued()
	}
	rounds := make([][]report.Load, len(contestants))
	t.alternate(len(contestants), func(i int) {
		t.warmUp(contestants[i])
		rounds[i] = append(rounds[i], t.measure(contestants[i], t.Period))
	})
	loads := make([]report.Load, len(contestants))
	for i, c := range contestants {
		loads[i] = summarise(rounds[i])
		loads[i].Scenario, loads[i].Server = t.name, c.label()
		t.profile(c)
	}
	t.loads = append(t.loads, loads...)
	return loads
}

// warmUp comes before every round, as a hot tier cools while its peer has its turn.
func (t *trial) warmUp(c contestant) {
	if c.prepare != nil {
		c.prepare()
		return
	}
	c.work.Duration = min(t.Period/3, maxWarmUp)
	t.send(c.server, c.work)
}

func (t *trial) measure(c contestant, period time.Duration) report.Load {
	if c.work.Commands == 0 {
		c.work.Duration = period
	}
	reached, cpu := t.shardCommands(c.shards), t.cpu(c.server)
	result := t.send(c.server, c.work)
	cpu = t.cpu(c.server) - cpu
	reached = t.shardCommands(c.shards) - reached - float64(len(c.shards)) // less our own INFO
	commands := float64(result.Commands)
	return report.Load{
		Throughput:    commands / result.Elapsed.Seconds(),
		P50:           microseconds(result.Latency.Quantile(0.5)),
		P99:           microseconds(result.Latency.Quantile(0.99)),
		Longest:       microseconds(result.Latency.Max()),
		CPU:           microseconds(cpu) / commands,
		ShardCommands: reached / commands,
	}
}

// shardCommands counts at the shards, so fills, barriers and health checks count too.
func (t *trial) shardCommands(shards []*rig.Server) (total float64) {
	for _, shard := range shards {
		total += t.info(shard, "stats", "total_commands_processed")
	}
	return total
}

func summarise(rounds []report.Load) report.Load {
	column := func(of func(report.Load) float64) (values []float64) {
		for _, round := range rounds {
			values = append(values, of(round))
		}
		return values
	}
	return report.Load{
		Throughput:    report.Median(column(throughput.of)),
		P50:           report.Median(column(p50.of)),
		P99:           report.Median(column(p99.of)),
		CPU:           report.Median(column(cpuPerCommand.of)),
		ShardCommands: report.Median(column(shardLoad.of)),
		Longest:       slices.Max(append(column(func(l report.Load) float64 { return l.Longest }), 0)),
	}
}

// profile spends a further, unmeasured round on a CPU profile.
func (t *trial) profile(c contestant) {
	if t.ProfileDir == "" || !c.server.CanProfile() {
		return
	}
	name := strings.Join(append([]string{t.name}, strings.Fields(c.variant)...), "-") + ".pprof"
	t.warmUp(c)
	c.work.Commands = 0
	t.sendDuring(c.server, c.work, func(context.Context) error {
		return c.server.Profile(t.Period, filepath.Join(t.ProfileDir, name))
	})
}

// metric is one column of a report.Load.
type metric struct {
	name, unit string
	of         func(report.Load) float64
}

var (
	throughput    = metric{"throughput", "/s", func(l report.Load) float64 { return l.Throughput }}
	p50           = metric{"median latency", "µs", func(l report.Load) float64 { return l.P50 }}
	p99           = metric{"p99 latency", "µs", func(l report.Load) float64 { return l.P99 }}
	cpuPerCommand = metric{"CPU per command", "µs", func(l report.Load) float64 { return l.CPU }}
	shardLoad     = metric{"shard commands", "per command", func(l report.Load) float64 { return l.ShardCommands }}
)

// goal is a target for the ratio of a metric.
type goal struct {
	metric
	target report.Target
}

func (m metric) atMost(ratio float64) goal  { return goal{m, report.AtMost(ratio)} }
func (m metric) atLeast(ratio float64) goal { return goal{m, report.AtLeast(ratio)} }
func (m metric) shown() goal                { return goal{metric: m} }

// judge records the first load's ratios to the second.
func (t *trial) judge(loads []report.Load, goals ...goal) {
	for _, g := range goals {
		t.record(report.Ratio, g.name, g.unit, pair{g.of(loads[0]), g.of(loads[1]), loads[1].Server}, g.target)
	}
}
