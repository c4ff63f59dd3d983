package engine_test

import (
	"testing"
	"time"

	"warmfront/internal/engine/enginetest"
)

func blocked(h *enginetest.Harness, line string) *enginetest.Session {
	s := h.Connect()
	s.Expect(line, enginetest.Blocked)
	return s
}

func TestWaitersAreServedInArrivalOrder(t *testing.T) {
	h := enginetest.New(t)
	first, second, third := blocked(h, "BLPOP other q q 0"), blocked(h, "BLPOP q 0"), blocked(h, "BLPOP q 0")
	h.Expect("RPUSH q a b", "2")
	first.ExpectLate(`["q" "a"]`)
	second.ExpectLate(`["q" "b"]`)
	third.ExpectLate(enginetest.Blocked)
	h.ExpectEffects("RPUSH q a b", "LPOP q", "LPOP q")
	h.Do("RPUSH other c")
	h.Expect("LLEN other", "1")
}

func TestWaitersSeeOnlyTheEndOfATransaction(t *testing.T) {
	h := enginetest.New(t)
	waiter := blocked(h, "BLPOP q 0")
	h.Engine.Atomically(func() {
		h.Expect("BLPOP q 0", "nil")
		h.Do("RPUSH q a")
		h.Do("SET q text")
	})
	waiter.ExpectLate(enginetest.Blocked)
	h.Engine.Atomically(func() { h.Do("DEL q"); h.Do("LPUSH q a"); h.Do("LPUSH q b") })
	waiter.ExpectLate(`["q" "b"]`)
}

func TestAServedWaiterCanServeAnother(t *testing.T) {
	h := enginetest.New(t)
	last := blocked(h, "BLPOP b 0")
	blocked(h, "BLMOVE a b LEFT LEFT 0")
	h.Do("RPUSH a x")
	last.ExpectLate(`["b" "x"]`)
}

func TestKeyCommandsWakeWaiters(t *testing.T) {
	for _, lines := range [][]string{{"RENAME l q", "MOVE q 0"}, {"COPY l q DB 0"}, {"RENAME l q", "SWAPDB 0 1"}} {
		h := enginetest.New(t)
		waiter := blocked(h, "BLPOP q 0")
		h.Client.DB = 1
		h.Do("RPUSH l x")
		for _, line := range lines {
			h.Do(line)
		}
		waiter.ExpectLate(`["q" "x"]`)
	}
}

func TestAWaiterWokenByAnExpiredKeyGoesOnWaiting(t *testing.T) {
	const list, sortedSet, stream = "RPUSH q x", "ZADD q 1 x", "XADD q 1-1 f x"
	for _, wait := range []struct{ line, fill, want string }{
		{"BLPOP q 0", list, `["q" "x"]`},
		{"BLMPOP 0 1 q LEFT", list, `["q" ["x"]]`},
		{"BLMOVE q other LEFT LEFT 0", list, `"x"`},
		{"BZPOPMIN q 0", sortedSet, `["q" "x" "1"]`},
		{"BZMPOP 0 1 q MIN", sortedSet, `["q" [["x" "1"]]]`},
		{"XREAD BLOCK 0 STREAMS q 0", stream, `[["q" [["1-1" ["f" "x"]]]]]`},
	} {
		t.Run(wait.line, func(t *testing.T) {
			h := enginetest.New(t)
			waiter := blocked(h, wait.line)
			h.Client.DB = 1
			h.Do(wait.fill)
			h.Do("PEXPIRE q 1")
			h.Advance(time.Second)
			h.Do("SWAPDB 0 1")
			waiter.ExpectLate(enginetest.Blocked)
			h.Client.DB = 0
			h.Do(wait.fill)
			waiter.ExpectLate(wait.want)
		})
	}
}

func TestAnAbandonedWaiterTakesNothing(t *testing.T) {
	h := enginetest.New(t)
	waiter := blocked(h, "BLPOP q 1.5")
	if deadline := waiter.Client.Deadline(); deadline != after(1500*time.Millisecond) {
		t.Errorf("the deadline is %d", deadline)
	}
	if !h.Engine.Unblock(&waiter.Client) || h.Engine.Unblock(&waiter.Client) || h.Engine.Stats().Blocked != 0 {
		t.Error("the waiter was not unblocked exactly once")
	}
	h.Do("RPUSH q a")
	h.Expect("LLEN q", "1")
}
