package lists_test

import (
	"strings"
	"testing"

	"warmfront/internal/engine/enginetest"
)

func TestBlockedPopsAreServedInArrivalOrder(t *testing.T) {
	h := enginetest.New(t)
	first, second, third := h.Connect(), h.Connect(), h.Connect()
	first.Expect("BRPOP other q 0", enginetest.Blocked)
	second.Expect("BLMPOP 0 1 q LEFT COUNT 5", enginetest.Blocked)
	third.Expect("BLPOP q 0", enginetest.Blocked)
	h.Expect("RPUSH q a b c", "3")
	first.ExpectLate(`["q" "c"]`)
	second.ExpectLate(`["q" ["a" "b"]]`)
	third.ExpectLate(enginetest.Blocked)
	h.Expect("EXISTS q", "0")
	h.ExpectEffects("RPUSH q a b c", "RPOP q", "LPOP q 2")
}

func TestABlockedMoveFeedsTheNextWaiter(t *testing.T) {
	h := enginetest.New(t)
	first, second := h.Connect(), h.Connect()
	second.Expect("BRPOPLPUSH b c 0", enginetest.Blocked)
	first.Expect("BLMOVE a b LEFT RIGHT 0", enginetest.Blocked)
	h.Expect("LPUSH a job", "1")
	first.ExpectLate(`"job"`)
	second.ExpectLate(`"job"`)
	h.Expect("LRANGE c 0 -1", `["job"]`)
	h.ExpectEffects("LPUSH a job", "LMOVE a b LEFT RIGHT", "RPOPLPUSH b c")
}

func TestAMoveToTheWrongTypeLosesNothing(t *testing.T) {
	h := enginetest.New(t)
	waiter := h.Connect()
	waiter.Expect("BLMOVE from to LEFT LEFT 0", enginetest.Blocked)
	h.Expect("SET to text", "OK")
	h.Expect("LPUSH from job", "1")
	waiter.ExpectLate("-WRONGTYPE Operation against a key holding the wrong kind of value")
	h.Expect("LRANGE from 0 -1", `["job"]`)
	h.ExpectEffects("SET to text", "LPUSH from job")
}

func TestRotatingOneElementKeepsTheKeyAndItsDeadline(t *testing.T) {
	for _, element := range []string{"7", "short", strings.Repeat("long", 5000)} {
		h := enginetest.New(t)
		h.Expect("RPUSH q "+element, "1")
		h.Expect("EXPIRE q 100", "1")
		h.NotifyOn("KA")
		h.Expect("RPOPLPUSH q q", `"`+element+`"`)
		h.ExpectMessages("__keyspace@0__:q lpush", "__keyspace@0__:q rpop")
		h.Expect("LRANGE q 0 -1", `["`+element+`"]`)
		h.Expect("TTL q", "100")
	}
}

func TestTheMostNegativeNumbersDoNotWrapAround(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("RPUSH q a b a", "3")
	h.Expect("LPOS q a RANK -9223372036854775808", "nil")
	h.Expect("LINDEX q -9223372036854775808", "nil")
	h.Expect("LRANGE q -9223372036854775808 9223372036854775807", `["a" "b" "a"]`)
	h.Expect("LREM q -9223372036854775808 a", "2")
}
