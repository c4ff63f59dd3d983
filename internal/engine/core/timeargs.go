package core

import (
	"math"

	"warmfront/internal/command/num"
)

const millisPerSecond = 1000

// TimeUnit says how a command states a time.
type TimeUnit struct {
	Seconds  bool // rather than milliseconds
	Relative bool // to now, rather than to the Unix epoch
}

// DeadlineFrom converts a stated time to Unix milliseconds.
func (c *Call) DeadlineFrom(amount int64, unit TimeUnit) (int64, error) {
	fits := true
	if unit.Seconds {
		fits = amount <= math.MaxInt64/millisPerSecond && amount >= math.MinInt64/millisPerSecond
		amount *= millisPerSecond
	}
	if fits && unit.Relative {
		amount, fits = num.Add(amount, c.Now())
	}
	if !fits {
		return 0, c.ExpireTimeError()
	}
	return amount, nil
}

// ExpireTimeError is the error for a time to live that is out of range.
func (c *Call) ExpireTimeError() error {
	return Error("ERR invalid expire time in '" + c.Spec.Name + "' command")
}

const (
	errNegativeTimeout Error = "ERR timeout is negative"
	errTimeoutRange    Error = "ERR timeout is out of range"
)

// TimeoutSeconds parses a timeout in decimal seconds into a deadline; 0 gives NoDeadline.
func (c *Call) TimeoutSeconds(arg []byte) (int64, error) {
	seconds, ok := num.ParseExtended(arg)
	if !ok {
		return 0, Error("ERR timeout is not a float or out of range")
	}
	millis, ok := seconds.Scale(millisPerSecond)
	if !ok && seconds.Sign() > 0 && c.Level().RevisedErrors() {
		return 0, errTimeoutRange
	} else if !ok {
		return 0, errNegativeTimeout
	}
	if millis == 0 && seconds.Sign() > 0 {
		millis = 1
	}
	return c.deadlineAfter(millis)
}

// TimeoutMillis parses a timeout in whole milliseconds into a deadline; 0 gives NoDeadline.
func (c *Call) TimeoutMillis(arg []byte) (int64, error) {
	millis, ok := num.ParseInt(arg)
	if !ok {
		return 0, Error("ERR timeout is not an integer or out of range")
	}
	return c.deadlineAfter(millis)
}

func (c *Call) deadlineAfter(millis int64) (int64, error) {
	deadline, ok := num.Add(c.Now(), millis)
	switch {
	case millis < 0:
		return 0, errNegativeTimeout
	case millis == 0:
		return NoDeadline, nil
	case !ok:
		return 0, errTimeoutRange
	}
	return deadline, nil
}
