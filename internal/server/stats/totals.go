package stats

import "time"

// Totals is the counters of all event loops together, and a census of the clients.
type Totals struct {
	Stats
	Rates
	Clients, Blocked            int
	BufferedBytes               int64
	LargestInput, LargestOutput int
}

// Rates are per second, over the last second.
type Rates struct{ CallRate, InRate, OutRate float64 }

// Meter turns one loop's counters into rates.
type Meter struct {
	Rates
	at                       int64 // reactor time of the last reading
	calls, bytesIn, bytesOut uint64
}

// Read takes a reading at a reactor time.
func (m *Meter) Read(stats *Stats, now int64) {
	last := *m
	*m = Meter{at: now, calls: stats.Calls(), bytesIn: stats.BytesIn, bytesOut: stats.BytesOut}
	if seconds := time.Duration(now - last.at).Seconds(); last.at != 0 {
		m.Rates = Rates{
			CallRate: float64(m.calls-last.calls) / seconds,
			InRate:   float64(m.bytesIn-last.bytesIn) / seconds,
			OutRate:  float64(m.bytesOut-last.bytesOut) / seconds,
		}
	}
}

// NewTotals returns the totals of no loop.
func NewTotals() *Totals { return &Totals{Stats: Stats{Errors: map[string]uint64{}}} }

// AddLoop adds one loop's counters and rates.
func (t *Totals) AddLoop(counters *Stats, rates Rates) {
	t.merge(counters)
	t.CallRate += rates.CallRate
	t.InRate += rates.InRate
	t.OutRate += rates.OutRate
}

// AddClient adds one client, with the bytes that it holds in all, as input and as output.
func (t *Totals) AddClient(blocked bool, buffered int64, unread, unsent int) {
	t.Clients++
	if blocked {
		t.Blocked++
	}
	t.BufferedBytes += buffered
	t.LargestInput, t.LargestOutput = max(t.LargestInput, unread), max(t.LargestOutput, unsent)
}
