package replication

import (
	"io"
	"slices"
	"testing"
	"time"

	"warmfront/backend/internal/psync"
	"warmfront/internal/format/rdb"
)

func TestRepeatedFullTransfersBackOff(t *testing.T) {
	full, now := psync.Answer{Full: true, ID: "a"}, time.Unix(1000, 0)
	for name, test := range map[string]struct {
		answer psync.Answer
		inStep time.Duration
		cause  error
		want   []int // seconds
	}{
		"broken off":    {full, 0, io.EOF, []int{0, 1, 2, 4, 8, 16, 32, 60, 60}},
		"soon lost":     {full, time.Second, io.EOF, []int{0, 1, 2}},
		"long in step":  {full, time.Hour, io.EOF, []int{0, 0, 0}},
		"continuations": {psync.Answer{ID: "a"}, 0, io.EOF, []int{0, 0, 0}},
		"unreadable":    {full, 0, rdb.Unsupportedf("newer"), []int{10, 20, 40, 80, 160, 300, 300}},
		"diverged":      {full, time.Second, errDiverged, []int{10, 20, 40}},
		"seldom":        {full, time.Hour, errDiverged, []int{10, 10}},
	} {
		var p pacing
		var got []int
		for range test.want {
			p.note(test.answer, test.inStep, test.cause, now)
			got = append(got, int(p.left("a", now)/time.Second))
		}
		if !slices.Equal(got, test.want) || p.left("", now) != p.left("a", now) || p.left("another", now) != 0 {
			t.Errorf("%s: paused for %v, want %v, and only for that primary", name, got, test.want)
		}
	}
}
