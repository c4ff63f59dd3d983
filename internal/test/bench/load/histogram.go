package load

import (
	"math"
	"math/bits"
	"time"
)

// precisionBits gives each power of two 128 buckets, an error under 1%.
const precisionBits = 7

// Histogram counts durations. The zero value is empty.
type Histogram struct {
	buckets [(64 - precisionBits) << precisionBits]uint32
	count   int
	longest time.Duration
}

// Add records one duration.
func (h *Histogram) Add(d time.Duration) {
	value := uint64(max(d, 0))
	shift := max(bits.Len64(value)-precisionBits-1, 0)
	h.buckets[shift<<precisionBits+int(value>>shift)]++
	h.count++
	h.longest = max(h.longest, d)
}

// Max is the longest duration recorded.
func (h *Histogram) Max() time.Duration { return h.longest }

// Quantile is the duration that the given share of the records do not exceed.
func (h *Histogram) Quantile(share float64) time.Duration {
	rank := int(math.Ceil(share * float64(h.count)))
	for index, count := range h.buckets[:] {
		if rank -= int(count); rank <= 0 && count > 0 {
			shift := max(index>>precisionBits-1, 0)
			low := int64(index-shift<<precisionBits) << shift
			return min(time.Duration(low+int64(1)<<shift/2), h.longest)
		}
	}
	return 0
}
