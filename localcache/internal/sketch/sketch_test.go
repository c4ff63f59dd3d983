package sketch

import (
	"testing"

	"warmfront/internal/testkit"
)

func TestEstimatesAreNeverLowAndStayNearTheNoise(t *testing.T) {
	random, s := testkit.Rand(t), new(Sketch)
	hashes, counts := make([]uint64, 100_000), map[uint64]int{}
	for i := range hashes {
		hashes[i] = random.Uint64()
	}
	for range 1_000_000 {
		hash := hashes[random.IntN(len(hashes))]
		counts[hash]++
		if estimate := s.Add(hash); estimate < counts[hash] || estimate > counts[hash]+s.Noise()+25 {
			t.Fatalf("estimate %d for a count of %d, with noise %d", estimate, counts[hash], s.Noise())
		}
	}
}

func TestCountsHalveWithAgeAndCanBeForgotten(t *testing.T) {
	s, hash := new(Sketch), uint64(0x1234_5678_9abc_def0)
	for range 1000 {
		s.Add(hash)
	}
	if s.Age(); s.Add(hash) != 128 {
		t.Error("a saturated count did not halve")
	}
	if s.Forget(hash); s.Add(hash) != 1 {
		t.Error("the key was not forgotten")
	}
}
