package engine_test

import (
	"fmt"
	"testing"
	"time"

	"warmfront/internal/engine/enginetest"
)

func TestAKeyLivesThroughItsLastMillisecond(t *testing.T) {
	h := enginetest.New(t)
	h.Do("SET k v PX 1500")
	h.Expect("TTL k", "2")
	h.Advance(1500 * time.Millisecond)
	h.Expect("PTTL k", "0")
	h.Advance(time.Millisecond)
	h.Expect("KEYS *", "[]")
	h.Expect("RANDOMKEY", "nil")
	h.Expect("TTL k", "-2")
}

func TestTickExpiresUntouchedKeysInBoundedSlices(t *testing.T) {
	const keys, slice = 5000, 1024
	h := enginetest.New(t)
	for i := range keys {
		h.Client.DB = i % 3
		h.Do(fmt.Sprintf("SET k%d v EX 1", i))
	}
	h.Do("SET lasting v EX 100")
	h.Effects()
	h.Advance(2 * time.Second)
	for more := true; more; {
		more = h.Engine.Tick()
		if n := len(h.Effects()); n > slice {
			t.Fatalf("one tick propagated %d deletions", n)
		}
	}
	stats := h.Engine.DBStats(h.Client.DB)
	if expired := h.Engine.Stats().Expired; expired != keys || stats.Keys != 1 || stats.AverageTTL != 98_000 {
		t.Errorf("%d keys expired, leaving %+v", expired, stats)
	}
}

func TestAReplicaHidesExpiredKeysUntilItsPrimaryDeletesThem(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.SetReplica(true)
	primary := h.Connect()
	primary.Client.Replay = true
	primary.Do("SET k 1")
	primary.Do("PEXPIREAT k 5")
	h.Engine.Tick()
	h.Expect("GET k", "nil")
	h.Expect("RANDOMKEY", `"k"`)
	primary.Expect("INCR k", "2")
	h.Engine.SetReplica(false)
	h.Engine.Tick()
	h.Expect("DBSIZE", "0")
}

func TestAWriteOnAReplicaReplacesAnExpiredKey(t *testing.T) {
	h := enginetest.New(t)
	h.Engine.SetReplica(true)
	h.Do("SET k 7 PX 1")
	h.Advance(time.Second)
	h.Expect("INCR k", "1")
	h.Expect("DBSIZE", "1")
}

func TestNothingIsDeletedWhileWritesArePaused(t *testing.T) {
	h := enginetest.New(t)
	h.Do("SET k v PX 1")
	h.Effects()
	h.Engine.SetPaused(true)
	h.Advance(time.Second)
	h.Engine.Tick()
	h.Expect("GET k", "nil")
	h.ExpectEffects()
}

func TestSetWithAPastDeadlineReplacesTheKeyWithNothing(t *testing.T) {
	h := enginetest.New(t)
	h.Do("SET k old")
	h.Expect("SET k new EXAT 1 GET", `"old"`)
	h.Expect("GET k", "nil")
}
