package topkeys

import (
	"math"
	"strconv"
	"testing"
	"time"

	"warmfront/internal/testkit"
)

func TestAFrequentKeyStandsOutOfUniformTrafficWithItsRates(t *testing.T) {
	const tick, perTick, ticks = 100 * time.Millisecond, 20_000, 100
	random, table := testkit.Rand(t), New()
	for range ticks {
		for i := range perTick {
			n := 1 + random.Uint64N(1_000_000)
			if i%10 < 3 { // a regular pattern, which the sampling must not fall in step with
				n = 0
			}
			if table.Due() {
				table.Add(n, 0, strconv.AppendUint(nil, n, 10), i%10 == 0)
			}
		}
		table.Age(tick)
	}
	var top Key
	for _, key := range table.Keys() {
		if key.Reads > top.Reads {
			top = key
		}
	}
	if top.Name != "0" || math.Abs(top.Reads/40_000-1) > 0.25 || math.Abs(top.Writes/20_000-1) > 0.25 {
		t.Fatalf("the top key is %+v, want 0 with 40000 reads and 20000 writes a second", top)
	}
	for range 4 * ticks {
		table.Age(tick)
	}
	if left := table.Keys(); len(left) > 0 {
		t.Fatalf("%d keys outlived the traffic", len(left))
	}
}
