package schedule

import (
	"cmp"
	"maps"
	"slices"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestAScheduleAgreesWithAMap(t *testing.T) {
	const numbers, times = 500, 40
	random, twin := testkit.Rand(t), map[int]int64{}
	var s Schedule
	for step := range 10_000 {
		number, deadline := random.IntN(numbers), Latest-random.Int64N(times)
		if twin[number] = deadline; random.IntN(10) < 1+step/1000 { // it fills, and then drains
			deadline = None
			delete(twin, number)
		}
		if s.Set(number, deadline); step%50 != 0 {
			continue
		}
		original := s
		s = s.Clone()
		original.Set(number, 1)

		now := Latest - random.Int64N(times)
		want := slices.SortedFunc(maps.Keys(twin), func(a, b int) int { return cmp.Or(cmp.Compare(twin[a], twin[b]), a-b) })
		if first, soonest := s.Soonest(); s.Len() != len(want) || len(want) > 0 && (first != want[0] || soonest != twin[first]) {
			t.Fatalf("step %d: the soonest of %d is %d, want the first of %v", step, s.Len(), first, want)
		}
		want = slices.DeleteFunc(want, func(number int) bool { return twin[number] >= now })
		if got := slices.Collect(s.Due(now)); !slices.Equal(got, want) || s.CountDue(now) != len(want) || s.Deadline(number) != deadline {
			t.Fatalf("step %d: %v are due (counted %d), want %v", step, got, s.CountDue(now), want)
		}
	}
	for number := range twin {
		s.Set(number, None)
	}
	if _, soonest := s.Soonest(); s.Bytes() != 0 || soonest != None {
		t.Errorf("an empty schedule holds %d bytes and the deadline %d", s.Bytes(), soonest)
	}
}
