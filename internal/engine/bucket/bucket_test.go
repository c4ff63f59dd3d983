package bucket

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestEditsMatchASlice(t *testing.T) {
	const seed = 1
	random := rand.New(rand.NewPCG(seed, 0))
	for _, longest := range []int{2, 30} { // fills up by count, and by bytes
		b, twin, refused := New(nil), []string{}, 0
		for step := range 5000 {
			member := strings.Repeat(strconv.Itoa(random.IntN(400)), random.IntN(longest))
			switch index := Find(b, []byte(member)); {
			case index != slices.Index(twin, member):
				t.Fatalf("seed %d, step %d: found %q at %d", seed, step, member, index)
			case index >= 0:
				b, twin = Delete(b, index), slices.Delete(twin, index, index+1)
			case Fits(b, []byte(member)):
				b, twin = Add(b, []byte(member)), append(twin, member)
			default:
				refused++
			}
			got := make([]string, Len(b))
			for i := range got {
				got[i] = string(At(b, i))
			}
			if !slices.Equal(got, twin) || len(b) > maxBytes || Len(b) > maxMembers {
				t.Fatalf("seed %d, step %d: %d members in %d bytes differ from the twin", seed, step, Len(b), len(b))
			}
		}
		if refused == 0 {
			t.Fatal("the bucket never filled up")
		}
	}
}
