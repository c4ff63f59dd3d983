package zsets_test

import (
	"testing"

	"warmfront/internal/engine/enginetest"
)

func TestBlockedPopsArePropagatedAsPlainOnes(t *testing.T) {
	h := enginetest.New(t)
	first, second := h.Connect(), h.Connect()
	second.RESP3 = true
	first.Expect("BZPOPMAX other z 0", enginetest.Blocked)
	second.Expect("BZMPOP 0 1 z MIN COUNT 9", enginetest.Blocked)
	h.Expect("ZADD z 1 a 2 b 3 c", "3")
	first.ExpectLate(`["z" "c" "3"]`)
	second.ExpectLate(`["z" [["a" ,1] ["b" ,2]]]`)
	h.ExpectEffects("ZADD z 1 a 2 b 3 c", "ZPOPMAX z", "ZPOPMIN z 2")
}

func TestAPushOfAnotherTypeDoesNotWakeAPop(t *testing.T) {
	h := enginetest.New(t)
	waiter := h.Connect()
	waiter.Expect("BZPOPMIN z 0", enginetest.Blocked)
	h.Expect("LPUSH z a", "1")
	waiter.ExpectLate(enginetest.Blocked)
}

func TestARefusedAdditionChangesNothing(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("ZADD z 1 a nan b", "-ERR value is not a valid float")
	h.Expect("ZADD z XX 1 a", "0")
	h.Expect("EXISTS z", "0")
	h.Expect("ZADD z inf a", "1")
	h.Expect("ZINCRBY z -inf a", "-ERR resulting score is not a number (NaN)")
	h.Expect("ZADD z GT INCR -1 a", "nil")
	h.Expect("ZSCORE z a", `"inf"`)
	h.ExpectEffects("ZADD z inf a")
}
