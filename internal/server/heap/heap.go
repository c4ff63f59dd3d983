// Package heap keeps the process's resident memory close to its live data.
//
// By default Go lets the heap grow to twice the live data before it collects, and
// hands memory back slowly. For a server whose heap is mostly stored values, that
// doubles the footprint. Govern shrinks the headroom as the heap grows, and
// returns memory to the system once a burst has passed.
//
// The collector belongs to the whole process. Every decision here follows from
// process-wide measurements, so several servers in one process may each run
// Govern; any one's choice serves the others.
package heap

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

const (
	interval = 100 * time.Millisecond

	// The headroom between collections is the larger of Govern's minHeadroom and
	// minPercent of the live heap, but never above maxPercent of it.
	minPercent = 15
	maxPercent = 400

	// Memory is returned after quietChecks checks in a row each saw less than
	// quietAllocation, if at least burstSize was allocated or dropped before.
	quietChecks     = 10
	quietAllocation = 256 << 10
	burstSize       = 16 << 20
)

// Usage is the process's memory, in bytes.
type Usage struct {
	Live      int64 // reachable at the last collection
	Objects   int64 // live and not yet collected
	Resident  int64 // taken from the system and not given back
	Allocated int64 // ever
	Cycles    int64 // collections so far
}

// Measure reads the runtime's counters, without stopping the world.
func Measure() Usage {
	samples := []metrics.Sample{
		{Name: "/gc/heap/live:bytes"},
		{Name: "/memory/classes/heap/objects:bytes"},
		{Name: "/memory/classes/total:bytes"},
		{Name: "/memory/classes/heap/released:bytes"},
		{Name: "/gc/heap/allocs:bytes"},
		{Name: "/gc/cycles/total:gc-cycles"},
	}
	metrics.Read(samples)
	value := func(i int) int64 { return int64(samples[i].Value.Uint64()) }
	return Usage{Live: value(0), Objects: value(1), Resident: value(2) - value(3), Allocated: value(4), Cycles: value(5)}
}

// Release collects now and gives all free memory back to the system.
func Release() { debug.FreeOSMemory() }

// Govern tunes the collector until ctx ends. stored returns the bytes of data and
// buffers that the caller holds, so that dropping them, which allocates nothing, is noticed.
// If GOGC is set in the environment, the headroom is left as it says.
func Govern(ctx context.Context, minHeadroom int64, stored func() int64) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	ownsPercent := os.Getenv("GOGC") == ""
	var percent int
	burst := burstDetector{allocated: Measure().Allocated}
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		usage := Measure()
		if next := headroomPercent(usage.Live, minHeadroom); ownsPercent && next != percent {
			percent = next
			debug.SetGCPercent(percent)
		}
		if burst.justEnded(usage.Allocated, stored()) {
			Release()
		}
	}
}

func headroomPercent(live, minHeadroom int64) int {
	return int(min(maxPercent, max(minPercent, 100*minHeadroom/max(live, 1))))
}

// burstDetector finds the moments at which a forced collection is worth its cost.
type burstDetector struct {
	allocated, stored int64 // at the last check
	churn             int64 // bytes allocated in bursts, or dropped, since the last release
	quiet             int
}

func (b *burstDetector) justEnded(allocated, stored int64) bool {
	fresh, dropped := allocated-b.allocated, max(0, b.stored-stored)
	b.allocated, b.stored = allocated, stored
	if fresh+dropped >= quietAllocation {
		b.churn += fresh + dropped
		b.quiet = 0
		return false
	}
	if b.quiet++; b.quiet < quietChecks || b.churn < burstSize {
		return false
	}
	b.churn = 0
	return true
}
