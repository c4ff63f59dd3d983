package bitmaps_test

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/test/testkit"
)

func digits(value []byte) string {
	var text strings.Builder
	for _, b := range value {
		fmt.Fprintf(&text, "%08b", b)
	}
	return text.String()
}

func TestCountsAndPositionsMatchAStringOfDigits(t *testing.T) {
	random, h := testkit.Rand(t), enginetest.New(t)
	for range 3000 {
		value := []byte(strings.Repeat([]string{"\x00", "\xff"}[random.IntN(2)], 1+random.IntN(40)))
		value[random.IntN(len(value))] = byte(random.Uint32())
		h.Frame("SET", "b", string(value))
		all := digits(value)
		first := random.IntN(len(all))
		last := first + random.IntN(len(all)-first)
		part := all[first : last+1]
		h.Expect(fmt.Sprintf("BITCOUNT b %d %d BIT", first, last), strconv.Itoa(strings.Count(part, "1")))
		for _, bit := range []string{"0", "1"} {
			want := strings.Index(part, bit)
			if want >= 0 {
				want += first
			}
			h.Expect(fmt.Sprintf("BITPOS b %s %d %d BIT", bit, first, last-len(all)), strconv.Itoa(want))
		}
	}
}

func TestSaturatingIncrementsMatchBigIntegersAndSpareTheirNeighbours(t *testing.T) {
	random, h := testkit.Rand(t), enginetest.New(t)
	for range 3000 {
		offset, width, signed := random.IntN(16), 1+random.IntN(63), random.IntN(2)
		fieldType := fmt.Sprintf("%c%d", "ui"[signed], width+signed)
		high := new(big.Int).Lsh(big.NewInt(1), uint(width))
		low := new(big.Int).Mul(high, big.NewInt(int64(-signed)))
		high.Sub(high, big.NewInt(1))
		h.Frame("SET", "b", strings.Repeat("\xa5", 11))
		before := digits(h.Value("GET", "b").Str)
		delta := int64(random.Uint64()) >> random.IntN(64)
		want := big.NewInt(h.Value("BITFIELD", "b", "GET", fieldType, strconv.Itoa(offset)).Elems[0].Int)
		if want.Add(want, big.NewInt(delta)); want.Cmp(high) > 0 {
			want = high
		} else if want.Cmp(low) < 0 {
			want = low
		}
		h.Expect(fmt.Sprintf("BITFIELD b OVERFLOW SAT INCRBY %[1]s %[2]d %[3]d GET %[1]s %[2]d", fieldType, offset, delta), fmt.Sprintf("[%v %[1]v]", want))
		if after, end := digits(h.Value("GET", "b").Str), offset+width+signed; after[:offset] != before[:offset] || after[end:] != before[end:] {
			t.Fatalf("%s at %d changed other bits:\n%s\n%s", fieldType, offset, before, after)
		}
	}
}

func TestOffsetsStopAtTheLongestString(t *testing.T) {
	const refusal = "-ERR bit offset is not an integer or out of range"
	h := enginetest.New(t)
	h.Configure(func(o *core.Options) { o.MaxBulk = 1024 })
	h.Expect("SETBIT b 8191 1", "0")
	h.Expect("SETBIT b 8192 1", refusal)
	h.Expect("BITFIELD b GET u8 #1023", "[1]")
	h.Expect("BITFIELD b SET u8 #1024 1", refusal)
	h.Expect("BITFIELD b SET u8 #2305843009213693952 1", refusal)
	h.Expect("STRLEN b", "1024")
}

func TestOnlyRealChangesArePropagated(t *testing.T) {
	h := enginetest.New(t)
	for _, line := range []string{"SETBIT b 0 0", "SETBIT b 1 0", "BITFIELD b SET u4 0 0", "BITFIELD b OVERFLOW FAIL SET u1 99 2"} {
		h.Do(line)
	}
	h.ExpectEffects("SETBIT b 0 0", "BITFIELD b OVERFLOW FAIL SET u1 99 2")
}
