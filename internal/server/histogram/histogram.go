// Package histogram counts durations in buckets that double in width.
//
// A Durations belongs to one goroutine; others work on copies.
package histogram

import (
	"math/bits"
	"time"
)

// Buckets is the number of buckets. The last has no upper bound.
const Buckets = 26

// Durations is a histogram. The zero value is empty.
type Durations struct {
	Sum    time.Duration
	Counts [Buckets]uint64
}

// Bound returns the duration that everything in a bucket is below: 2^bucket µs.
func Bound(bucket int) time.Duration { return time.Microsecond << bucket }

// Add counts one duration, which must not be negative.
func (h *Durations) Add(d time.Duration) {
	h.Sum += d
	h.Counts[min(bits.Len64(uint64(d)/uint64(time.Microsecond)), Buckets-1)]++
}

// Merge adds the counts of other.
func (h *Durations) Merge(other *Durations) {
	h.Sum += other.Sum
	for i, count := range other.Counts {
		h.Counts[i] += count
	}
}

// Count returns the number of durations added.
func (h *Durations) Count() (total uint64) {
	for _, count := range h.Counts {
		total += count
	}
	return total
}
