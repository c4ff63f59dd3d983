package core

import (
	"fmt"
	"math/rand/v2"
	"runtime/debug"
	"slices"

	"warmfront/internal/command"
	"warmfront/internal/engine/keyspace"
	"warmfront/internal/net/resp"
)

// Call is one running command. A handler reads like this: parse c.Args, open
// keys, check, change, call Changed, reply. It must not keep the Call.
type Call struct {
	Args [][]byte // with the command's name first
	Out  *resp.Writer
	Spec *command.Spec

	engine *Engine
	client *Client
	db     int
	table  *keyspace.Table
	raw    []byte // Args as multibulk, if at hand
	start  int    // where the reply begins in Out.Buf

	opened   []opened
	lent     []*spare
	digits   []byte // backs Decimal
	readyKey []byte

	changed   bool
	rewritten bool // Propagate has replaced the command
	blocked   bool
	excluded  audience // see LimitPropagation
}

func (e *Engine) begin(client *Client, db int, spec *command.Spec, args [][]byte, out *resp.Writer) *Call {
	if e.depth == len(e.calls) {
		e.calls = append(e.calls, &Call{engine: e})
	}
	c := e.calls[e.depth]
	e.depth++
	c.Args, c.Out, c.Spec, c.client = args, out, spec, client
	c.db, c.table, c.start = db, e.table(db), len(out.Buf)
	c.changed, c.rewritten, c.blocked, c.excluded = false, false, false, 0
	return c
}

// run executes a call from begin, then commits and propagates what it did.
func (e *Engine) run(c *Call) Result {
	result := Done
	if err := e.dispatch(c); err != nil {
		c.Out.Buf = c.Out.Buf[:c.start]
		c.Out.Error(err.Error())
		result = Failed
	} else if c.blocked {
		result = Blocked
	}
	if len(c.opened) > 0 || len(c.lent) > 0 {
		c.Commit()
		c.returnSpares()
	}
	if c.changed && !c.rewritten && e.Hooks.Propagate != nil {
		e.propagateVerbatim(c)
	}
	if c.client.Tracking {
		e.reportReads(c)
	}
	// An idle Call must not hold on to a large request or a flushed table.
	c.Args, c.raw, c.table, c.readyKey, c.digits = nil, nil, nil, nil, c.digits[:0]
	e.depth--
	return result
}

func (e *Engine) dispatch(c *Call) (err error) {
	if handler := e.registry.handlers[c.Spec.ID]; handler != nil {
		if e.Hooks.Panicked != nil {
			defer c.contain(&err)
		}
		return handler(c)
	}
	if c.Spec.IsHelp() {
		c.Spec.WriteHelp(c.Out)
		return nil
	}
	return Error("ERR '" + c.Spec.Name + "' is not available here")
}

// contain stops a panic. Small values that were open keep their stored content;
// a large one stays as the handler left it.
func (c *Call) contain(err *error) {
	cause := recover()
	if cause == nil {
		return
	}
	c.opened = slices.DeleteFunc(c.opened, func(open opened) bool { return !open.entry.Exists() || !open.entry.IsObject() })
	c.lent, c.changed = nil, false
	c.engine.Hooks.Panicked(c.Spec, fmt.Sprintf("%v\n%s", cause, debug.Stack()))
	*err = Error("ERR internal error in '" + c.Spec.Name + "'; see the server's log")
}

func (e *Engine) reportReads(c *Call) {
	if e.Hooks.KeyRead == nil || !c.Spec.Is(command.FlagReadOnly) || c.Spec.Route == command.RouteScript {
		return
	}
	e.keys = c.Spec.Keys(c.Args, e.keys[:0])
	for _, key := range e.keys {
		e.Hooks.KeyRead(c.client, c.Args[key.Index])
	}
}

// WriteRefusal returns the error reply that a write would get now, or "".
func (c *Call) WriteRefusal() string {
	if c.client.Replay {
		return ""
	}
	return c.engine.writeRefusal
}

// OutOfMemory reports whether eviction failed to make room before this command.
func (c *Call) OutOfMemory() bool {
	return c.engine.eviction.stuck && c.engine.options.MaxMemory > 0 && !c.client.Replay
}

// Client returns the client that sent the command, or the script that made it.
func (c *Call) Client() *Client { return c.client }

// DB returns the number of the database that the call works in.
func (c *Call) DB() int { return c.db }

// Now returns the time in Unix milliseconds. It does not advance during a command.
func (c *Call) Now() int64 { return c.engine.now }

// Options returns the engine's settings, which a handler must not change.
func (c *Call) Options() *Options { return &c.engine.options }

// Random returns the engine's source of random numbers.
func (c *Call) Random() *rand.Rand { return c.engine.random }

// ReplyFlag writes 1 or 0, which stay integers in RESP3.
func (c *Call) ReplyFlag(yes bool) {
	if yes {
		c.Out.Int(1)
	} else {
		c.Out.Int(0)
	}
}

// CheckReply returns ErrReplyTooLarge if the reply so far, plus more bytes,
// exceeds Options.MaxReply. A handler calls it as it goes when an argument,
// rather than the stored data, decides how long the reply is.
func (c *Call) CheckReply(more int64) error {
	if more > c.engine.options.MaxReply-int64(len(c.Out.Buf)-c.start) {
		return ErrReplyTooLarge
	}
	return nil
}
