package scripting

import (
	"context"
	"log/slog"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/dialect"
	"warmfront/internal/engine/core"
	"warmfront/internal/lua"
	"warmfront/internal/net/resp"
)

// run is the script in progress, and its lua.Host.
type run struct {
	runtime *Runtime
	call    *core.Call
	script  program
	db      int // a script's SELECT does not outlive it
	wrote   bool

	started   time.Time
	lastYield time.Time
	slow      *slowScript // set once it has passed the threshold
}

func (r *Runtime) execute(c *core.Call, script program, keys, args [][]byte) error {
	if err := r.admit(c, script); err != nil {
		return err
	}
	if c.Spec.Is(command.FlagReadOnly) {
		script.flags |= lua.NoWrites
	}
	r.run = run{runtime: r, call: c, script: script, db: c.DB(), started: time.Now()}
	defer r.finish()
	script.Run(keys, args, c.Options().ScriptMaxMemory, c.Out)
	return nil
}

func (r *Runtime) finish() {
	if r.run.slow != nil {
		r.slow.Store(nil)
	}
	r.run = run{runtime: r}
}

func (r *Runtime) stale(c *core.Call) bool {
	return r.Hooks.Stale != nil && !c.Client().Replay && r.Hooks.Stale()
}

// admit refuses a script before it starts, going by what it declares.
func (r *Runtime) admit(c *core.Call, script program) error {
	switch writes := script.declared && !script.flags.Has(lua.NoWrites); {
	case writes && !script.flags.Has(lua.AllowOOM) && c.OutOfMemory():
		return core.ErrOutOfMemory
	case writes && c.WriteRefusal() != "":
		return core.Error(c.WriteRefusal())
	case !script.flags.Has(lua.AllowStale) && r.stale(c):
		return core.Error("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.")
	case writes && c.Spec.Is(command.FlagReadOnly):
		return core.Error("ERR Can not execute a script with write flag using *_ro command.")
	}
	return nil
}

// Level says which version's API scripts see.
func (r *run) Level() dialect.Level { return r.runtime.level }

// Call runs one of the script's commands.
func (r *run) Call(args [][]byte, reply *resp.Writer) {
	spec := command.Lookup(args)
	if refusal := r.refusal(spec, args); refusal != "" {
		reply.Error(string(refusal))
		return
	}
	if !r.call.Handles(spec) {
		r.call.NestedWith(r.db, spec, args, reply, func() error { return r.serverCommand(spec, args, reply) })
		return
	}
	writes := spec.Is(command.FlagWrite)
	if writes && r.slow != nil && !r.slow.beginWrite() {
		reply.Error("ERR " + errKilled.Error())
		return
	}
	if r.call.Nested(r.db, spec, args, reply) != core.Refused && writes {
		r.wrote = true
	}
	if writes && r.slow != nil && !r.wrote {
		r.slow.state.Store(killable)
	}
}

func (r *run) refusal(spec *command.Spec, args [][]byte) core.Error {
	switch flags := r.script.flags; {
	case spec == nil:
		return "ERR Unknown Redis command called from script"
	case !spec.ArityOK(len(args)), spec.HasStrayRankOption(args) && !r.Level().WiderArities():
		return "ERR Wrong number of args calling Redis command from script"
	case spec.FlagsAt(r.Level())&command.FlagNoScript != 0:
		return "ERR This Redis command is not allowed from script"
	case !spec.Is(command.FlagStale) && r.runtime.stale(r.call):
		return "ERR Can not execute the command on a stale replica"
	case flags.Has(lua.NoWrites) && spec.Is(command.FlagWrite|command.FlagMayReplicate):
		return "ERR Write commands are not allowed from read-only scripts."
	case spec.Is(command.FlagDenyOOM) && !r.wrote && !flags.Has(lua.AllowOOM) && r.call.OutOfMemory():
		return core.ErrOutOfMemory // once it has written, a script must be able to finish
	}
	return ""
}

// serverCommand answers a command that the engine does not have.
func (r *run) serverCommand(spec *command.Spec, args [][]byte, reply *resp.Writer) error {
	switch {
	case spec.ID == command.Select:
		return r.selectDB(args[1], reply)
	case spec.ID == command.Time:
		now := time.Now()
		reply.Array(2)
		reply.BulkInt(now.Unix())
		reply.BulkInt(int64(now.Nanosecond()) / int64(time.Microsecond))
	case spec.ID == command.Ping && len(args) == 1:
		reply.Simple("PONG")
	case spec.ID == command.Ping && len(args) > 2:
		return core.Error(spec.ArityError())
	case spec.ID == command.Ping, spec.ID == command.Echo:
		reply.Bulk(args[1])
	default:
		if answer := r.runtime.Hooks.Answer; answer == nil || !answer(r.call.Client(), spec, args, reply) {
			return core.Error("ERR '" + spec.Name + "' is not available to scripts")
		}
	}
	return nil
}

func (r *run) selectDB(arg []byte, reply *resp.Writer) error {
	db, err := core.Int(arg)
	if err != nil {
		return err
	}
	if db < 0 || db >= int64(r.call.Options().Databases) {
		return core.ErrDBRange
	}
	r.db = int(db)
	reply.OK()
	return nil
}

// Permitted answers redis.acl_check_cmd.
func (r *run) Permitted(args [][]byte) (permitted, known bool) {
	spec, check := command.Lookup(args), r.runtime.Hooks.Permitted
	return spec != nil && (check == nil || check(r.call.Client(), spec, args)), spec != nil
}

// SetReplication answers redis.set_repl.
func (r *run) SetReplication(toLog, toReplicas bool) { r.call.LimitPropagation(toLog, toReplicas) }

// Log answers redis.log. The text is an attribute, so that it cannot forge a line.
func (r *run) Log(level slog.Level, message string) {
	if log := r.runtime.Hooks.Log; log != nil {
		log.Log(context.Background(), level, "script log", "message", message)
	}
}
