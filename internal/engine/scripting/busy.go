package scripting

import (
	"errors"
	"sync/atomic"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/engine/core"
	"warmfront/internal/net/resp"
)

// yieldInterval is how often a slow script calls Hooks.WhileBusy.
const yieldInterval = time.Millisecond

var (
	errKilled  = errors.New("Script killed by user with SCRIPT KILL...")
	errAborted = errors.New("Script stopped because the server is shutting down")
)

// The states of a slowScript. A kill and a first write race for the one way out of
// killable, so a script that is reported killed has changed nothing.
const (
	killable int32 = iota
	unkillable
	killed
)

// slowScript is what other goroutines see of a script that has passed
// busy-reply-threshold. Only its state changes.
type slowScript struct {
	state      atomic.Int32
	name       string
	command    []string
	isFunction bool
	started    time.Time
	counts     Counts
}

// beginWrite makes the script unkillable, or reports false if it was killed first.
func (s *slowScript) beginWrite() bool {
	s.state.CompareAndSwap(killable, unkillable)
	return s.state.Load() == unkillable
}

// Poll is called by the interpreter as the script works.
func (r *run) Poll() error {
	if r.runtime.aborted.Load() {
		return errAborted
	}
	now := time.Now()
	if r.slow == nil {
		if threshold := r.call.Options().BusyReplyThreshold; threshold <= 0 || now.Sub(r.started) < threshold {
			return nil
		}
		r.becomeSlow()
	}
	if yield := r.runtime.Hooks.WhileBusy; yield != nil && now.Sub(r.lastYield) >= yieldInterval {
		yield()
		r.lastYield = time.Now()
	}
	if r.slow.state.Load() == killed {
		return errKilled
	}
	return nil
}

func (r *run) becomeSlow() {
	r.slow = &slowScript{
		name: r.script.Name, started: r.started, counts: r.runtime.Counts(),
		isFunction: r.call.Spec.ID == command.FCall || r.call.Spec.ID == command.FCallRO,
	}
	if r.slow.isFunction {
		for _, arg := range r.call.Args {
			r.slow.command = append(r.slow.command, string(arg))
		}
	}
	if r.wrote {
		r.slow.state.Store(unkillable)
	}
	if log := r.runtime.Hooks.Log; log != nil {
		log.Warn("slow script; other clients get BUSY until it ends or is killed", "script", r.script.Name, "killable", !r.wrote)
	}
	r.runtime.slow.Store(r.slow)
}

// AnswerBusy answers a command in the engine's place once a script has passed
// busy-reply-threshold: it carries out SCRIPT KILL, FUNCTION KILL and FUNCTION STATS, and
// refuses any other with BUSY. It reports false, writing nothing, if no such script runs.
// Any goroutine may call it.
func (r *Runtime) AnswerBusy(spec *command.Spec, out *resp.Writer) bool {
	script := r.slow.Load()
	switch {
	case script == nil:
		return false
	case spec.ID == command.FunctionStats && script.isFunction:
		writeStats(out, script, script.counts)
	case spec.ID == command.ScriptKill || spec.ID == command.FunctionKill:
		script.kill(spec.ID == command.FunctionKill, out)
	default:
		out.Error(script.busyError())
	}
	return true
}

// Abort ends the running script, even after a write, and every later one that runs
// for more than a moment. It is for a server that exits without saving, and that
// must drop the effects of the half-finished script. Any goroutine may call it.
func (r *Runtime) Abort() { r.aborted.Store(true) }

func (s *slowScript) busyError() string {
	remedy := "SCRIPT KILL"
	if s.isFunction {
		remedy = "FUNCTION KILL"
	}
	return "BUSY Redis is busy running a script. You can only call " + remedy + " or SHUTDOWN NOSAVE."
}

func (s *slowScript) kill(asFunction bool, out *resp.Writer) {
	if asFunction == s.isFunction {
		s.state.CompareAndSwap(killable, killed)
	}
	switch {
	case s.state.Load() == unkillable:
		out.Error("UNKILLABLE Sorry the script already executed write commands against the dataset. " +
			"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command.")
	case s.state.Load() == killed && asFunction == s.isFunction:
		out.OK()
	default:
		out.Error(s.busyError())
	}
}

// nothingToKill is a KILL that reached the engine, which means that no script is running.
func nothingToKill(*core.Call) error {
	return core.Error("NOTBUSY No scripts in execution right now.")
}
