package streams_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
)

func withGroup(t *testing.T, entries int) *enginetest.Harness {
	h := enginetest.New(t)
	h.Expect("XGROUP CREATE s g 0 MKSTREAM", "OK")
	for i := 1; i <= entries; i++ {
		h.Do(fmt.Sprintf("XADD s %d f v", i))
	}
	return h
}

func TestGeneratedIDsFollowTheClockAndNeverGoBack(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("XADD s * f v", `"1700000000000-0"`)
	h.Expect("XADD s * f v", `"1700000000000-1"`)
	h.Advance(-time.Hour)
	h.Expect("XADD s * f v", `"1700000000000-2"`)
	h.Advance(2 * time.Hour)
	h.Expect("XADD s * f v", `"1700003600000-0"`)
	h.Expect("XADD s 1800000000000-18446744073709551615 f v", `"1800000000000-18446744073709551615"`)
	h.Expect("XADD s 1800000000000-* f v", "-ERR The ID specified in XADD is equal or smaller than the target stream top item")
	h.Expect("XADD s * f v", `"1800000000001-0"`)
}

func TestApproximateTrimRemovesWholeNodesAndPropagatesTheExactLength(t *testing.T) {
	h := withGroup(t, 250)
	h.Effects()
	h.Expect("XTRIM s MAXLEN ~ 200", "0")
	h.Expect("XADD s MAXLEN ~ 120 * f v", `"1700000000000-0"`)
	h.Expect("XTRIM s MINID ~ 240", "100")
	h.ExpectEffects("XADD s MAXLEN 151 1700000000000-0 f v", "XTRIM s MAXLEN 51")
}

func TestBlockedReadersAllGetWhatCameAfterTheyAsked(t *testing.T) {
	h := withGroup(t, 2)
	first, second, ahead := h.Connect(), h.Connect(), h.Connect()
	second.RESP3 = true
	first.Expect("XREAD BLOCK 0 STREAMS other s $ $", enginetest.Blocked)
	second.Expect("XREAD BLOCK 0 STREAMS s 2", enginetest.Blocked)
	ahead.Expect("XREAD BLOCK 0 STREAMS s 3", enginetest.Blocked)
	h.Do("XDEL s 1")
	first.ExpectLate(enginetest.Blocked)
	h.Do("XADD s 3 f w")
	first.ExpectLate(`[["s" [["3-0" ["f" "w"]]]]]`)
	second.ExpectLate(`{"s": [["3-0" ["f" "w"]]]}`)
	ahead.ExpectLate(enginetest.Blocked)
}

func TestBlockedConsumersShareEntriesInArrivalOrder(t *testing.T) {
	h := withGroup(t, 0)
	ann, bob := h.Connect(), h.Connect()
	ann.Expect("XREADGROUP GROUP g ann BLOCK 0 STREAMS s >", enginetest.Blocked)
	bob.Expect("XREADGROUP GROUP g bob BLOCK 0 STREAMS s >", enginetest.Blocked)
	h.Do("XADD s 1 f v")
	ann.ExpectLate(`[["s" [["1-0" ["f" "v"]]]]]`)
	bob.ExpectLate(enginetest.Blocked)
	h.Do("XADD s 2 f v")
	bob.ExpectLate(`[["s" [["2-0" ["f" "v"]]]]]`)
	h.Expect("XPENDING s g", `[2 "1-0" "2-0" [["ann" "1"] ["bob" "1"]]]`)
}

func TestBlockedConsumerLearnsThatItsGroupOrKeyIsGone(t *testing.T) {
	const keyGone = "-UNBLOCKED the stream key no longer exists"
	for line, want := range map[string]string{
		"XGROUP DESTROY s g": "-NOGROUP the consumer group this client was blocked on no longer exists",
		"DEL s":              keyGone,
		"SET s text":         keyGone,
		"FLUSHALL":           keyGone,
	} {
		h := withGroup(t, 0)
		ann := h.Connect()
		ann.Expect("XREADGROUP GROUP g ann BLOCK 0 STREAMS s >", enginetest.Blocked)
		h.Do(line)
		ann.ExpectLate(want)
	}
}

func TestOnlyIdleDeliveriesAreClaimed(t *testing.T) {
	h := withGroup(t, 3)
	h.Do("XREADGROUP GROUP g ann COUNT 2 STREAMS s >")
	h.Advance(time.Second)
	h.Do("XREADGROUP GROUP g ann STREAMS s >")
	h.Expect("XPENDING s g IDLE 1000 - + 9", `[["1-0" "ann" 1000 1] ["2-0" "ann" 1000 1]]`)
	h.Expect("XCLAIM s g bob 1001 1 JUSTID", "[]")
	h.Expect("XCLAIM s g bob 1000 1 3 IDLE 40", `[["1-0" ["f" "v"]]]`)
	h.Expect("XAUTOCLAIM s g bob 500 0 JUSTID", `["0-0" ["2-0"] []]`)
	h.Advance(time.Millisecond)
	h.Expect("XPENDING s g - + 9", `[["1-0" "bob" 41 2] ["2-0" "bob" 1 1] ["3-0" "ann" 1 1]]`)
	h.Expect("XINFO CONSUMERS s g", `[["name" "ann" "pending" 1 "idle" 1] ["name" "bob" "pending" 2 "idle" 1]]`)
}

func TestReplayingTheEffectsGivesTheSameStream(t *testing.T) {
	h := withGroup(t, 6)
	for _, line := range []string{
		"XREADGROUP GROUP g ann COUNT 4 STREAMS s >", "XREADGROUP GROUP g bob NOACK COUNT 1 STREAMS s >",
		"XREADGROUP GROUP g ann STREAMS s 0", "XDEL s 1 2", "XCLAIM s g cy 0 1 6 FORCE RETRYCOUNT 7 LASTID 9",
		"XAUTOCLAIM s g bob 0 0 COUNT 2", "XADD s MINID 4 * f v", "XADD s 1800000000000-* f v", "XACK s g 4",
		"XGROUP CREATE s late $", "XGROUP CREATECONSUMER s late dee", "XGROUP DELCONSUMER s g ann",
	} {
		h.Advance(time.Second)
		if reply := h.Do(line); strings.HasPrefix(reply, "-") {
			t.Fatalf("%s: %s", line, reply)
		}
	}
	replica := enginetest.New(t)
	replica.Advance(time.Hour)
	replica.Configure(func(o *core.Options) { o.StreamNodeMaxEntries = 2 })
	for _, effect := range slices.DeleteFunc(h.Effects(), func(e string) bool { return e == "MULTI" || e == "EXEC" }) {
		replica.Do(effect)
	}
	replica.Advance(-time.Hour + time.Duration(h.Engine.Now()-enginetest.Start)*time.Millisecond)
	for _, line := range []string{"XRANGE s - +", "XINFO GROUPS s", "XPENDING s g - + 99"} {
		replica.Expect(line, h.Do(line))
	}
}

func TestIDsOfDeletedEntriesCanBeUsedAgain(t *testing.T) {
	h := withGroup(t, 3)
	h.Do("XDEL s 2 3")
	h.Expect("XSETID s 1", "OK")
	h.Expect("XADD s 2 g w", `"2-0"`)
	h.Expect("XREVRANGE s + -", `[["2-0" ["g" "w"]] ["1-0" ["f" "v"]]]`)
	h.Expect("XRANGE s 2 2", `[["2-0" ["g" "w"]]]`)
}

func TestCopyIsIndependentOfItsSource(t *testing.T) {
	h := withGroup(t, 3)
	h.Do("XREADGROUP GROUP g ann COUNT 2 STREAMS s >")
	want := h.Do("XINFO STREAM s FULL")
	h.Expect("COPY s copy", "1")
	for _, line := range []string{"XDEL s 2", "XACK s g 1", "XADD s 4 f v", "XCLAIM s g bob 0 3 FORCE"} {
		h.Do(line)
	}
	h.Expect("XINFO STREAM copy FULL", want)
}

func TestMemoryUsageReturnsToThatOfAnEmptyStream(t *testing.T) {
	h := withGroup(t, 0)
	empty := h.Do("MEMORY USAGE s")
	for range 500 {
		h.Do("XADD s * field value")
	}
	h.Do("XGROUP CREATE s other 0")
	h.Do("XREADGROUP GROUP g ann STREAMS s >")
	h.Do("XREADGROUP GROUP other bob STREAMS s >")
	if used := h.Value("MEMORY", "USAGE", "s").Int; used < 50_000 {
		t.Errorf("500 entries pending in two groups take only %d bytes", used)
	}
	for _, line := range []string{"XTRIM s MAXLEN 0", "XGROUP DELCONSUMER s g ann", "XGROUP DESTROY s other"} {
		h.Do(line)
	}
	h.Expect("MEMORY USAGE s", empty)
}
