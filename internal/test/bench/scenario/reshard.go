package scenario

import (
	"fmt"
	"time"

	"warmfront/internal/test/bench/load"
	"warmfront/internal/test/bench/report"
	"warmfront/internal/test/bench/rig"
)

const (
	reshardKeys = 2_000_000
	// reshardGoal is the least keys to move a second.
	reshardGoal = 50_000
)

func fleetScenarios() []Scenario {
	return []Scenario{{"reshard", "A fourth shard joins an idle fleet of 2 million keys, and leaves again", reshard}}
}

func reshard(t *trial) {
	keys, shards := t.scaled(reshardKeys), t.shards(4)
	if t.failed() {
		return
	}
	proxy, spare := t.proxy(shards[:3]), shards[3]
	t.fill(proxy, set(valueSize), keys)
	rate := t.medians(1, func(int) float64 {
		took := t.timeMove(proxy, "add", "spare="+spare.Addr)
		moved := t.do(spare, "DBSIZE").Int
		t.timeMove(proxy, "remove", "spare")
		return float64(moved) / took.Seconds()
	})
	t.step(proxy, func() error {
		size, err := proxy.Do("DBSIZE")
		if err == nil && size.Int != int64(keys) {
			return fmt.Errorf("%d of %d keys are left after the moves", size.Int, keys)
		}
		return err
	})
	reads := pipelined(load.Uniform(keys), deep, get(valueSize))
	reads.Commands = keys
	t.send(proxy, reads)
	t.record(report.Ratio, "keys moved", "keys/s", pair{rate[0], reshardGoal, "the goal"}, report.AtLeast(1))
}

// timeMove times a change of shards, from the request to the end of its move.
func (t *trial) timeMove(proxy *rig.Server, words ...string) time.Duration {
	began := time.Now()
	t.do(proxy, append([]string{"WARMFRONT", "SHARD"}, words...)...)
	t.step(proxy, func() error {
		return watch(t.ctx, "the move", func() (bool, error) {
			running, err := proxy.Info("shards", "resharding")
			return running == 0, err
		})
	})
	return time.Since(began)
}
