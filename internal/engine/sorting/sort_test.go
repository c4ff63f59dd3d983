package sorting_test

import (
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
)

func TestPatternsReachStringsAndHashFields(t *testing.T) {
	h := enginetest.New(t)
	h.Do("RPUSH ids 1 2 3")
	h.Do("MSET weight:1 30 weight:2 10")
	h.Do("HSET user:2 name two")
	h.Expect("SORT ids BY weight:* GET # GET user:*->name", `["3" nil "2" "two" "1" nil]`)
	h.Expect("SORT ids BY weight:* DESC LIMIT 1 2 GET user:*->name STORE out", "2")
	h.Expect("LRANGE out 0 -1", `["two" ""]`)
}

func TestAStoredSortDoesNotDependOnTheOrderOfASet(t *testing.T) {
	for _, members := range []string{"c a b", "b c a"} {
		for _, by := range []string{"nosort", "missing:* ALPHA"} {
			h := enginetest.New(t)
			h.Do("SADD s " + members)
			h.Expect("SORT s BY "+by+" STORE out", "3")
			h.Expect("LRANGE out 0 -1", `["a" "b" "c"]`)
		}
	}
}

func TestPatternsCannotMultiplyDataWithoutBound(t *testing.T) {
	h := enginetest.New(t)
	h.Configure(func(o *core.Options) { o.MaxReply = 1000 })
	h.Do("RPUSH ids" + strings.Repeat(" 1", 600))
	h.Do("SET v1 value")
	h.Do("SET out kept")
	h.Expect("SORT ids GET v*", "-"+string(core.ErrReplyTooLarge))
	h.Expect("SORT ids GET v* STORE out", "-"+string(core.ErrReplyTooLarge))
	h.Expect("GET out", `"kept"`)
	h.Expect("SORT ids STORE out", "600")
}
