package topkeys

import (
	"math"
	"strconv"
	"testing"
	"time"

	"warmfront/internal/test/testkit"
)

const tick = 100 * time.Millisecond

func TestFrequentKeysKeepTheirRatesAmongRareOnes(t *testing.T) {
	const read, written = 1, 2 // hashes
	for _, rate := range []int{1000, 200_000} {
		random, table := testkit.Rand(t), New()
		for i := range 10 * rate {
			switch {
			case !table.Due():
			case i%10 == 0:
				table.Add(read, 0, []byte("read"), false)
			case i%5 == 1:
				table.Add(written, 3, []byte("written"), true)
			default:
				table.Add(random.Uint64(), 0, strconv.AppendInt(nil, int64(i), 10), false)
			}
			if (i+1)%(rate/10) == 0 {
				table.Age(tick)
			}
		}
		want := map[string]Key{"read": {Reads: 0.1}, "written": {DB: 3, Writes: 0.2}}
		for _, key := range table.Keys() {
			share := want[key.Name]
			if delete(want, key.Name); key.DB != share.DB ||
				math.Abs(key.Reads/float64(rate)-share.Reads) > 0.04 || math.Abs(key.Writes/float64(rate)-share.Writes) > 0.04 {
				t.Errorf("at %d commands a second: %+v", rate, key)
			}
		}
		if len(want) > 0 {
			t.Errorf("at %d commands a second the table lacks %v", rate, want)
		}
	}
}

func TestIdleAndOverlongKeysAreNotListed(t *testing.T) {
	table := New()
	table.Add(1, 0, []byte("idle"), false)
	table.Add(2, 0, make([]byte, MaxKeyLength+1), false)
	listed := len(table.Keys())
	for range 10 * time.Second / tick {
		table.Age(tick)
	}
	if listed != 1 || len(table.Keys()) != 0 {
		t.Errorf("%d keys are listed, and later %v", listed, table.Keys())
	}
}
