package backend

import (
	"math"
	"strings"
	"time"

	"warmfront/internal/command/num"
)

// This file has what the node's own commands share in reading their arguments.

const (
	errSyntax     = "ERR syntax error"
	errNotInteger = "ERR value is not an integer or out of range"
)

// longestWait keeps a distant deadline from overflowing a timer.
const longestWait = 100 * 365 * 24 * time.Hour

func boundedMillis(millis int64) time.Duration {
	return time.Duration(min(millis, longestWait.Milliseconds())) * time.Millisecond
}

func lowered(arg []byte) string { return strings.ToLower(string(arg)) }

func parsePort(arg []byte) (int, bool) {
	port, ok := num.ParseInt(arg)
	return int(port), ok && port >= 0 && port <= math.MaxUint16
}
