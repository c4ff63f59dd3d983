package session

import (
	"time"

	"warmfront/internal/command"
)

// Totals is the counters of all workers together, and a census of the clients.
type Totals struct {
	Stats
	Rates
	Clients, Blocked            int
	BufferedBytes               int64
	LargestInput, LargestOutput int
}

// Rates are per second, over the last second.
type Rates struct{ CallRate, InRate, OutRate float64 }

// meter turns one worker's counters into rates.
type meter struct {
	Rates
	at                       int64 // reactor time of the last reading
	calls, bytesIn, bytesOut uint64
}

func (m *meter) read(stats *Stats, now int64) {
	last := *m
	*m = meter{at: now, calls: stats.Calls(), bytesIn: stats.BytesIn, bytesOut: stats.BytesOut}
	if seconds := time.Duration(now - last.at).Seconds(); last.at != 0 {
		m.Rates = Rates{
			CallRate: float64(m.calls-last.calls) / seconds,
			InRate:   float64(m.bytesIn-last.bytesIn) / seconds,
			OutRate:  float64(m.bytesOut-last.bytesOut) / seconds,
		}
	}
}

// Calls counts the commands run, of all kinds.
func (s *Stats) Calls() (calls uint64) {
	for id := range command.Count {
		calls += s.Commands[id].Calls
	}
	return calls
}

// Totals adds up the workers and calls done, on one of their loops. It returns at once.
func (s *Server) Totals(done func(*Totals)) {
	totals := &Totals{Stats: Stats{Errors: map[string]uint64{}}}
	s.Visit(totals.add, func() { done(totals) })
}

func (t *Totals) add(w *Worker) {
	t.merge(&w.stats)
	t.CallRate += w.meter.CallRate
	t.InRate += w.meter.InRate
	t.OutRate += w.meter.OutRate
	for _, c := range w.clients {
		if c.flow.closed {
			continue
		}
		t.Clients++
		if c.flow.unblock != nil || c.pausedByCommand {
			t.Blocked++
		}
		t.BufferedBytes += c.buffered()
		t.LargestInput, t.LargestOutput = max(t.LargestInput, c.conn.Unread()), max(t.LargestOutput, c.conn.Unsent())
	}
}

func (s *Stats) merge(other *Stats) {
	s.Connections += other.Connections
	s.RejectedConnections += other.RejectedConnections
	s.EvictedClients += other.EvictedClients
	s.BytesIn += other.BytesIn
	s.BytesOut += other.BytesOut
	s.ErrorReplies += other.ErrorReplies
	for code, count := range other.Errors {
		s.Errors[code] += count
	}
	for id := range command.Count {
		sum, part := &s.Commands[id], &other.Commands[id]
		sum.Calls += part.Calls
		sum.Failed += part.Failed
		sum.Rejected += part.Rejected
		sum.Latency.Merge(&part.Latency)
	}
}
