package commandlog

import (
	"math"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/slowlog"
)

// Slow decides which commands enter the slow log, and in what form.
type Slow struct {
	log       slowlog.Log
	threshold atomic.Int64 // nanoseconds
}

// Log returns the entries.
func (s *Slow) Log() *slowlog.Log { return &s.log }

// SetThreshold applies slowlog-log-slower-than. A negative one logs nothing.
func (s *Slow) SetThreshold(threshold time.Duration) {
	if threshold < 0 {
		threshold = math.MaxInt64
	}
	s.threshold.Store(int64(threshold))
}

// Reached reports whether a command that took elapsed nanoseconds is slow.
func (s *Slow) Reached(elapsed int64) bool { return elapsed >= s.threshold.Load() }

// Record completes an entry with the time and the command, and keeps the newest maxLen.
func (s *Slow) Record(entry slowlog.Entry, spec *command.Spec, raw []byte, maxLen int) {
	if spec.Is(command.FlagSkipSlowlog) {
		return
	}
	args, count := leadingArguments(raw, slowlog.MaxArgs)
	entry.Time, entry.Args = time.Now(), slowlog.Shorten(redact(spec, args), count)
	s.log.Add(entry, maxLen)
}

// leadingArguments returns at most limit arguments of a command, and how many it has.
// Parsing them all would make a command that is slow for its size much slower.
func leadingArguments(raw []byte, limit int) (args [][]byte, count int) {
	_, total, rest := resp.Header(raw)
	for range min(int(total), limit) {
		_, length, body := resp.Header(rest)
		args, rest = append(args, body[:length]), body[int(length)+len("\r\n"):]
	}
	return args, int(total)
}
