package core

import "warmfront/internal/net/resp"

// Effect is one command for the append-only log and the replicas.
type Effect struct {
	DB           int
	Command      []byte // as multibulk
	ReplicasOnly bool   // a published message, which has no place in the log
	LogOnly      bool   // kept from the replicas by a script's redis.set_repl
}

// audience is the set of receivers of an effect.
type audience uint8

const (
	theLog audience = 1 << iota
	theReplicas
	everyone = theLog | theReplicas
)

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
	db  int
	end int // in buffer
	to  audience
}

// Propagate sends a command to the log and the replicas in place of the running
// one, for commands that would not do the same when run again. It may be called
// several times. Without it, a command that changed something is sent as it came.
func (c *Call) Propagate(name string, args ...[]byte) {
	c.rewritten = true
	c.engine.propagate(c.db, c.audience(), name, args...)
}

// Propagating reports whether anything listens to Propagate, so that a handler
// can skip gathering its arguments.
func (c *Call) Propagating() bool { return c.engine.Hooks.Propagate != nil }

// LimitPropagation chooses who receives the effects of the calling script's
// further commands, until it ends. Deletions of expired keys still reach both.
func (c *Call) LimitPropagation(toLog, toReplicas bool) {
	c.excluded = 0
	if !toLog {
		c.excluded |= theLog
	}
	if !toReplicas {
		c.excluded |= theReplicas
	}
}

func (c *Call) audience() audience { return everyone &^ c.engine.calls[0].excluded }

func (e *Engine) propagate(db int, to audience, name string, args ...[]byte) {
	if e.Hooks.Propagate == nil {
		return
	}
	buffer := resp.AppendBulkString(resp.AppendArrayHeader(e.effects.buffer, 1+len(args)), name)
	for _, arg := range args {
		buffer = resp.AppendBulk(buffer, arg)
	}
	e.effects.add(db, to, buffer)
}

func (f *effects) add(db int, to audience, buffer []byte) {
	if to == 0 {
		return
	}
	f.buffer = buffer
	f.pending = append(f.pending, pendingEffect{db, len(buffer), to})
}

func (e *Engine) propagateVerbatim(c *Call) {
	if c.raw != nil && !e.atomic && len(e.effects.pending) == 0 {
		e.Hooks.Propagate(Effect{DB: c.db, Command: c.raw})
		return
	}
	e.effects.add(c.db, c.audience(), resp.AppendCommand(e.effects.buffer, c.Args...))
}

func (e *Engine) flushEffects() {
	f := &e.effects
	if len(f.pending) == 0 {
		return
	}
	wrap, to := len(f.pending) > 1, audience(0)
	for _, effect := range f.pending {
		to |= effect.to
	}
	if wrap {
		e.emitBracket(f.pending[0].db, multiCommand, to)
	}
	start := 0
	for _, effect := range f.pending {
		e.emit(effect.db, f.buffer[start:effect.end], effect.to)
		start = effect.end
	}
	if wrap {
		e.emitBracket(f.pending[len(f.pending)-1].db, execCommand, to)
	}
	f.pending, f.buffer = f.pending[:0], f.buffer[:0]
	if cap(f.buffer) > maxSpareBuffer {
		*f = effects{}
	}
}

func (e *Engine) emitBracket(db int, bracket string, to audience) {
	end := len(e.effects.buffer)
	e.effects.buffer = append(e.effects.buffer, bracket...)
	e.emit(db, e.effects.buffer[end:], to)
}

func (e *Engine) emit(db int, command []byte, to audience) {
	e.Hooks.Propagate(Effect{DB: db, Command: command, ReplicasOnly: to == theReplicas, LogOnly: to == theLog})
}
