// Package stats counts what a server's clients do: calls, errors and traffic.
//
// Each event loop owns one Stats and one Meter, so counting takes no lock. A Totals
// is handed from loop to loop to add them up.
package stats

import (
	"bytes"
	"iter"
	"maps"
	"slices"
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
	commands                         [command.Count]CommandStats
	learnt                           map[string]*learntStats // by name
}

type learntStats struct {
	spec *command.Spec
	CommandStats
}

// Of returns the counters of a command.
func (s *Stats) Of(spec *command.Spec) *CommandStats {
	if spec.ID == command.Learnt {
		return s.ofLearnt(spec)
	}
	return &s.commands[spec.ID]
}

func (s *Stats) ofLearnt(spec *command.Spec) *CommandStats {
	if s.learnt == nil {
		s.learnt = map[string]*learntStats{}
	}
	if s.learnt[spec.Name] == nil {
		s.learnt[spec.Name] = &learntStats{spec: spec}
	}
	return &s.learnt[spec.Name].CommandStats
}

// Used yields each command that has been run or rejected, with its counters.
func (s *Stats) Used() iter.Seq2[*command.Spec, *CommandStats] {
	return func(yield func(*command.Spec, *CommandStats) bool) {
		for spec := range command.All() {
			if c := &s.commands[spec.ID]; (c.Calls > 0 || c.Rejected > 0) && !yield(spec, c) {
				return
			}
		}
		for _, name := range slices.Sorted(maps.Keys(s.learnt)) {
			if l := s.learnt[name]; !yield(l.spec, &l.CommandStats) {
				return
			}
		}
	}
}

// CommandStats is the counters of one command.
type CommandStats struct {
	Calls, Failed, Rejected uint64
	Latency                 histogram.Durations
}

// CountCall counts a command that has run for elapsed nanoseconds.
func (s *Stats) CountCall(spec *command.Spec, reply []byte, elapsed int64) {
	counters := s.Of(spec)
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
	counters := s.Of(spec)
	counters.Calls++
	counters.Latency.Add(0)
	if failed {
		counters.Failed++
	}
}

// Calls counts the commands run, of all kinds.
func (s *Stats) Calls() (calls uint64) {
	for id := range command.Count {
		calls += s.commands[id].Calls
	}
	for _, counters := range s.learnt {
		calls += counters.Calls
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
	for spec, part := range other.Used() {
		sum := s.Of(spec)
		sum.Calls += part.Calls
		sum.Failed += part.Failed
		sum.Rejected += part.Rejected
		sum.Latency.Merge(&part.Latency)
	}
}
