// Package waitaof reads the arguments of WAITAOF, for a storage node and a proxy alike.
//
// It has no state, and keeps no argument.
package waitaof

import (
	"math"
	"time"

	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
)

// longest keeps a distant deadline from overflowing a timer.
const longest = 100 * 365 * 24 * time.Hour

// Request is how many synced logs to wait for, and how long. A zero Timeout is no limit.
type Request struct {
	Local, Replicas int64
	Timeout         time.Duration
}

// Parse reads a command of the right arity, or gives the error reply that refuses it.
func Parse(args [][]byte) (request Request, refusal string) {
	local, localOK := num.ParseInt(args[1])
	replicas, replicasOK := num.ParseInt(args[2])
	millis, millisOK := num.ParseInt(args[3])
	switch {
	case !localOK:
		refusal = "ERR value is not an integer or out of range"
	case local < 0 || local > 1:
		refusal = "ERR value is out of range, value must between 0 and 1"
	case !replicasOK || replicas < 0:
		refusal = "ERR value is out of range, must be positive"
	case !millisOK:
		refusal = "ERR timeout is not an integer or out of range"
	case millis < 0:
		refusal = "ERR timeout is negative"
	case millis > math.MaxInt64-time.Now().UnixMilli():
		refusal = "ERR timeout is out of range"
	}
	return Request{local, replicas, time.Duration(min(millis, longest.Milliseconds())) * time.Millisecond}, refusal
}

// WriteReply writes the counts of synced logs.
func WriteReply(out *resp.Writer, local, replicas int64) {
	out.Array(2)
	out.Int(local)
	out.Int(replicas)
}
