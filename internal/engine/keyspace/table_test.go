package keyspace

import (
	"bytes"
	"maps"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/test/testkit"
)

type blob string

func (b blob) Size() int { return len(b) }

// stored is the naive twin's idea of a key.
type stored struct {
	value    string
	deadline int64
	object   bool
}

type twin struct {
	*testing.T
	random *rand.Rand
	table  *Table
	naive  map[string]stored
}

func newTwin(t *testing.T) *twin { return &twin{t, testkit.Rand(t), New(), map[string]stored{}} }

func (w *twin) read(e Entry) stored {
	record := w.table.Record(e)
	if object, ok := record.Object.(blob); ok {
		return stored{string(object), record.Deadline, true}
	}
	return stored{string(record.Packed), record.Deadline, false}
}

func (w *twin) deadline() int64 { return w.random.Int64N(2) * w.random.Int64N(1000) }

func (w *twin) put(key string) {
	size := w.random.IntN([]int{1, 20, 20, 20, 20, 20, 300, 300, 600, 6000}[w.random.IntN(10)])
	item := stored{strings.Repeat(string(rune('a'+w.random.IntN(26))), size), w.deadline(), w.random.IntN(10) == 0}
	record := Record{Type: String, Deadline: item.deadline, Packed: []byte(item.value)}
	if item.object {
		record.Object = blob(item.value)
	}
	w.table.Put(w.table.Find([]byte(key)), []byte(key), &record)
	w.naive[key] = item
}

// step makes one random change among so many keys; a larger deletions shrinks the table.
func (w *twin) step(keys, deletions int) {
	key := strconv.Itoa(w.random.IntN(keys))
	if strings.HasSuffix(key, "77") {
		key += strings.Repeat("k", 300)
	}
	e := w.table.Find([]byte(key))
	item, exists := w.naive[key]
	if e.Exists() != exists || exists && w.read(e) != item {
		w.Fatalf("key %q differs from the twin's %v", key, item)
	}
	switch draw := w.random.IntN(100); {
	case draw < deletions:
		if exists {
			w.table.Delete(e)
			delete(w.naive, key)
		}
	case exists && draw%4 == 0:
		item.deadline = w.deadline()
		w.table.SetDeadline(e, item.deadline)
		w.naive[key] = item
	case exists && draw%4 == 1 && !item.object:
		item.value += strings.Repeat("\x00", w.random.IntN(200))
		w.table.Extend(e, 1, len(item.value))
		w.naive[key] = item
	default:
		w.put(key)
	}
}

func (w *twin) check() {
	w.Helper()
	seen, timed, usage := map[string]stored{}, 0, w.table.index.bytes()
	w.table.Scan(0, w.table.Len(), func(e Entry) {
		seen[string(e.Key())] = w.read(e)
		usage += int64(w.table.Usage(e) - slotBytes)
		if e.ref&refLarge != 0 {
			usage += largeOverhead
		}
		if e.Deadline() != NoDeadline {
			timed++
		}
	})
	if !maps.Equal(seen, w.naive) || w.table.Len() != len(w.naive) {
		w.Fatalf("scanned %d keys of %d, and the twin has %d, or their values differ", len(seen), w.table.Len(), len(w.naive))
	}
	if timed != w.table.Timed() || usage != w.table.Bytes() {
		w.Fatalf("counted %d deadlines and %d bytes, but found %d and %d", w.table.Timed(), w.table.Bytes(), timed, usage)
	}
}

func TestTableMatchesAMapThroughGrowthAndShrinking(t *testing.T) {
	w := newTwin(t)
	for _, deletions := range []int{5, 99, 30, 100} {
		for i := range 100_000 {
			w.step(10_000, deletions)
			if i%5000 == 0 {
				w.table.Compact(500)
			}
		}
		w.check()
	}
	if size := w.table.index.bytes(); size > 1024 {
		t.Errorf("the index of %d keys still takes %d bytes", w.table.Len(), size)
	}
}

func TestScanVisitsLastingKeysExactlyOnceWhileTheTableResizes(t *testing.T) {
	w := newTwin(t)
	const lasting = 300
	for i := range lasting {
		w.put("lasting" + strconv.Itoa(i))
	}
	visits := map[string]int{}
	for cursor, round := uint32(0), 0; round == 0 || cursor != 0; round++ {
		cursor = w.table.Scan(cursor, 1+w.random.IntN(40), func(e Entry) { visits[string(e.Key())]++ })
		for range 3000 {
			w.step(4000, round/8%2*100)
		}
	}
	for i := range lasting {
		if n := visits["lasting"+strconv.Itoa(i)]; n != 1 {
			t.Fatalf("lasting%d was visited %d times", i, n)
		}
	}
}

func TestAKeptEntryKnowsWhetherItIsStillItsKeys(t *testing.T) {
	const keys = 8000
	w, kept, valid := newTwin(t), map[string]Entry{}, 0
	for i := range 200_000 {
		w.step(keys, i/20_000%2*90)
		w.table.Compact(10)
		key := strconv.Itoa(w.random.IntN(keys))
		old, now := kept[key], w.table.Find([]byte(key))
		same := old.Exists() && now.Exists() && &old.data[0] == &now.data[0]
		if old.StillHolds([]byte(key)) != same {
			t.Fatalf("the entry kept for %q says %v", key, !same)
		}
		if kept[key] = now; same {
			valid++
		}
	}
	if valid == 0 {
		t.Error("no entry stayed in place")
	}
}

func TestWalkReportsOneInstant(t *testing.T) {
	w := newTwin(t)
	for _, deletions := range []int{0, 10, 90, 0} {
		want, got := maps.Clone(w.naive), map[string]stored{}
		walk := w.table.StartWalk(func(e Entry) {
			if _, twice := got[string(e.Key())]; twice {
				t.Fatalf("%q was reported twice", e.Key())
			}
			got[string(e.Key())] = w.read(e)
		})
		for i := 0; i < 10_000 || !walk.Done(); i++ {
			w.step(8000, deletions)
			w.table.Compact(10)
			if !walk.Done() {
				walk.Step()
			}
		}
		if !maps.Equal(got, want) {
			t.Fatalf("the walk reported %d keys, want %d, or their values differ", len(got), len(want))
		}
		w.check()
	}
}

func TestSweepRemovesExactlyTheDueKeysWithinItsBudget(t *testing.T) {
	w := newTwin(t)
	for now := int64(100); now <= 1000; now += 100 {
		for range 3000 {
			w.step(10_000, 10)
		}
		const budget = 50
		for left := 0; left == 0; {
			before := w.table.Len()
			if left = w.table.Sweep(now, budget, w.table.Delete); before-w.table.Len() > budget {
				t.Fatalf("one sweep removed %d keys", before-w.table.Len())
			}
		}
		maps.DeleteFunc(w.naive, func(_ string, item stored) bool { return item.deadline != NoDeadline && item.deadline < now })
		w.check()
	}
}

func filled(keys int) *Table {
	table := New()
	for i := range keys {
		table.Put(Entry{}, numberedKey(i), &Record{Type: String, Packed: make([]byte, 32)})
	}
	return table
}

// numberedKey is 16 bytes long.
func numberedKey(i int) []byte {
	return strconv.AppendInt([]byte("key:"), 100_000_000_000+int64(i), 10)
}

func TestSmallKeysTakeLittleMoreThanTheirBytes(t *testing.T) {
	const keys = 100_000
	table := filled(keys)
	if perKey := (table.Bytes() + table.Slack()) / keys; perKey > 80 {
		t.Errorf("48 bytes of key and value take %d", perKey)
	}
	table.Prefetch([][]byte{numberedKey(1), []byte("missing")})
	if one := filled(1); one.Bytes()+one.Slack() > 512 {
		t.Errorf("a table of one key takes %d bytes", one.Bytes()+one.Slack())
	}
}

func TestCompactionFreesSparsePages(t *testing.T) {
	const keys = 100_000
	table := filled(keys)
	for i := range keys {
		if i%10 != 0 {
			table.Delete(table.Find(numberedKey(i)))
		}
	}
	before := table.Slack()
	for left := 0; left == 0; {
		left = table.Compact(100)
	}
	if table.Slack() > before/20 {
		t.Errorf("slack went from %d only to %d", before, table.Slack())
	}
	for i := 0; i < keys; i += 10 {
		if !table.Find(numberedKey(i)).Exists() {
			t.Fatalf("key %d is lost", i)
		}
	}
}

func TestRandomIsEven(t *testing.T) {
	const keys, drawsPerKey = 1600, 200
	table, random, draws := filled(keys), testkit.Rand(t), map[ref]int{}
	for range keys * drawsPerKey {
		draws[table.Random(random).ref]++
	}
	for _, n := range draws {
		if len(draws) != keys || n < drawsPerKey/2 || n > drawsPerKey*3/2 {
			t.Fatalf("%d keys were drawn, one of them %d times", len(draws), n)
		}
	}
}

func TestExtendingMovesAValueOnlyLogarithmicallyOften(t *testing.T) {
	table, moves := filled(1), 0
	e := table.Find(numberedKey(0))
	for size := 100; size < 8<<20; size += 100 {
		before := &e.data[0]
		if e = table.Extend(e, 0, size); before != &e.data[0] {
			moves++
		}
	}
	if moves > 100 || !bytes.Equal(e.Key(), numberedKey(0)) {
		t.Errorf("the value of %q moved %d times", e.Key(), moves)
	}
}

func TestEverySizeGetsASlotThatSuitsIt(t *testing.T) {
	for size := shortHeader; size <= maxSlotSize; size++ {
		class, slotSize := classOf(size)
		if again, _ := classOf(slotSize); again != class || !suits(Entry{data: make([]byte, slotSize)}, size) {
			t.Fatalf("size %d gets class %d with slots of %d", size, class, slotSize)
		}
	}
}
