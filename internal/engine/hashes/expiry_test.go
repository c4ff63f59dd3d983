package hashes_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
)

// eachEncoding runs a test with packed hashes and with tables.
func eachEncoding(t *testing.T, test func(t *testing.T, h *enginetest.Harness)) {
	t.Helper()
	for name, limit := range map[string]int{"packed": 512, "table": 0} {
		t.Run(name, func(t *testing.T) {
			h := enginetest.New(t)
			h.Configure(func(o *core.Options) { o.HashMaxListpackEntries = limit })
			test(t, h)
		})
	}
}

// at spells the deadline that many milliseconds after the clock's start.
func at(millis int) string { return strconv.Itoa(enginetest.Start + millis) }

// fillTimed gives the hash h that many fields, which all expire after a second.
func fillTimed(h *enginetest.Harness, count int) {
	words := []string{"HSETEX", "h", "PX", "1000", "FIELDS", strconv.Itoa(count)}
	for i := range count {
		words = append(words, "f"+strconv.Itoa(i), "v")
	}
	h.Value(words...)
	h.Effects()
}

func TestAFieldLastsThroughItsDeadlineAndTakesTheKeyWithIt(t *testing.T) {
	eachEncoding(t, func(t *testing.T, h *enginetest.Harness) {
		h.Do("HSETEX h PX 1500 FIELDS 2 a 1 b 2")
		h.Expect("HPEXPIRE h 3000 GT FIELDS 2 b c", "[1 -2]")
		h.Expect("HTTL h FIELDS 2 a b", "[2 3]")
		h.Advance(1500 * time.Millisecond)
		h.Expect("HGET h a", `"1"`)
		h.Effects()
		h.NotifyOn("EA")
		h.Advance(time.Millisecond)
		h.Expect("HGET h a", "nil")
		h.ExpectMessages("__keyevent@0__:hexpired h")
		h.Advance(2 * time.Second)
		h.Engine.Tick()
		h.ExpectMessages("__keyevent@0__:hexpired h", "__keyevent@0__:del h")
		h.ExpectEffects("HDEL h a", "HDEL h b")
		h.Expect("DBSIZE", "0")
		if stats := h.Engine.Stats(); stats.ExpiredFields != 2 || stats.Expired != 0 || h.Engine.HasExpiringFields() {
			t.Errorf("the counts are %+v", stats)
		}
	})
}

func TestEffectsAreCommandsThatRedisAndValkeyShare(t *testing.T) {
	timed := "HPEXPIREAT h " + at(5000) + " FIELDS 1 a"
	for line, want := range map[string]string{
		"HEXPIRE h 5 XX LT FIELDS 3 a b z":       timed,
		"HEXPIRE h 0 FIELDS 2 b z":               "HDEL h b",
		"HEXPIRE h 5 NX FIELDS 1 a":              "",
		"HPERSIST h FIELDS 2 a b":                "HSET h a 1",
		"HGETEX h EX 5 FIELDS 2 a z":             timed,
		"HGETEX h PERSIST FIELDS 2 a b":          "HSET h a 1",
		"HGETEX h PXAT 1 FIELDS 2 a b":           "HDEL h a b",
		"HGETEX h FIELDS 1 a":                    "",
		"HGETDEL h FIELDS 2 b z":                 "HDEL h b",
		"HSETEX h XX FXX FIELDS 1 a 3":           "HSET h a 3",
		"HSETEX h NX FIELDS 1 z 3":               "",
		"HSETEX h EX 5 FIELDS 1 a 3":             "MULTI,HSET h a 3," + timed + ",EXEC",
		"HSETEX h EX 0 FIELDS 1 a 3":             "HDEL h a",
		"HSETEX h KEEPTTL FIELDS 1 b 3":          "HSET h b 3",
		"HSETEX h KEEPTTL FIELDS 2 a 3 b 4":      "MULTI,HSET h a 3 b 4,HPEXPIREAT h " + at(9000) + " FIELDS 1 a,EXEC",
		"HINCRBYFLOAT h a 0.5":                   "MULTI,HSET h a 1.5,HPEXPIREAT h " + at(9000) + " FIELDS 1 a,EXEC",
		"HPEXPIREAT h 70368744177664 FIELDS 1 a": "",
	} {
		h := enginetest.New(t)
		h.Do("HSET h a 1 b 2")
		h.Do("HEXPIRE h 9 FIELDS 1 a")
		h.Effects()
		h.Do(line)
		if got := strings.Join(h.Effects(), ","); got != want {
			t.Errorf("%s propagated %q, want %q", line, got, want)
		}
	}
}

// The lines are as Valkey 9 and Redis 8 send them.
func TestAReplayAppliesWhatEitherPrimarySends(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.SetReplica(true)
	primary := h.Connect()
	primary.Client.Replay = true
	primary.Expect("hsetex h ex 1 PXAT "+at(7000)+" fields 2 a 1 b 2", "1")
	primary.Expect("hsetex h fnx PXAT 5 fields 1 old 1", "1")
	primary.Expect("HSETEX h KEEPTTL FIELDS 1 a 4.5", "1")
	primary.Expect("HPEXPIREAT h "+at(8000)+" xx xx gt fields 2 b z", "[1 -2]")
	primary.Expect("hsetex h pxat 9223372036854775807 fields 1 far 1", "1")
	primary.Expect("hincrby h old 1", "2")
	h.Expect("HPEXPIRETIME h FIELDS 4 a b old far", fmt.Sprintf("[%s %s -2 281474976710655]", at(7000), at(8000)))
	primary.Expect("hgetdel h fields 2 old z", `["2" nil]`)
	h.Expect("HPEXPIREAT h "+at(9000)+" xx xx fields 1 b", "-ERR Mandatory argument FIELDS is missing or not at the right position")
}

func TestWhatMayNotDeleteExpiredFieldsHidesThem(t *testing.T) {
	for name, forbid := range map[string]func(*core.Engine, bool){"replica": (*core.Engine).SetReplica, "paused": (*core.Engine).SetPaused} {
		t.Run(name, func(t *testing.T) {
			eachEncoding(t, func(t *testing.T, h *enginetest.Harness) {
				h.Do("RPUSH list h")
				h.Do("HSETEX all PX 1 FIELDS 1 a 1")
				h.Do("HSET h kept 1")
				fillTimed(h, 3)
				forbid(h.Engine.Engine, true)
				h.Advance(time.Minute)
				h.Engine.Tick()
				for line, want := range map[string]string{
					"HGET h f0": "nil", "HEXISTS h f0": "0", "HSTRLEN h f0": "0", "HMGET h f1 kept": `[nil "1"]`, "HLEN h": "1",
					"HGETALL h": `["kept" "1"]`, "HKEYS h": `["kept"]`, "HVALS h": `["1"]`, "HSCAN h 0 NOVALUES": `["0" ["kept"]]`,
					"HRANDFIELD h": `"kept"`, "HRANDFIELD h 9": `["kept"]`, "HRANDFIELD h -2": `["kept" "kept"]`,
					"HTTL h FIELDS 2 f0 kept": "[-2 -1]", "SORT_RO list BY nosort GET *->f0": "[nil]",
					"HGETALL all": "[]", "HRANDFIELD all": "nil", "HRANDFIELD all -3": "[]", "HLEN all": "0",
				} {
					h.Expect(line, want)
				}
				h.ExpectEffects()
				forbid(h.Engine.Engine, false)
				h.Engine.Tick()
				if expired := h.Engine.Stats().ExpiredFields; expired != 4 {
					t.Errorf("%d fields expired afterwards", expired)
				}
			})
		})
	}
}

func TestRandomPicksSkipAFewHiddenFieldsAndReachAllOthers(t *testing.T) {
	h := enginetest.New(t)
	fillTimed(h, 3)
	h.Do("HSET h a 1 b 1 c 1 d 1")
	h.Engine.SetReplica(true)
	h.Advance(time.Minute)
	for _, count := range []string{"2", "-2"} {
		seen := map[string]bool{}
		for range 200 {
			picks := h.Value("HRANDFIELD", "h", count).Elems
			first, second := string(picks[0].Str), string(picks[1].Str)
			if seen[first], seen[second] = true, true; count == "2" && first == second {
				t.Fatalf("%s was picked twice", first)
			}
		}
		if got := fmt.Sprint(seen); got != "map[a:true b:true c:true d:true]" {
			t.Errorf("a count of %s picked %s", count, got)
		}
	}
}

func TestManyFieldsExpireInBoundedSteps(t *testing.T) {
	const fields, mostPerTick = 20_000, 1024
	h := enginetest.New(t)
	h.Do("HSET h kept 1")
	fillTimed(h, fields)
	h.Advance(time.Minute)
	step := func(what string, limit int64, run func()) {
		t.Helper()
		before := h.Engine.Stats().ExpiredFields
		if run(); h.Engine.Stats().ExpiredFields-before > limit {
			t.Fatalf("%s deleted %d fields", what, h.Engine.Stats().ExpiredFields-before)
		}
	}
	for line, want := range map[string]string{
		"HLEN h": "1", "HGETALL h": `["kept" "1"]`, "HRANDFIELD h": `"kept"`, "HGET h f9999": "nil", "HDEL h f9998": "0",
		"HEXPIRE h 9 FIELDS 1 f9997": "[-2]", "HSETEX h FXX FIELDS 1 f9996 v": "0",
	} {
		step(line, core.FieldsPerBatch+1, func() { h.Expect(line, want) })
	}
	for more := true; more; {
		step("a tick", mostPerTick, func() { more = h.Engine.Tick() })
	}
	if expired, used := h.Engine.Stats().ExpiredFields, h.Engine.UsedMemory(); expired != fields || used > 4096 {
		t.Errorf("%d fields expired, which leaves %d bytes", expired, used)
	}
}

func TestAKeyThatExpiryEmptiedIsWrittenAfresh(t *testing.T) {
	h := enginetest.New(t)
	h.Do("HSETEX h PX 10 FIELDS 1 a 5")
	h.Do("EXPIRE h 100")
	h.Advance(time.Second)
	h.Effects()
	h.Expect("HINCRBY h a 1", "1")
	h.ExpectEffects("MULTI", "HDEL h a", "HINCRBY h a 1", "EXEC")
	h.Expect("TTL h", "-1")
}

func TestSortDeletesAnExpiredFieldBeforeItStores(t *testing.T) {
	h := enginetest.New(t)
	h.Do("RPUSH list h")
	h.Do("HSETEX h PX 10 FIELDS 1 a 5")
	h.Advance(time.Second)
	h.Effects()
	h.Expect("SORT list BY nosort GET *->a STORE out", "1")
	h.ExpectEffects("MULTI", "HDEL h a", "SORT list BY nosort GET *->a STORE out", "EXEC")
}

func TestDeadlinesFollowAHashAndAreSweptWhereItEndsUp(t *testing.T) {
	eachEncoding(t, func(t *testing.T, h *enginetest.Harness) {
		h.Do("HSETEX h PX 10 FIELDS 1 a 1")
		h.Expect("COPY h copy", "1")
		h.Expect("COPY h kept", "1")
		h.Expect("HPERSIST kept FIELDS 1 a", "[1]")
		h.Expect("RENAME h renamed", "OK")
		h.Expect("EXPIRE renamed 100", "1")
		h.Expect("MOVE copy 1", "1")
		h.Expect("SWAPDB 1 2", "OK")
		if first, second := h.Engine.DBStats(0).Perishable, h.Engine.DBStats(2).Perishable; first != 1 || second != 1 || !h.Engine.HasExpiringFields() {
			t.Errorf("the databases count %d and %d hashes with deadlines", first, second)
		}
		h.Advance(time.Second)
		h.Engine.Tick()
		h.Expect("KEYS *", `["kept"]`)
		if h.Engine.DBStats(2).Keys != 0 || h.Engine.HasExpiringFields() {
			t.Error("the moved hash is still there")
		}
	})
}

func TestAnExpiringFieldBreaksWatchesAndInvalidatesCopies(t *testing.T) {
	h := enginetest.New(t)
	h.Do("HSET h kept 1")
	fillTimed(h, 1)
	var changed []string
	h.Engine.Hooks.KeyChanged = func(_ *core.Client, key []byte) { changed = append(changed, string(key)) }
	if h.Engine.Watch(&h.Client, []byte("h")); h.Engine.WatchBroken(&h.Client) {
		t.Error("the watch broke early")
	}
	if h.Advance(time.Minute); !h.Engine.WatchBroken(&h.Client) {
		t.Error("the watch held before the field's deletion")
	}
	if h.Engine.Tick(); !h.Engine.WatchBroken(&h.Client) || len(changed) != 1 {
		t.Errorf("the watch held after the deletion, or the changes %q were announced", changed)
	}
}

func TestASmallHashIsPackedAgainWhenItsLastDeadlineGoes(t *testing.T) {
	h := enginetest.New(t)
	h.Do("HSET h a 1 b 2")
	plain, dump := h.Engine.UsedMemory(), h.Do("DUMP h")
	h.Do("HEXPIRE h 9 FIELDS 1 a")
	if h.Expect("OBJECT ENCODING h", `"listpackex"`); h.Engine.UsedMemory() <= plain {
		t.Error("the deadline takes no memory")
	}
	h.Do("HSET h a 1")
	h.Expect("OBJECT ENCODING h", `"listpack"`)
	if h.Expect("DUMP h", dump); h.Engine.UsedMemory() != plain {
		t.Errorf("%d bytes are counted, want %d", h.Engine.UsedMemory(), plain)
	}
}

func TestARefusedReplyLeavesDeadlinesAlone(t *testing.T) {
	h := enginetest.New(t)
	h.Do("HSET h a " + strings.Repeat("v", 60))
	h.Configure(func(o *core.Options) { o.MaxReply = 100 })
	h.Expect("HGETEX h EX 9 FIELDS 2 a a", "-"+string(core.ErrReplyTooLarge))
	h.Expect("HTTL h FIELDS 1 a", "[-1]")
}
