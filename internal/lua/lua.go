// Package lua runs Redis scripts and functions in a sandbox. It knows Lua, the redis
// table and the mapping between replies and Lua values; everything about commands
// and data is behind Host.
//
// An Interpreter belongs to one goroutine at a time, and calls its Host only while
// that goroutine is inside Run or LoadLibrary. Slices passed in either direction are
// borrowed for the length of the call.
package lua

import (
	"log/slog"
	"strconv"
	"syscall"
	"time"

	"warmfront/internal/command/dialect"
	"warmfront/internal/lua/bit"
	"warmfront/internal/lua/cjson"
	"warmfront/internal/lua/cmsgpack"
	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/stdlib"
	"warmfront/internal/lua/structs"
	"warmfront/internal/lua/vm"
	"warmfront/internal/net/resp"
)

// Host is the server as a running script sees it.
type Host interface {
	// Level says which version of Redis scripts see. It must not change.
	Level() dialect.Level
	// Call runs one command and writes its one reply.
	Call(args [][]byte, reply *resp.Writer)
	// Permitted reports whether the script's user may run a command, and whether
	// there is such a command.
	Permitted(args [][]byte) (permitted, known bool)
	// SetReplication says where the effects of later commands go.
	SetReplication(toLog, toReplicas bool)
	// Log records a script's message.
	Log(level slog.Level, message string)
	// Poll is called often while a script works. An error ends the script.
	Poll() error
}

// Interpreter holds compiled scripts and the globals that they share.
type Interpreter struct {
	machine *vm.Machine
	host    Host
	level   dialect.Level
	poll    func() error
	// loadGlobals is what a library sees while it loads. It is nil in an
	// Interpreter for EVAL scripts.
	loadGlobals *vm.Table
	loading     *registration

	reply     resp.Writer // of the command being called; RESP3 follows redis.setresp
	args      [][]byte
	argsBytes []byte
}

// valkeyName is Valkey's second name for the redis table. The libraries in its files use it.
const valkeyName = "server"

// NewForScripts returns an Interpreter for Compile.
func NewForScripts(host Host) *Interpreter {
	in := newInterpreter(host)
	in.seal(in.scriptAPI())
	return in
}

// NewForLibraries returns an Interpreter for LoadLibrary.
func NewForLibraries(host Host) *Interpreter {
	in := newInterpreter(host)
	in.seal(in.functionAPI())
	api := in.strict(in.loadAPI())
	in.loadGlobals = in.strict(in.machine.Record("redis", api))
	in.loadGlobals.RawSetString(valkeyName, api)
	vm.Freeze(in.loadGlobals)
	return in
}

func newInterpreter(host Host) *Interpreter {
	m := vm.New()
	stdlib.Open(m)
	m.Globals.RawSetString("bit", bit.New(m))
	m.Globals.RawSetString("cjson", cjson.New(m))
	m.Globals.RawSetString("cmsgpack", cmsgpack.New(m))
	m.Globals.RawSetString("struct", structs.New(m))
	if host.Level().ScriptsHaveClock() {
		m.Globals.RawSetString("os", m.Library(map[string]vm.Func{"clock": processorTime}))
	}
	return &Interpreter{machine: m, host: host, level: host.Level(), poll: host.Poll}
}

// processorTime is os.clock: the seconds for which the process has used a processor.
func processorTime(c vm.Call) int {
	var usage syscall.Rusage
	if err := syscall.Getrusage(syscall.RUSAGE_SELF, &usage); err != nil {
		panic(c.Errorf("os.clock: %v", err))
	}
	return c.Return(vm.Number(time.Duration(usage.Utime.Nano() + usage.Stime.Nano()).Seconds()))
}

func (in *Interpreter) seal(redis *vm.Table) {
	in.machine.Globals.RawSetString("redis", redis)
	in.machine.Globals.RawSetString(valkeyName, redis)
	vm.Freeze(in.strict(in.machine.Globals))
}

// strict makes it an error to read a name that a table lacks.
func (in *Interpreter) strict(table *vm.Table) *vm.Table {
	table.Metatable = in.machine.Library(map[string]vm.Func{"__index": func(c vm.Call) int {
		name, ok := vm.ToText(c.Arg(2))
		if !ok {
			panic(c.Errorf("Second argument to luaProtectedTableError must be a string or number"))
		}
		panic(c.Errorf("Script attempted to access nonexistent global variable '%s'", name))
	}})
	return table
}

// Script is a compiled script or a registered function.
type Script struct {
	// Name is the digest of a script or the name of a function. Errors quote it.
	Name string

	interpreter *Interpreter
	function    *vm.Function
}

// Compile compiles the body of an EVAL script.
func (in *Interpreter) Compile(name, body string) (*Script, error) {
	function, err := in.machine.Compile(body, "user_script")
	if err != nil {
		return nil, err
	}
	return &Script{Name: name, interpreter: in, function: function}, nil
}

// Run runs the script, which may add maxMemory bytes to the heap, and writes exactly one reply.
func (s *Script) Run(keys, args [][]byte, maxMemory int64, out *resp.Writer) {
	in, start := s.interpreter, len(out.Buf)
	in.reply.RESP3 = false
	finish := func(result vm.Value) { replyWriter{in.machine, out, in.level, in.reply.RESP3}.value(result, 0) }
	budget := vm.Budget{Memory: maxMemory, Poll: in.poll}
	var err *vm.Error
	if in.loadGlobals != nil {
		err = in.machine.Run(budget, finish, s.function, in.list(keys), in.list(args))
	} else {
		globals := in.machine.Globals
		globals.RawSetString("KEYS", in.list(keys))
		globals.RawSetString("ARGV", in.list(args))
		err = in.machine.Run(budget, finish, s.function)
		globals.RawSetString("KEYS", vm.Bool(false))
		globals.RawSetString("ARGV", vm.Bool(false))
	}
	in.dropLargeBuffers()
	if err == nil {
		return
	}
	text := errorText(err)
	if err.Source != "" {
		text += " script: " + s.Name + ", on @" + err.Source + ":" + strconv.Itoa(err.Line) + "."
	}
	out.Buf = out.Buf[:start]
	out.Error(text)
}

func (in *Interpreter) list(texts [][]byte) *vm.Table {
	table := in.machine.NewTable(len(texts), 0)
	for _, text := range texts {
		table.Append(vm.String(text))
	}
	return table
}

func (in *Interpreter) dropLargeBuffers() {
	const keptBytes, keptArgs = 64 << 10, 256
	if cap(in.reply.Buf) > keptBytes {
		in.reply.Buf = nil
	}
	if cap(in.argsBytes) > keptBytes || cap(in.args) > keptArgs {
		in.args, in.argsBytes = nil, nil
	}
}

// errorText is the error reply for a raised value, starting with its code.
func errorText(err *vm.Error) string {
	table, ok := err.Value.(*vm.Table)
	if !ok {
		return "ERR " + cnum.UpToZero(err.Error())
	}
	if text, ok := vm.ToText(table.RawGetString("err")); ok {
		return cnum.UpToZero(text)
	}
	return "ERR unknown error"
}
