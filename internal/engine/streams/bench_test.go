package streams_test

import (
	"strings"
	"testing"

	"warmfront/internal/engine"
	"warmfront/internal/engine/core"
	"warmfront/internal/engine/enginetest"
	"warmfront/internal/net/resp"
)

// adder returns a function that runs one XADD, with a clock that ticks now and then.
func adder(line string) func() {
	e := engine.New(core.DefaultOptions())
	spec, cmd := enginetest.Command(strings.Fields(line)...)
	var client core.Client
	var out resp.Writer
	var added int64
	return func() {
		added++
		e.SetTime(enginetest.Start + added/500)
		out.Buf = out.Buf[:0]
		e.Exec(&client, spec, cmd, &out)
	}
}

func TestAddAllocatesOnlyForNewNodes(t *testing.T) {
	// The average is rounded down, and a node takes a hundred entries.
	if allocations := testing.AllocsPerRun(1000, adder("XADD s MAXLEN 300 * sensor 17 reading warm")); allocations != 0 {
		t.Fatalf("XADD allocates %v times", allocations)
	}
}

func BenchmarkAdd(b *testing.B) {
	add := adder("XADD s MAXLEN ~ 100000 * sensor 17 reading warm")
	for b.Loop() {
		add()
	}
}
