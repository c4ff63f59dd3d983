package scenario

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"warmfront/internal/net/resp"
	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	watchInterval = 10 * time.Millisecond
	watchTimeout  = 10 * time.Minute
)

// trial is one run of a scenario. Its first error sticks and makes every later
// step do nothing and return zeros, so a scenario reads as its list of steps.
type trial struct {
	Options
	ctx   context.Context
	name  string
	rig   *rig.Rig
	err   error
	rows  []report.Row
	loads []report.Load
}

func (t *trial) failed() bool {
	if t.err == nil {
		t.err = t.ctx.Err()
	}
	return t.err != nil
}

// step runs do against a server, unless the trial has failed.
func (t *trial) step(s *rig.Server, do func() error) {
	if t.failed() {
		return
	}
	if err := do(); err != nil {
		t.err = s.Explain(err)
	}
}

// scaled applies the scale to a count.
func (t *trial) scaled(count int) int { return max(int(float64(count)*t.Scale), 1) }

func (t *trial) start(launch func() (*rig.Server, error)) *rig.Server {
	if !t.failed() {
		var s *rig.Server
		if s, t.err = launch(); t.err == nil {
			return s
		}
	}
	return &rig.Server{}
}

func (t *trial) shards(count int) (shards []*rig.Server) {
	if !t.failed() {
		shards, t.err = t.rig.Shards(count)
	}
	return shards
}

func (t *trial) proxy(shards []*rig.Server, flags ...string) *rig.Server {
	return t.start(func() (*rig.Server, error) { return t.rig.Proxy(shards, flags...) })
}

func (t *trial) twemproxy(shards []*rig.Server) *rig.Server {
	return t.start(func() (*rig.Server, error) { return t.rig.Twemproxy(shards) })
}

func (t *trial) storage(flags ...string) *rig.Server {
	return t.start(func() (*rig.Server, error) { return t.rig.Storage(flags...) })
}

func (t *trial) redis(flags ...string) *rig.Server {
	return t.start(func() (*rig.Server, error) { return t.rig.Redis(flags...) })
}

func (t *trial) do(s *rig.Server, words ...string) (reply resp.Value) {
	t.step(s, func() (err error) {
		reply, err = s.Do(words...)
		return err
	})
	return reply
}

func (t *trial) info(s *rig.Server, section, field string) (value float64) {
	t.step(s, func() (err error) {
		value, err = s.Info(section, field)
		return err
	})
	return value
}

func (t *trial) cpu(s *rig.Server) (used time.Duration) {
	t.step(s, func() (err error) {
		used, err = s.CPU()
		return err
	})
	return used
}

func (t *trial) rss(s *rig.Server) (now, peak float64) {
	t.step(s, func() (err error) {
		now, peak, err = s.RSS()
		return err
	})
	return now, peak
}

func (t *trial) send(s *rig.Server, w load.Workload) *load.Result {
	return t.sendDuring(s, w, nil)
}

// sendDuring ends the workload when action, which runs beside it on another
// goroutine, returns. Without an action the workload must end by itself.
func (t *trial) sendDuring(s *rig.Server, w load.Workload, action func(context.Context) error) *load.Result {
	result := &load.Result{}
	t.step(s, func() error {
		ctx, cancel := context.WithCancel(t.ctx)
		var actionErr error
		var group sync.WaitGroup
		if action != nil {
			group.Go(func() {
				defer cancel()
				actionErr = action(ctx)
			})
		}
		got, err := load.Run(ctx, s.Addr, w)
		cancel()
		group.Wait()
		if err == nil {
			result = got
		}
		return cmp.Or(err, actionErr)
	})
	return result
}

// watch polls until done says so.
func watch(ctx context.Context, what string, done func() (bool, error)) error {
	for deadline := time.Now().Add(watchTimeout); time.Now().Before(deadline); time.Sleep(watchInterval) {
		if finished, err := done(); finished || err != nil || ctx.Err() != nil {
			return cmp.Or(err, ctx.Err())
		}
	}
	return fmt.Errorf("%s took longer than %v", what, watchTimeout)
}

// pair is a figure of Warmfront and the baseline that it is compared with.
type pair struct {
	value, baseline float64
	against         string
}

func (t *trial) record(comparison report.Comparison, measure, unit string, p pair, target report.Target) {
	t.rows = append(t.rows, report.Row{
		Scenario: t.name, Measure: measure, Unit: unit, Value: p.value,
		Against: p.against, Baseline: p.baseline, Comparison: comparison, Target: target,
	})
}

func microseconds(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
