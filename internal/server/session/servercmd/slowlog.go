package servercmd

import (
	"math"

	"warmfront/internal/command/num"
	"warmfront/internal/server/session/handler"
	"warmfront/internal/server/slowlog"
)

// SlowLog answers SLOWLOG.
type SlowLog struct{ Log *slowlog.Log }

// Get answers SLOWLOG GET.
func (s SlowLog) Get(c handler.Caller, args [][]byte) handler.Failure {
	const defaultCount, fields = 10, 6
	count := defaultCount
	if len(args) > 3 {
		return handler.SubcommandSyntax(args)
	}
	if len(args) == 3 {
		asked, ok := num.ParseInt(args[2])
		if !ok || asked < -1 {
			return "ERR count should be greater than or equal to -1"
		}
		if count = int(asked); asked == -1 {
			count = math.MaxInt
		}
	}
	entries, w := s.Log.Newest(count), c.Out()
	w.Array(len(entries))
	for _, entry := range entries {
		w.Array(fields)
		w.Int(entry.ID)
		w.Int(entry.Time.Unix())
		w.Int(entry.Duration.Microseconds())
		w.Strings(entry.Args...)
		w.BulkString(entry.ClientAddr)
		w.BulkString(entry.ClientName)
	}
	return ""
}

// Len answers SLOWLOG LEN.
func (s SlowLog) Len(c handler.Caller, _ [][]byte) handler.Failure {
	return handler.Int(c, int64(s.Log.Len()))
}

// Reset answers SLOWLOG RESET.
func (s SlowLog) Reset(c handler.Caller, _ [][]byte) handler.Failure {
	s.Log.Reset()
	return handler.OK(c)
}
