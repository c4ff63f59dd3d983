// Package stats counts what a server's clients do: calls, errors and traffic.
//
// Each event loop owns one Stats and one Meter, so counting takes no lock. A Totals
// is handed from loop to loop to add them up.
package stats

import (
	"bytes"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/histogram"
)

const (
	// maxErrorCodes bounds the error counters, since scripts can invent codes.
	maxErrorCodes = 128
	maxCodeLength = 32
)

// Stats is the counters of one event loop.
type Stats struct {
	Connections, RejectedConnections uint64
	EvictedClients                   uint64 // closed to keep within buffer-budget
	BytesIn, BytesOut                uint64
	ErrorReplies                     uint64
	Errors                           map[string]uint64 // by code
	Commands                         [command.Count]CommandStats
}

// CommandStats is the counters of one command.
type CommandStats struct {
	Calls, Failed, Rejected uint64
	Latency                 histogram.Durations
}

// CountCall counts a command that has run for elapsed nanoseconds.
func (s *Stats) CountCall(spec *command.Spec, reply []byte, elapsed int64) {
	counters := &s.Commands[spec.ID]
	counters.Calls++
	counters.Latency.Add(time.Duration(elapsed))
	if resp.IsError(reply) {
		counters.Failed++
		s.CountError(reply[1:])
	}
}

// CountError counts an error reply by the code that its text starts with.
func (s *Stats) CountError(text []byte) {
	s.ErrorReplies++
	code := "ERR"
	if end := bytes.IndexAny(text[:min(len(text), maxCodeLength)], " \r"); end > 0 {
		code = string(text[:end])
	}
	if s.Errors == nil {
		s.Errors = make(map[string]uint64)
	}
	if _, known := s.Errors[code]; known || len(s.Errors) < maxErrorCodes {
		s.Errors[code]++
	}
}

// CountNested counts a command of a script. Its time is the script's.
func (s *Stats) CountNested(spec *command.Spec, failed bool) {
	counters := &s.Commands[spec.ID]
	counters.Calls++
	counters.Latency.Add(0)
	if failed {
		counters.Failed++
	}
}

// Calls counts the commands run, of all kinds.
func (s *Stats) Calls() (calls uint64) {
	for id := range command.Count {
		calls += s.Commands[id].Calls
	}
	return calls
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
