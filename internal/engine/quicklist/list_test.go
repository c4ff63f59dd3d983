package quicklist

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"warmfront/internal/format/listpack"
)

func texts(list *List, index int, reverse bool) []string {
	var all []string
	list.Walk(index, reverse, func(element listpack.Element) bool {
		all = append(all, string(element.Text(nil)))
		return true
	})
	return all
}

func compare(t *testing.T, list *List, twin []string, index int, limit Limit) {
	t.Helper()
	bytes := 0
	for i := range list.Chunks() {
		pack := list.Chunk(i)
		count := listpack.Len(pack)
		if listpack.Validate(pack) != nil || count == 0 || count > 1 && !limit.Allows(len(pack), count) {
			t.Fatalf("chunk %d has %d elements in %d bytes under limit %d", i, count, len(pack), limit)
		}
		bytes += cap(pack)
	}
	if list.Len() != len(twin) || list.ring.bytes != bytes {
		t.Fatalf("%d elements in %d bytes, want %d in %d", list.Len(), list.ring.bytes, len(twin), bytes)
	}
	if index >= len(twin) {
		return
	}
	backward := texts(list, index, true)
	slices.Reverse(backward)
	if !slices.Equal(texts(list, index, false), twin[index:]) || !slices.Equal(backward, twin[:index+1]) ||
		string(list.At(index).Text(nil)) != twin[index] {
		t.Fatalf("limit %d: walks from %d differ from the twin", limit, index)
	}
}

func removeFromTwin(twin []string, text string, most int, fromTail bool) []string {
	if fromTail {
		slices.Reverse(twin)
	}
	twin = slices.DeleteFunc(twin, func(other string) bool {
		if other == text {
			most--
		}
		return other == text && most >= 0
	})
	if fromTail {
		slices.Reverse(twin)
	}
	return twin
}

func TestChangesMatchASlice(t *testing.T) {
	const seed = 1
	t.Log("seed", seed)
	random := rand.New(rand.NewPCG(seed, 0))
	samples := []string{"", "a", "b", "7", "-70000", strings.Repeat("m", 300), strings.Repeat("n", 900), strings.Repeat("l", 9000)}
	for _, limit := range []Limit{-9, -2, -1, 0, 1, 4, 128} {
		var list List
		var twin []string
		for step := range 3000 {
			text := samples[random.IntN(len(samples))]
			element := listpack.Of([]byte(text))
			index := []int{0, len(twin), random.IntN(len(twin) + 1)}[random.IntN(3)]
			switch choice := random.IntN(20); {
			case choice == 0:
				count := min(random.IntN(1<<random.IntN(8)), len(twin)-index)
				list.Delete(index, count)
				twin = slices.Delete(twin, index, index+count)
			case choice == 1:
				most, fromTail, before := 1+random.IntN(9), random.IntN(2) == 0, len(twin)
				twin = removeFromTwin(twin, text, most, fromTail)
				if removed := list.Remove(element, most, fromTail, limit); removed != before-len(twin) {
					t.Fatalf("removed %d, want %d", removed, before-len(twin))
				}
			case choice < 5 && index < len(twin):
				list.Delete(index, 1)
				list.Insert(index, element, limit)
				twin[index] = text
			default:
				list.Insert(index, element, limit)
				twin = slices.Insert(twin, index, text)
			}
			if step%20 == 0 {
				compare(t, &list, twin, index, limit)
			}
			if step%500 == 0 {
				list = list.Clone()
			}
		}
	}
}

func TestADrainedListGivesItsMemoryBack(t *testing.T) {
	var list List
	for i := range 200000 {
		list.Insert(i, listpack.Int(int64(i)), -2)
	}
	for list.Len() > 1 {
		list.Delete(0, 1)
	}
	if list.Bytes() > 2*minTrimBytes {
		t.Fatalf("one element keeps %d bytes", list.Bytes())
	}
}
