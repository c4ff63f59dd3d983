package resp

import (
	"math"
	"reflect"
	"strings"
	"testing"
)

var goodFrames = []string{
	"+OK\r\n", "+\r\n", "-ERR no\r\n", ":-9223372036854775808\r\n", "$-1\r\n", "*-1\r\n", "*0\r\n", "$0\r\n\r\n",
	"$4\r\n\r\n\r\n\r\n", "_\r\n", ",1.5\r\n", "#t\r\n", "(123456789012345678901234567890\r\n", "!3\r\nERR\r\n",
	"=5\r\ntxt:a\r\n", "%1\r\n+k\r\n~2\r\n:1\r\n*0\r\n", ">2\r\n$10\r\ninvalidate\r\n*1\r\n$1\r\nk\r\n",
	"*2\r\n|1\r\n+ttl\r\n:3\r\n+a\r\n+b\r\n", "|0\r\n:1\r\n",
}

var badFrames = []string{
	"?\r\n", "+OK\n", ":\r\n", ":1x\r\n", ":9223372036854775808\r\n", "$-2\r\n", "$1\r\nab\r\n", "=-1\r\n", "*-2\r\n",
	"%-1\r\n", "_x\r\n", "#x\r\n", "*1\r\nHTTP", "$536870913\r\n", "%999999999999999999\r\n",
}

// scanGrowing shows a scanner one more byte at a time.
func scanGrowing(input string, lim Limits) (n int, err error) {
	var scanner Scanner
	for end := 0; end <= len(input) && n == 0 && err == nil; end++ {
		n, err = scanner.Scan([]byte(input[:end]), &lim)
	}
	return n, err
}

func TestRepliesEndAtTheSameByteHoweverTheyAreCut(t *testing.T) {
	var scanner Scanner
	for _, frame := range goodFrames {
		input := []byte(frame + "+next\r\n")
		for cut := range len(frame) {
			early, earlyErr := scanner.Scan(input[:cut], &Limits{})
			if n, err := scanner.Scan(input, &Limits{}); early != 0 || earlyErr != nil || n != len(frame) || err != nil {
				t.Fatalf("%q cut at %d: %d, %v, then %d, %v", frame, cut, early, earlyErr, n, err)
			}
		}
		if first, rest := Next(input); string(first) != frame || string(rest) != "+next\r\n" {
			t.Errorf("Next(%q) = %q, %q", input, first, rest)
		}
	}
}

func TestMalformedRepliesAreRefused(t *testing.T) {
	for _, frame := range badFrames {
		if _, err := scanGrowing(frame, Limits{}); err == nil {
			t.Errorf("%q was accepted", frame)
		}
	}
}

func TestReplyLimitsHoldAtTheLimitAndPastIt(t *testing.T) {
	lim := Limits{MaxDepth: 2, MaxBulk: 2}
	for frame, allowed := range map[string]bool{
		"*1\r\n*1\r\n:1\r\n": true, "*1\r\n*1\r\n*1\r\n:1\r\n": false,
		"$2\r\nab\r\n": true, "$3\r\n": false, "+ab\r\n": true, "+abc\r\n": false, "+abcd": false,
	} {
		if _, err := scanGrowing(frame, lim); (err == nil) != allowed {
			t.Errorf("%q: %v", frame, err)
		}
	}
}

func FuzzScanner(f *testing.F) {
	for _, frame := range append(goodFrames, badFrames...) {
		f.Add(frame)
	}
	f.Fuzz(func(t *testing.T, input string) {
		n, err := new(Scanner).Scan([]byte(input), &Limits{})
		if grown, grownErr := scanGrowing(input, Limits{}); grown != n || (err == nil) != (grownErr == nil) {
			t.Fatalf("whole: %d, %v; byte by byte: %d, %v", n, err, grown, grownErr)
		}
		if _, err := Decode([]byte(input)); (err == nil) != (n > 0) {
			t.Fatalf("scanned %d bytes, but Decode says %v", n, err)
		}
		if n > 0 {
			if frame, _ := Next([]byte(input)); len(frame) != n {
				t.Fatalf("Next takes %d bytes of %d", len(frame), n)
			}
		}
	})
}

func TestDecodeKeepsKindsAndDropsAttributes(t *testing.T) {
	got, err := Decode([]byte("%2\r\n+a\r\n|1\r\n+x\r\n+y\r\n:-7\r\n$1\r\nb\r\n*-1\r\n"))
	want := Value{Kind: KindMap, Elems: []Value{
		{Kind: KindSimple, Str: []byte("a")}, {Kind: KindInt, Int: -7},
		{Kind: KindBulk, Str: []byte("b")}, {Kind: KindArray, Null: true},
	}}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func writeSamples(w *Writer) {
	outer := w.Defer()
	inner := w.Defer()
	w.Error("ERR a\r\nb")
	w.Null()
	w.SetMap(inner, 1)
	w.SetSet(outer, 1)
	w.NullArray()
	w.Bool(true)
	w.Verbatim("v")
	w.Push(0)
	w.Int(-100)
	for _, value := range [...]float64{0.1, 1e17, math.Copysign(0, -1), math.Inf(-1)} {
		w.Double(value)
	}
}

func TestWriterUsesEachProtocolsShapes(t *testing.T) {
	for resp3, want := range map[bool]string{
		false: "*1|*2|-ERR a  b|$-1|*-1|:1|$1|v|*0|:-100|$19|0.10000000000000001|$5|1e+17|$2|-0|$4|-inf|",
		true:  "~1|%1|-ERR a  b|_|_|#t|=5|txt:v|>0|:-100|,0.10000000000000001|,1e+17|,-0|,-inf|",
	} {
		w := Writer{RESP3: resp3}
		writeSamples(&w)
		if got := strings.ReplaceAll(string(w.Buf), crlf, "|"); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestWritingAndScanningAllocateNothing(t *testing.T) {
	var w Writer
	var scanner Scanner
	allocations := testing.AllocsPerRun(10, func() {
		w.Buf = w.Buf[:0]
		writeSamples(&w)
		n, _ := scanner.Scan(w.Buf, &Limits{})
		if frame, _ := Next(w.Buf); len(frame) != n {
			t.Fatal("Next and Scan disagree")
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
