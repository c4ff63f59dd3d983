package core

import "warmfront/internal/resp"

// Effect is one command for the append-only log and the replicas.
type Effect struct {
	DB           int
	Command      []byte // as multibulk
	ReplicasOnly bool   // a published message, which has no place in the log
}

const (
	multiCommand = "*1\r\n$5\r\nMULTI\r\n"
	execCommand  = "*1\r\n$4\r\nEXEC\r\n"
)

// effects holds back the commands of one unit of work until it is known whether
// they need a transaction around them.
type effects struct {
	pending []pendingEffect
	buffer  []byte
}

type pendingEffect struct {
	db           int
	end          int // in buffer
	replicasOnly bool
}

// Propagate sends a command to the log and the replicas in place of the running
// one, for commands that would not do the same when run again. It may be called
// several times. Without it, a command that changed something is sent as it came.
func (c *Call) Propagate(name string, args ...[]byte) {
	c.rewritten = true
	c.engine.propagate(c.db, false, name, args...)
}

// Propagating reports whether anything listens to Propagate, so that a handler
// can skip gathering its arguments.
func (c *Call) Propagating() bool { return c.engine.Hooks.Propagate != nil }

func (e *Engine) propagate(db int, replicasOnly bool, name string, args ...[]byte) {
	if e.Hooks.Propagate == nil {
		return
	}
	buffer := resp.AppendBulkString(resp.AppendArrayHeader(e.effects.buffer, 1+len(args)), name)
	for _, arg := range args {
		buffer = resp.AppendBulk(buffer, arg)
	}
	e.effects.add(db, replicasOnly, buffer)
}

func (f *effects) add(db int, replicasOnly bool, buffer []byte) {
	f.buffer = buffer
	f.pending = append(f.pending, pendingEffect{db, len(buffer), replicasOnly})
}

func (e *Engine) propagateVerbatim(c *Call) {
	if c.raw != nil && !e.atomic && len(e.effects.pending) == 0 {
		e.Hooks.Propagate(Effect{DB: c.db, Command: c.raw})
		return
	}
	e.effects.add(c.db, false, resp.AppendCommand(e.effects.buffer, c.Args...))
}

func (e *Engine) flushEffects() {
	f := &e.effects
	if len(f.pending) == 0 {
		return
	}
	wrap, replicasOnly := len(f.pending) > 1, true
	for _, effect := range f.pending {
		replicasOnly = replicasOnly && effect.replicasOnly
	}
	if wrap {
		e.emitBracket(f.pending[0].db, multiCommand, replicasOnly)
	}
	start := 0
	for _, effect := range f.pending {
		e.Hooks.Propagate(Effect{effect.db, f.buffer[start:effect.end], effect.replicasOnly})
		start = effect.end
	}
	if wrap {
		e.emitBracket(f.pending[len(f.pending)-1].db, execCommand, replicasOnly)
	}
	f.pending, f.buffer = f.pending[:0], f.buffer[:0]
	if cap(f.buffer) > maxSpareBuffer {
		*f = effects{}
	}
}

func (e *Engine) emitBracket(db int, bracket string, replicasOnly bool) {
	end := len(e.effects.buffer)
	e.effects.buffer = append(e.effects.buffer, bracket...)
	e.Hooks.Propagate(Effect{db, e.effects.buffer[end:], replicasOnly})
}
