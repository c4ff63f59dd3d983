// Package scripting implements EVAL, FCALL, SCRIPT and FUNCTION on package lua: the
// script cache, the function libraries, and the rules for what a script may do.
//
// A Runtime belongs to the goroutine that runs the engine. Only AnswerBusy and
// Abort may be called from others. Arguments are borrowed for the length of a call.
package scripting

import (
	"log/slog"
	"sync/atomic"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// Hooks connect scripts to the server. Any may be nil. They are called on the
// script's goroutine, in the middle of an engine call.
type Hooks struct {
	// Log receives redis.log and the notice that a script is slow.
	Log *slog.Logger
	// WhileBusy is called about every millisecond once a script has run for
	// busy-reply-threshold, so that the caller's event loop can serve its other
	// clients through AnswerBusy. It must not call the engine.
	WhileBusy func()
	// Permitted answers redis.acl_check_cmd. Commands that a script really runs are
	// checked by core.Hooks.AdmitNested.
	Permitted func(client *core.Client, spec *command.Spec, args [][]byte) bool
	// Stale reports whether this is a replica that has lost its primary and is set
	// not to serve stale data.
	Stale func() bool
	// Answer runs a script's command that the server answers rather than the engine,
	// such as INFO or PUBSUB. It reports false, writing nothing, if it cannot.
	Answer func(client *core.Client, spec *command.Spec, args [][]byte, out *resp.Writer) bool
}

// Runtime is the scripting state of one engine. Its interpreters are made on first use.
type Runtime struct {
	Hooks Hooks

	level     dialect.Level
	cache     cache
	libraries libraries
	run       run

	slow    atomic.Pointer[slowScript] // set while a script is past the threshold
	aborted atomic.Bool
}

// Register adds the scripting commands to an engine.
func Register(registry *core.Registry, level dialect.Level) *Runtime {
	r := &Runtime{level: level}
	r.run.runtime, r.libraries.host = r, &r.run
	registry.SetFunctions(&r.libraries)
	registry.Handle(command.Eval, r.eval)
	registry.Handle(command.EvalRO, r.eval)
	registry.Handle(command.EvalSHA, r.evalSHA)
	registry.Handle(command.EvalSHARO, r.evalSHA)
	registry.Handle(command.ScriptLoad, r.scriptLoad)
	registry.Handle(command.ScriptExists, r.scriptExists)
	registry.Handle(command.ScriptFlush, r.scriptFlush)
	registry.Handle(command.ScriptDebug, scriptDebug)
	registry.Handle(command.ScriptKill, nothingToKill)
	registry.Handle(command.FCall, r.functionCall)
	registry.Handle(command.FCallRO, r.functionCall)
	registry.Handle(command.FunctionLoad, r.functionLoad)
	registry.Handle(command.FunctionDelete, r.functionDelete)
	registry.Handle(command.FunctionFlush, r.functionFlush)
	registry.Handle(command.FunctionList, r.functionList)
	registry.Handle(command.FunctionStats, r.functionStats)
	registry.Handle(command.FunctionDump, r.functionDump)
	registry.Handle(command.FunctionRestore, r.functionRestore)
	registry.Handle(command.FunctionKill, nothingToKill)
	return r
}

// Counts are the figures that INFO and FUNCTION STATS show.
type Counts struct {
	Scripts, Libraries, Functions int
	ScriptBytes                   int // of the cached scripts' source
}

// Counts returns how much code is loaded.
func (r *Runtime) Counts() Counts {
	return Counts{len(r.cache.scripts), len(r.libraries.byName), len(r.libraries.functions), r.cache.sourceBytes}
}
