package heap

import (
	"runtime"
	"testing"
)

func TestHeadroomShrinksAsTheHeapGrows(t *testing.T) {
	for live, want := range map[int64]int{0: 400, 24 << 20: 100, 96 << 20: 25, 256 << 20: 15, 1 << 40: 15} {
		if got := headroomPercent(live, 24<<20); got != want {
			t.Errorf("%d bytes live: %d%%, want %d%%", live, got, want)
		}
	}
}

func TestMemoryIsReturnedOnceAfterEachBurstOrDeletion(t *testing.T) {
	var burst burstDetector
	for _, step := range []struct {
		allocated, stored int64
		releases          int
	}{{1 << 20, 0, 0}, {100 << 20, 90 << 20, 1}, {100 << 20, 90 << 20, 0}, {100 << 20, 0, 1}} {
		releases := 0
		for range 5 * quietChecks {
			if burst.justEnded(step.allocated, step.stored) {
				releases++
			}
		}
		if releases != step.releases {
			t.Errorf("%+v: %d releases", step, releases)
		}
	}
}

func TestReleaseLowersResidentMemory(t *testing.T) {
	block := make([]byte, 64<<20)
	before := Measure()
	runtime.KeepAlive(block)
	Release()
	if after := Measure(); before.Resident-after.Resident < 32<<20 {
		t.Errorf("before: %+v, after: %+v", before, after)
	}
}
