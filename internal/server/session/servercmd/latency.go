package servercmd

import (
	"warmfront/internal/net/resp"
	"warmfront/internal/server/histogram"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/stats"
)

// Latency answers LATENCY. There is no monitor of latency spikes, so the subcommands
// that read it answer as Redis does while its own is off. HISTOGRAM is real.
type Latency struct {
	// Totals adds up the loops' counters, and calls done on any goroutine.
	Totals func(done func(*stats.Totals))
}

// Reset answers LATENCY RESET.
func (Latency) Reset(c handler.Caller, _ [][]byte) handler.Failure { return handler.Int(c, 0) }

// Graph answers LATENCY GRAPH.
func (Latency) Graph(_ handler.Caller, args [][]byte) handler.Failure {
	return handler.Failure("ERR No samples available for event '" + string(args[2]) + "'")
}

// Doctor answers LATENCY DOCTOR.
func (Latency) Doctor(c handler.Caller, _ [][]byte) handler.Failure {
	c.Out().Verbatim("Warmfront records no latency events. See LATENCY HISTOGRAM and SLOWLOG GET.\n")
	return ""
}

// Histogram answers LATENCY HISTOGRAM.
func (l Latency) Histogram(c handler.Caller, args [][]byte) handler.Failure {
	asked := map[string]bool{}
	for _, name := range args[2:] {
		asked[handler.Lower(name)] = true
	}
	everything, answer := len(args) == 2, c.AnswerLater()
	l.Totals(func(totals *stats.Totals) {
		answer(func(w *resp.Writer) {
			mark, count := w.Defer(), 0
			for spec, counters := range totals.Used() {
				if counters.Calls > 0 && (everything || asked[spec.Name] || spec.Parent != nil && asked[spec.Parent.Name]) {
					w.BulkString(spec.Name)
					writeHistogram(w, &counters.Latency)
					count++
				}
			}
			w.SetMap(mark, count)
		})
	})
	return ""
}

// writeHistogram gives, for each bucket in use, the calls that took less than its bound.
func writeHistogram(w *resp.Writer, latency *histogram.Durations) {
	w.Map(2)
	w.BulkString("calls")
	w.Int(int64(latency.Count()))
	w.BulkString("histogram_usec")
	mark, buckets, calls := w.Defer(), 0, uint64(0)
	for bucket, count := range latency.Counts {
		if count > 0 {
			calls += count
			buckets++
			w.Int(histogram.Bound(bucket).Microseconds())
			w.Int(int64(calls))
		}
	}
	w.SetMap(mark, buckets)
}

// percentile returns the bound, in microseconds, of the bucket that holds a percentile.
func percentile(latency *histogram.Durations, percent float64) int64 {
	rank, bucket := float64(latency.Count())*percent/100, 0
	for calls := latency.Counts[0]; float64(calls) < rank; calls += latency.Counts[bucket] {
		bucket++
	}
	return histogram.Bound(bucket).Microseconds()
}
