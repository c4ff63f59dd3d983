package sketch

import (
	"math"
	"testing"

	"warmfront/internal/test/testkit"
)

func TestEstimatesNeverFallShortAndSeldomOvershoot(t *testing.T) {
	random, s, counts := testkit.Rand(t), new(Sketch), map[uint64]int{}
	keys := make([]uint64, 10_000)
	for i := range keys {
		keys[i] = random.Uint64()
	}
	const adds, ageEvery = 100_000, 30_000
	overshoots := 0
	for i := 1; i <= adds; i++ {
		key := keys[random.IntN(1+random.IntN(len(keys)))]
		counts[key]++
		if estimate := s.Add(key, 1); estimate < counts[key] {
			t.Fatalf("a key seen %d times is estimated at %d", counts[key], estimate)
		} else if estimate > counts[key] {
			overshoots++
		}
		if i%ageEvery == 0 {
			s.Age()
			for key := range counts {
				counts[key] /= 2
			}
		}
	}
	if overshoots > adds/100 {
		t.Errorf("%d of %d estimates are too high", overshoots, adds)
	}
}

func TestACountSaturatesAndCanBeForgotten(t *testing.T) {
	s, key := new(Sketch), testkit.Rand(t).Uint64()
	for range 1000 {
		s.Add(key, 1)
	}
	saturated := s.Add(key, 1)
	if s.Forget(key); saturated != math.MaxUint8 || s.Add(key, 1) != 1 {
		t.Errorf("the estimate is %d, and %d two sightings after Forget", saturated, s.Add(key, 1))
	}
}

func TestNoiseRisesWithTheCrowdAndAgesAway(t *testing.T) {
	random, s := testkit.Rand(t), new(Sketch)
	for range 1_000_000 {
		s.Add(random.Uint64(), 1)
	}
	if noise, fresh := s.Noise(), s.Add(random.Uint64(), 1); noise < 2 || fresh > 3*noise {
		t.Errorf("the noise is %d, and a new key is estimated at %d", noise, fresh)
	}
	for range 8 {
		s.Age()
	}
	if s.Noise() != 0 {
		t.Errorf("the noise is still %d", s.Noise())
	}
}

func TestRepeatsRecognisesSecondVisitsAndHardlyAnyOther(t *testing.T) {
	const keys = 20_000
	r, random := new(Repeats), testkit.Rand(t)
	hashes := make([]uint64, keys)
	for i := range hashes {
		hashes[i] = random.Uint64()
	}
	var recognised [3]int
	for visit := range recognised {
		for _, hash := range hashes {
			if r.Again(hash) {
				recognised[visit]++
			}
		}
	}
	if recognised[0] > 5 || recognised[1] < keys*4/5 || recognised[2] > 5 {
		t.Errorf("of %d keys, each visit recognised %v", keys, recognised)
	}
}
