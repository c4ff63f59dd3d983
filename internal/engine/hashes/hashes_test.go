package hashes_test

import (
	"strings"
	"testing"

	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
)

func TestAHashBecomesATablePastEitherThreshold(t *testing.T) {
	for _, excess := range []string{"c 3", "a " + strings.Repeat("v", 65)} {
		h := enginetest.New(t)
		h.Configure(func(o *core.Options) { o.HashMaxListpackEntries = 2 })
		h.Expect("HSET h a "+strings.Repeat("v", 64)+" b 2", "2")
		h.Expect("OBJECT ENCODING h", `"listpack"`)
		h.Do("HSET h " + excess)
		h.Expect("HDEL h a", "1")
		h.Expect("OBJECT ENCODING h", `"hashtable"`)
		h.Expect("HINCRBY h b 1", "3")
	}
}

func TestAFloatIncrementIsPropagatedAsItsResult(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("HINCRBYFLOAT h f 0.1", `"0.1"`)
	h.Expect("HINCRBYFLOAT h f 0.2", `"0.3"`)
	h.ExpectEffects("HSET h f 0.1", "HSET h f 0.3")
}

func TestARefusedIncrementChangesNothing(t *testing.T) {
	h := enginetest.New(t)
	h.Expect("HINCRBYFLOAT h f inf", "-ERR value is NaN or Infinity")
	h.Expect("EXISTS h", "0")
	h.Expect("HSET h top 9223372036854775807 text 01", "2")
	h.Expect("HINCRBY h top 1", "-ERR increment or decrement would overflow")
	h.Expect("HINCRBY h text 1", "-ERR hash value is not an integer")
	h.Expect("HVALS h", `["9223372036854775807" "01"]`)
}
