package listpack

import (
	"bytes"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func build(texts ...string) []byte {
	lp := New(nil)
	for _, text := range texts {
		lp = Append(lp, Of([]byte(text)))
	}
	return lp
}

// contents walks lp forwards, and checks that walking backwards visits the same positions.
func contents(t *testing.T, lp []byte) []string {
	t.Helper()
	texts := []string{}
	for pos := First; pos < End(lp); {
		element, next := Read(lp, pos)
		if Next(lp, pos) != next || Prev(lp, next) != pos {
			t.Fatalf("entry at %d ends at %d, but Next is %d and Prev is %d", pos, next, Next(lp, pos), Prev(lp, next))
		}
		texts, pos = append(texts, string(element.Text(nil))), next
	}
	return texts
}

func samples() []string {
	texts := []string{"", "-", "-0", "007", "+1", "1.0", " 1", "9223372036854775808", "-9223372036854775809", "99999999999999999999"}
	for _, edge := range []int64{0, 127, 1<<12 - 1, 1<<15 - 1, 1<<23 - 1, 1<<31 - 1, math.MaxInt64} {
		for _, value := range []int64{edge, edge + 1, -edge - 1, -edge - 2} {
			texts = append(texts, strconv.FormatInt(value, 10))
		}
	}
	for _, length := range []int{1, 62, 63, 64, 125, 126, 4095, 4096, 16377, 16378, 16379} {
		texts = append(texts, strings.Repeat("x", length))
	}
	return texts
}

func TestBytesAreThoseOfTheFormat(t *testing.T) {
	want := "\x15\x00\x00\x00\x04\x00" + "\x82hi\x03" + "\x07\x01" + "\xdf\xff\x02" + "\xf2\x00\x80\x00\x04" + "\xff"
	if got := build("hi", "7", "-1", "32768"); string(got) != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func TestEditsMatchASlice(t *testing.T) {
	const seed = 1
	random, texts := rand.New(rand.NewPCG(seed, 0)), samples()
	lp, twin := New(nil), []string{}
	for step := range 5000 {
		index, text := random.IntN(len(twin)+1), texts[random.IntN(len(texts))]
		switch choice := random.IntN(4); {
		case choice < 2 || index == len(twin):
			lp, twin = Insert(lp, Seek(lp, index), Of([]byte(text))), slices.Insert(twin, index, text)
		case choice == 2:
			lp, twin[index] = Replace(lp, Seek(lp, index), Of([]byte(text))), text
		default:
			count := min(random.IntN(6), len(twin)-index)
			lp, twin = Delete(lp, Seek(lp, index), count), slices.Delete(twin, index, index+count)
		}
		if err := Validate(lp); err != nil || Len(lp) != len(twin) || !slices.Equal(contents(t, lp), twin) {
			t.Fatalf("seed %d, step %d: differs from its twin (%v)", seed, step, err)
		}
		want := slices.Index(twin, text)
		if want >= 0 {
			want = Seek(lp, want)
		}
		if got := Find(lp, []byte(text), 1); got != want {
			t.Fatalf("seed %d, step %d: found at %d, want %d", seed, step, got, want)
		}
	}
}

func TestFindWithAStrideSkipsValues(t *testing.T) {
	lp := build("a", "b", "b", "c")
	if Find(lp, []byte("b"), 2) != Seek(lp, 2) || Find(lp, []byte("c"), 2) != -1 {
		t.Fatal("a value was taken for a name")
	}
}

func TestCountsPastTheHeaderFieldAreWalked(t *testing.T) {
	lp := New(nil)
	for range 70000 {
		lp = Append(lp, Int(1))
	}
	if lp = Delete(lp, First, 10000); Len(lp) != 60000 || Validate(lp) != nil {
		t.Fatalf("Len is %d, want 60000", Len(lp))
	}
}

func TestEditsWithinCapacityDoNotAllocate(t *testing.T) {
	buf, text := make([]byte, 0, 64), []byte("field")
	if allocations := testing.AllocsPerRun(10, func() {
		lp := Insert(Append(New(buf), Of(text), Int(300)), First, Of(text))
		Delete(lp, Find(lp, text, 1), 2)
	}); allocations != 0 {
		t.Fatalf("%v allocations", allocations)
	}
}

func TestTruncationIsRefused(t *testing.T) {
	lp := build("hello", "70000", strings.Repeat("x", 200))
	for cut := range lp {
		if !errors.Is(Validate(lp[:cut]), errCorrupt) {
			t.Fatalf("accepted the first %d bytes", cut)
		}
	}
}

func FuzzValidatedBytesCanBeWalked(f *testing.F) {
	good := build("hello", "5", "-300", "70000", "5000000000", strings.Repeat("x", 70))
	for i := range good {
		for _, mask := range []byte{0, 0x01, 0x70, 0xFF} {
			damaged := bytes.Clone(good)
			damaged[i] ^= mask
			f.Add(damaged)
		}
	}
	f.Fuzz(func(t *testing.T, lp []byte) {
		if Validate(lp) == nil && len(contents(t, lp)) != Len(lp) {
			t.Fatal("the count differs from the entries")
		}
	})
}
