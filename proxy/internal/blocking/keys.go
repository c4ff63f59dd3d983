package blocking

import (
	"bytes"
	"strconv"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/net/link"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/session"
	"warmfront/proxy/internal/deliver"
	"warmfront/proxy/internal/request"
	"warmfront/router"
)

// blockedCommand is one that waits for keys. It is a deliver.Blocker.
type blockedCommand struct {
	client  *Client
	request *request.Request
	sent    *deliver.Blocked // the last time
	args    [][]byte         // see arguments
	since   int64            // when its timeout began

	interrupted, withError bool
	displaced              bool                 // it is being withdrawn, to be sent again
	wake                   func(failure string) // nil unless it waits at the gate
}

// MayBlock reports whether a RouteBlocking command has asked to wait.
func MayBlock(spec *command.Spec, args [][]byte) bool {
	return spec.ID != command.XRead && spec.ID != command.XReadGroup || blockOption(args) > 0
}

// blockOption returns where a stream read has the word BLOCK, or 0.
func blockOption(args [][]byte) int {
	for i := 1; i < len(args) && !command.IsWord(args[i], "streams"); i++ {
		if command.IsWord(args[i], "block") {
			return i
		} else if command.IsWord(args[i], "group") {
			i += 2
		}
	}
	return 0
}

// Run serves a command that may block, whose keys are on a shard. It returns false to be
// offered the command again.
func (c *Client) Run(shard *router.Shard, spec *command.Spec, cmd *resp.Command) bool {
	if !c.conn.AwaitAnswers() {
		return false
	}
	b := &blockedCommand{client: c, request: c.requests.Begin(shard, spec, cmd.Args), since: c.loop.loop.Time()}
	c.loop.onKeys[b] = struct{}{}
	c.block(b)
	b.send(shard, cmd.Raw)
	return true
}

func (b *blockedCommand) send(shard *router.Shard, raw []byte) {
	b.client.shards.Block(shard, raw, b.request.Writes(), b)
}

func (b *blockedCommand) Sent(attempt *deliver.Blocked) { b.sent = attempt }

func (b *blockedCommand) Again() []byte {
	if b.interrupted || b.shortenTimeout() == 0 {
		b.finish(b.interruption())
		return nil
	}
	b.displaced = false
	return resp.AppendCommand(nil, b.arguments()...)
}

func (b *blockedCommand) Receive(frame []byte) {
	if b.interrupted && link.Failed(frame) {
		frame = b.interruption()
	}
	if b.wasWithdrawn(frame) {
		b.resume("")
	} else {
		b.finish(frame)
	}
}

func (b *blockedCommand) finish(frame []byte) {
	c := b.client
	if c.conn.Closed() {
		c.putBack(b.request.Spec(), b.arguments(), frame)
	}
	b.request.Receive(frame)
	delete(c.loop.onKeys, b)
	c.unblock()
}

func (b *blockedCommand) fail(text string) {
	var out resp.Writer
	out.Error(text)
	b.finish(out.Buf)
}

func (b *blockedCommand) interrupt(withError bool) {
	if !b.interrupted {
		b.interrupted, b.withError = true, withError
		if b.sent.End(withError); b.wake != nil {
			b.wake("")
		}
	}
}

// interruption is the reply to a command that was ended by closing its link.
func (b *blockedCommand) interruption() []byte {
	out := resp.Writer{RESP3: b.client.shards.State().RESP3}
	if b.withError {
		out.Error(session.UnblockedError)
	} else {
		out.NullArray()
	}
	return out.Buf
}

// arguments returns those of the command as it was last sent.
func (b *blockedCommand) arguments() [][]byte {
	if b.args == nil {
		b.args = resp.Arguments(bytes.Clone(b.request.Command()))
	}
	return b.args
}

// shortenTimeout takes the time waited so far off the command's timeout, and
// returns what is left, up to an hour.
func (b *blockedCommand) shortenTimeout() time.Duration {
	const least, most = 2 * time.Millisecond, time.Hour // less could be rounded to 0, which is for ever
	args, now := b.arguments(), b.client.loop.loop.Time()
	waited := time.Duration(now - b.since)
	at, unit, decimals := len(args)-1, time.Second, 3
	switch b.request.Spec().ID {
	case command.Learnt:
		return most // which argument is the timeout is not known
	case command.BLMPop, command.BZMPop:
		at = 1
	case command.XRead, command.XReadGroup:
		at, unit, decimals = blockOption(args)+1, time.Millisecond, 0
	default:
	}
	if at >= len(args) {
		return most // the shard will say what is wrong
	}
	timeout, err := strconv.ParseFloat(string(args[at]), 64)
	if err != nil || timeout <= 0 {
		return most
	}
	left := timeout - float64(waited)/float64(unit)
	b.since, args[at] = now, strconv.AppendFloat(nil, left, 'f', decimals, 64)
	if left *= float64(unit); left >= float64(least) {
		return time.Duration(min(left, float64(most)))
	}
	return 0
}
