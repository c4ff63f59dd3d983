package persist

import (
	"testing"
	"time"
)

func TestASnapshotRestsHalfOfTheTimeOnlyWhileCommandsRun(t *testing.T) {
	const slices, slice = 400, snapshotTurn / 4
	for commandsPerSlice, want := range []time.Duration{0, slices * slice} {
		var now time.Time
		var rested time.Duration
		turns := turnTaker{began: now}
		for i := range slices {
			now = now.Add(slice)
			pause := turns.rest(now, uint64(i*commandsPerSlice))
			now, rested = now.Add(pause), rested+pause
		}
		if rested != want {
			t.Errorf("with %d commands a slice it rested for %v, want %v", commandsPerSlice, rested, want)
		}
	}
}
