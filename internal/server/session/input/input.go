// Package input cuts a client's bytes into commands.
//
// The client's loop owns its Reader and the Pool. A command points into the connection's
// buffer, so it is borrowed until the next one is parsed.
package input

import (
	"bytes"

	"warmfront/internal/config"
	"warmfront/internal/net/resp"
)

// MaxBulk is the longest string that a server takes or builds. Whatever
// proto-max-bulk-len says, it must fit the 32-bit lengths of the engine's entries.
func MaxBulk(settings *config.Settings) int64 {
	const ceiling = 4095 << 20
	return min(settings.ProtoMaxBulkLen, ceiling)
}

// Limits returns the bounds on a request from a client that has logged in.
func Limits(settings *config.Settings) resp.Limits {
	return resp.Limits{MaxBulk: MaxBulk(settings), MaxArgs: settings.MaxArguments, MaxInline: settings.MaxInlineLength}
}

// IsHTTP recognises what a web page can make a browser send to this port.
func IsHTTP(name []byte) bool {
	return bytes.EqualFold(name, []byte("post")) || bytes.EqualFold(name, []byte("host:"))
}

// Reader is one client's place in its input.
type Reader struct {
	parser    resp.Parser
	unparsed  []byte // during a batch, the input after the current command
	arrivedAt int64
}

// NoteArrival records that input came at a reactor time.
func (r *Reader) NoteArrival(now int64) { r.arrivedAt = now }

// ArrivedAt returns the reactor time of the last input.
func (r *Reader) ArrivedAt() int64 { return r.arrivedAt }

// Next parses the request at the start of in, and returns its length, or 0 if it is
// not complete.
func (r *Reader) Next(in []byte, limits *resp.Limits, cmd *resp.Command) (n int, err error) {
	n, err = r.parser.Parse(in, limits, cmd)
	r.unparsed = in[n:]
	return
}

// EndBatch lets go of the input.
func (r *Reader) EndBatch() { r.unparsed = nil }

// Upcoming appends to into, up to its capacity, the first argument of each
// complete request that follows the current one in this batch.
func (r *Reader) Upcoming(pool *Pool, into [][]byte) [][]byte {
	var parser resp.Parser
	cmd := pool.Take()
	for rest := r.unparsed; len(into) < cap(into) && len(rest) > 0 && rest[0] == resp.KindArray; {
		n, _ := parser.Parse(rest, &resp.Limits{}, cmd) // an error is reported when its turn comes
		if n == 0 || len(cmd.Args) == 0 {
			break
		}
		into, rest = append(into, cmd.Args[min(1, len(cmd.Args)-1)]), rest[n:]
	}
	pool.Return(cmd)
	return into
}

// Pool is one loop's spare commands. There can be several, since a busy script lets
// other clients in.
type Pool struct{ spare []*resp.Command }

// Take returns a command to parse into.
func (p *Pool) Take() *resp.Command {
	last := len(p.spare) - 1
	if last < 0 {
		return new(resp.Command)
	}
	cmd := p.spare[last]
	p.spare[last], p.spare = nil, p.spare[:last]
	return cmd
}

// Return keeps a command for reuse, without the input that it points into.
func (p *Pool) Return(cmd *resp.Command) {
	cmd.Release()
	p.spare = append(p.spare, cmd)
}
