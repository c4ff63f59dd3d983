package intset

import (
	"errors"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestEditsMatchASortedSlice(t *testing.T) {
	const seed = 1
	random := rand.New(rand.NewPCG(seed, 0))
	for round := range 100 {
		set, twin := New(nil), []int64{}
		for step := range 128 {
			value := int64(random.Uint64()) >> (63 - random.IntN(step/2+1))
			index, found := Search(set, value)
			if wantIndex, wantFound := slices.BinarySearch(twin, value); index != wantIndex || found != wantFound {
				t.Fatalf("seed %d, round %d: Search(%d) gives %d, %v", seed, round, value, index, found)
			}
			if found {
				set, twin = Delete(set, index), slices.Delete(twin, index, index+1)
			} else {
				set, twin = Insert(set, index, value), slices.Insert(twin, index, value)
			}
		}
		got := make([]int64, Len(set))
		for i := range got {
			got[i] = At(set, i)
		}
		if err := Validate(set); err != nil || !slices.Equal(got, twin) {
			t.Fatalf("seed %d, round %d: differs from its twin (%v)", seed, round, err)
		}
	}
}

func TestValidateNamesTheFault(t *testing.T) {
	for set, want := range map[string]error{
		"\x02\x00\x00\x00\x02\x00\x00\x00\xff\xff\x01\x00": nil,
		"\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\x01\x00": errOrder,
		"\x02\x00\x00\x00\x02\x00\x00\x00\x01\x00\xff\xff": errOrder,
		"\x02\x00\x00\x00\xff\xff\xff\xff\x01\x00":         errHeader,
		"\x03\x00\x00\x00\x01\x00\x00\x00\x01\x00\x00":     errHeader,
		"\x02\x00": errHeader,
	} {
		if err := Validate([]byte(set)); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", set, err, want)
		}
	}
}
