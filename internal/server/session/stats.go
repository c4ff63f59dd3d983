package session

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

// Stats is the counters of one worker. Server.Visit reaches those of all.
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

func (s *Stats) countCall(spec *command.Spec, reply []byte, elapsed int64) {
	counters := &s.Commands[spec.ID]
	counters.Calls++
	counters.Latency.Add(time.Duration(elapsed))
	if resp.IsError(reply) {
		counters.Failed++
		s.countError(reply[1:])
	}
}

func (s *Stats) countError(text []byte) {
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

// CountNested counts a command of the script that the client is running. Its time
// is the script's.
func (c *Client) CountNested(spec *command.Spec, failed bool) {
	counters := &c.worker.stats.Commands[spec.ID]
	counters.Calls++
	counters.Latency.Add(0)
	if failed {
		counters.Failed++
	}
}
