package histogram

import (
	"testing"
	"time"
)

func TestADurationFallsInTheFirstBucketWhoseBoundIsAboveIt(t *testing.T) {
	var all Durations
	for d, bucket := range map[time.Duration]int{0: 0, 999: 0, Bound(0): 1, Bound(10) - 1: 10, Bound(10): 11, time.Hour: Buckets - 1} {
		var h Durations
		h.Add(d)
		if h.Counts[bucket] != 1 || h.Sum != d {
			t.Errorf("%v gave %v, want it in bucket %d", d, h, bucket)
		}
		all.Merge(&h)
	}
	if all.Count() != 6 || all.Counts[0] != 2 {
		t.Errorf("merged: %v", all)
	}
}
