package session

import (
	"math"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/slowlog"
)

// SlowLog returns the server's log of slow commands.
func (s *Server) SlowLog() *slowlog.Log { return &s.slowLog }

func (c *Client) logSlow(spec *command.Spec, raw []byte, elapsed time.Duration) {
	if spec.Is(command.FlagSkipSlowlog) {
		return
	}
	s := c.worker.server
	addr, _ := c.addresses()
	args, count := leadingArguments(raw, slowlog.MaxArgs)
	s.slowLog.Add(slowlog.Entry{
		Time: time.Now(), Duration: elapsed, Args: slowlog.Shorten(redact(spec, args), count),
		ClientAddr: addr, ClientName: c.identity.name,
	}, s.config.Current().SlowlogMaxLen)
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

func (c *Client) slowLogGet(args [][]byte) failure {
	const defaultCount, fields = 10, 6
	count := defaultCount
	if len(args) > 3 {
		return subcommandSyntax(args)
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
	entries, w := c.worker.server.slowLog.Newest(count), c.Out()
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

func (c *Client) slowLogLen([][]byte) failure { return c.integer(int64(c.worker.server.slowLog.Len())) }

func (c *Client) slowLogReset([][]byte) failure {
	c.worker.server.slowLog.Reset()
	return c.ok()
}
