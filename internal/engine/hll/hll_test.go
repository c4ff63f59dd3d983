package hll_test

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/engine/enginetest"
	"warmfront/internal/test/testkit"
)

func addItems(key string, from, to int) []string {
	words := []string{"PFADD", key}
	for i := from; i < to; i++ {
		words = append(words, "item:"+strconv.Itoa(i))
	}
	return words
}

func TestEstimateStaysWithinThreeStandardErrors(t *testing.T) {
	const standardError = 0.0081
	h := enginetest.New(t)
	for added, total := 0, 1; total <= 200_000; added, total = total, total*3 {
		h.Frame(addItems("h", added, total)...)
		if got := h.Value("PFCOUNT", "h").Int; math.Abs(float64(got)/float64(total)-1) > 3*standardError {
			t.Errorf("%d items are estimated at %d", total, got)
		}
	}
	h.Expect("PFDEBUG ENCODING h", "dense")
}

func TestSketchesEqualRedisByteForByteAsTheyGrow(t *testing.T) {
	redis := testkit.Dial(t, testkit.StartRedis(t).Addr())
	h := enginetest.New(t)
	both := func(words ...string) {
		t.Helper()
		if got, want := testkit.Render(h.Value(words...)), redis.Do(words...); got != want {
			t.Fatalf("%s %s\n got %.200s\nwant %.200s", words[0], words[1], got, want)
		}
	}
	for added, total := 0, 1; total <= 100_000; added, total = total, total+1+total/8 {
		both(addItems("h", added, total)...)
		both("PFCOUNT", "h")
		both("GET", "h")
		both("PFMERGE", "union", "h")
		both("GET", "union")
	}
	both("PFDEBUG", "GETREG", "h")
}

func TestOnlyARecountIsPropagated(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("PFADD h a", "1")
	h.Expect("PFADD h a", "0")
	h.Expect("PFCOUNT h", "1")
	h.Expect("PFCOUNT h", "1")
	h.ExpectEffects("PFADD h a", "PFCOUNT h")
}

func TestCorruptSketchesAreRefusedAndLeftAlone(t *testing.T) {
	const header = "HYLL\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x80"
	for _, runs := range []string{"", "\x7f", "\x00\x7f", "\x7f\xfe", "\x7f\xff\xff", strings.Repeat("\x7f\xff", 200_000) + "\xff"} {
		h := enginetest.New(t)
		h.Frame("SET", "h", header+runs)
		for _, line := range []string{"PFCOUNT h", "PFCOUNT h other", "PFMERGE h", "PFMERGE other h", "PFDEBUG TODENSE h"} {
			h.Expect(line, "-INVALIDOBJ Corrupted HLL object detected")
		}
		if h.Value(addItems("h", 0, 5000)...).IsError() && string(h.Value("GET", "h").Str) != header+runs {
			t.Errorf("a failed PFADD changed the sketch %.20q", runs)
		}
		h.Expect("EXISTS other", "0")
	}
}

func TestDecodeListsTheRunsOfACorruptSketch(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("PFADD h", "1")
	h.Expect("APPEND h 83", "20")
	h.Expect("PFDEBUG DECODE h", `"Z:16384 z:57 z:52"`)
	h.Expect("APPEND h A", "21")
	h.Expect("PFDEBUG DECODE h", `"Z:16384 z:57 z:52 Z:257"`)
}
