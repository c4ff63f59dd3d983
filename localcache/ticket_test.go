package localcache_test

import (
	"strings"
	"testing"
	"time"
)

func TestAnUnannouncedWriteVoidsACopyMadeWhileItWasUnderWay(t *testing.T) {
	for _, memoryAtFirst := range []string{"1mb", "0"} {
		b := newBench(t, 1, "--hot-memory", memoryAtFirst)
		b.direct("SET k old")
		writer := b.loops[0].connect()
		b.loops[0].shared[0].up.last = b.now + int64(time.Second) // it is slow to reach the shard
		write := writer.start(&operation{args: strings.Fields("SET k new"), unannounced: true})
		b.set("hot-memory", "1mb")
		b.heat("GET k")
		b.expect("GET k", `"old"`, fromCopy)
		write.await()
		b.expect("GET k", `"new"`, fromCopy)
	}
}
