package dict

import (
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

const seed = 1

func contents(d *Dict) map[string]string {
	all := map[string]string{}
	for i := range d.Len() {
		key, value := d.At(i)
		all[string(key)] = string(value)
	}
	return all
}

func checkByteCount(t *testing.T, d *Dict) {
	t.Helper()
	sum := 0
	for i := range d.pages {
		sum += d.pages[i].size()
	}
	if sum != d.bytes {
		t.Fatalf("the byte count is %d, but the pages hold %d", d.bytes, sum)
	}
}

func TestChangesMatchAMap(t *testing.T) {
	random := rand.New(rand.NewPCG(seed, 0))
	d, twin := New(), map[string]string{}
	for step := range 120000 {
		key := strings.Repeat(strconv.Itoa(random.IntN(1500)), []int{0, 1, 1, 1, 400}[random.IntN(5)])
		_, present := twin[key]
		if index := d.Find([]byte(key)); (index >= 0) != present {
			t.Fatalf("seed %d, step %d: Find gives %d, present is %v", seed, step, index, present)
		}
		if draining := step/20000%2 == 1; draining || random.IntN(4) == 0 {
			delete(twin, key)
			if d.Delete([]byte(key)) != present {
				t.Fatalf("seed %d, step %d: Delete is wrong", seed, step)
			}
		} else {
			twin[key] = strings.Repeat(strconv.Itoa(step%10), []int{0, 3, 3, 40, 1020, 1500}[random.IntN(6)])
			if d.Put([]byte(key), []byte(twin[key])) == present {
				t.Fatalf("seed %d, step %d: Put is wrong", seed, step)
			}
		}
		if step%1000 == 0 {
			checkByteCount(t, d)
			if d = d.Clone(); !maps.Equal(contents(d), twin) {
				t.Fatalf("seed %d, step %d: differs from its twin", seed, step)
			}
		}
	}
}

func TestACloneSharesNothing(t *testing.T) {
	d, large := New(), strings.Repeat("a", 2*maxPacked)
	d.Put([]byte("small"), []byte("a"))
	d.Put([]byte("large"), []byte(large))
	clone := d.Clone()
	d.Put([]byte("small"), []byte("b"))
	d.Put([]byte("large"), []byte(strings.ToUpper(large)))
	if !maps.Equal(contents(clone), map[string]string{"small": "a", "large": large}) {
		t.Fatal("a change reached the clone")
	}
}

func TestScanFindsEveryLastingEntryWhileTheTableResizes(t *testing.T) {
	random := rand.New(rand.NewPCG(seed, 0))
	for round := range 100 {
		d, lasting, passing := New(), 1+random.IntN(70), 0
		for i := range lasting {
			d.Put([]byte("lasting"+strconv.Itoa(i)), []byte("v"))
		}
		seen := map[string]bool{}
		for cursor, started := uint64(0), false; cursor != 0 || !started; started = true {
			target := random.IntN(1 << random.IntN(9))
			for ; passing < target; passing++ {
				d.Put([]byte(strconv.Itoa(passing)), nil)
			}
			for ; passing > target; passing-- {
				d.Delete([]byte(strconv.Itoa(passing - 1)))
			}
			cursor = d.Scan(cursor, func(key, value []byte) {
				if len(value) > 0 {
					seen[string(key)] = true
				}
			})
		}
		if len(seen) != lasting {
			t.Fatalf("seed %d, round %d: saw %d of %d", seed, round, len(seen), lasting)
		}
	}
}

func TestScanOfAStillTableRepeatsNothing(t *testing.T) {
	d := New()
	for size := 1; size < 200; size++ {
		d.Put([]byte(strconv.Itoa(size)), nil)
		visits := 0
		count := func(_, _ []byte) { visits++ }
		cursor := d.Scan(0, count)
		for cursor != 0 {
			cursor = d.Scan(cursor, count)
		}
		if visits != size {
			t.Fatalf("%d visits to %d entries", visits, size)
		}
	}
}

func TestMemoryFollowsTheContents(t *testing.T) {
	const entries, payload = 50000, 32
	d := New()
	for i := range entries {
		d.Put([]byte(strconv.Itoa(1e15+i)), make([]byte, 16))
	}
	if perEntry := d.Bytes() / entries; perEntry > payload+32 {
		t.Fatalf("%d bytes for each entry of %d", perEntry, payload)
	}
	for d.Len() > 1 {
		d.DeleteAt(0)
	}
	if d.Bytes() > 4096 {
		t.Fatalf("one entry keeps %d bytes", d.Bytes())
	}
}
