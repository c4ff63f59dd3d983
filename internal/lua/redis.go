package lua

import (
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"strings"

	"warmfront/internal/command/num"
	"warmfront/internal/lua/cnum"
	"warmfront/internal/lua/vm"
)

// The values of redis.REPL_*.
const (
	replicateToLog      = 1
	replicateToReplicas = 2
	replicateToAll      = replicateToLog | replicateToReplicas
)

// logLevels is indexed by the values of redis.LOG_*.
var logLevels = [...]struct {
	name  string
	level slog.Level
}{
	{"LOG_DEBUG", slog.LevelDebug}, {"LOG_VERBOSE", slog.LevelDebug},
	{"LOG_NOTICE", slog.LevelInfo}, {"LOG_WARNING", slog.LevelWarn},
}

// Digest is the SHA-1 of a text in hexadecimal, by which a script is known.
func Digest(text []byte) string {
	sum := sha1.Sum(text)
	return hex.EncodeToString(sum[:])
}

// commonAPI is the part of the redis table that is there at all times.
func (in *Interpreter) commonAPI() *vm.Table {
	redis := in.machine.Library(map[string]vm.Func{"log": in.log})
	for value, level := range logLevels {
		redis.RawSetString(level.name, vm.Number(value))
	}
	redis.RawSetString("REDIS_VERSION", vm.String(in.level.Version().String()))
	redis.RawSetString("REDIS_VERSION_NUM", vm.Number(in.level.Version().Number()))
	return redis
}

func (in *Interpreter) loadAPI() *vm.Table {
	return in.machine.Install(in.commonAPI(), map[string]vm.Func{"register_function": in.register})
}

func (in *Interpreter) functionAPI() *vm.Table {
	redis := in.machine.Install(in.commonAPI(), map[string]vm.Func{
		"call": in.call, "pcall": in.protectedCall, "acl_check_cmd": in.checkPermission,
		"setresp": in.setProtocol, "set_repl": in.setReplication, "sha1hex": sha1Hex,
		"error_reply": errorReply, "status_reply": statusReply,
	})
	redis.RawSetString("REPL_NONE", vm.Number(0))
	redis.RawSetString("REPL_AOF", vm.Number(replicateToLog))
	redis.RawSetString("REPL_REPLICA", vm.Number(replicateToReplicas))
	redis.RawSetString("REPL_SLAVE", vm.Number(replicateToReplicas))
	redis.RawSetString("REPL_ALL", vm.Number(replicateToAll))
	return redis
}

// scriptAPI adds what only EVAL has. Effects are always what is replicated, and the
// debugger's functions do what they do in Redis outside a debugging session.
func (in *Interpreter) scriptAPI() *vm.Table {
	return in.machine.Install(in.functionAPI(), map[string]vm.Func{
		"replicate_commands": func(c vm.Call) int { return c.Return(vm.Bool(true)) },
		"breakpoint":         func(c vm.Call) int { return c.Return(vm.Bool(false)) },
		"debug":              func(vm.Call) int { return 0 },
	})
}

// errorTable is a Lua error reply. A text of one word gets the code ERR.
func errorTable(m *vm.Machine, text string) *vm.Table {
	if text = cnum.UpToZero(text); !strings.Contains(text, " ") {
		text = "ERR " + text
	}
	return m.Record("err", vm.String(strings.TrimRight(text, "\r\n")))
}

// failure is an error of the redis table's own, which carries no position.
func failure(c vm.Call, format string, args ...any) *vm.Error {
	return &vm.Error{Value: errorTable(c.Machine, "ERR "+fmt.Sprintf(format, args...))}
}

func (in *Interpreter) call(c vm.Call) int {
	result, failed := in.runCommand(c)
	if failed {
		panic(&vm.Error{Value: result})
	}
	return c.Return(result)
}

func (in *Interpreter) protectedCall(c vm.Call) int {
	result, _ := in.runCommand(c)
	return c.Return(result)
}

func (in *Interpreter) runCommand(c vm.Call) (result vm.Value, failed bool) {
	const stepsPerCommand = 64
	c.Work(stepsPerCommand)
	if err := in.collectArgs(c); err != nil {
		return err.Value, true
	}
	in.reply.Buf = in.reply.Buf[:0]
	in.host.Call(in.args, &in.reply)
	c.Reserve(len(in.reply.Buf))
	result, _ = readReply(c, in.reply.Buf)
	return result, isErrorFrame(in.reply.Buf)
}

// collectArgs copies a command into in.args. Numbers keep all their digits.
func (in *Interpreter) collectArgs(c vm.Call) *vm.Error {
	const longestNumber = 32
	if c.Count() == 0 {
		return failure(c, "Please specify at least one argument for this redis lib call")
	}
	total := 0
	for index := 1; index <= c.Count(); index++ {
		switch arg := c.Arg(index).(type) {
		case vm.String:
			total += len(arg)
		case vm.Number:
			total += longestNumber
		default:
			return failure(c, "Lua redis lib command arguments must be strings or integers")
		}
	}
	c.Reserve(total)
	bytes := slices.Grow(in.argsBytes[:0], total)
	in.args = in.args[:0]
	for index := 1; index <= c.Count(); index++ {
		start := len(bytes)
		switch arg := c.Arg(index).(type) {
		case vm.String:
			bytes = append(bytes, arg...)
		case vm.Number:
			bytes = in.appendNumber(bytes, float64(arg))
		}
		in.args = append(in.args, slices.Clip(bytes[start:]))
	}
	in.argsBytes = bytes
	return nil
}

func (in *Interpreter) appendNumber(dst []byte, number float64) []byte {
	const exactDigits = 17
	switch {
	case !in.level.ShortDoubles() || math.IsNaN(number):
		return cnum.Append(dst, number, exactDigits)
	case number == 0: // of either sign
		return append(dst, '0')
	}
	return num.AppendShortFloat(dst, number)
}

// reworded fails with the text that the level has for an error.
func (in *Interpreter) reworded(c vm.Call, original, revised string) *vm.Error {
	if in.level.RevisedErrors() {
		return failure(c, "%s", revised)
	}
	return failure(c, "%s", original)
}

func (in *Interpreter) checkPermission(c vm.Call) int {
	if err := in.collectArgs(c); err != nil {
		panic(err)
	}
	permitted, known := in.host.Permitted(in.args)
	if !known {
		panic(failure(c, "Invalid command passed to redis.acl_check_cmd()"))
	}
	return c.Return(vm.Bool(permitted))
}

// soleInteger reads an argument as 0 if it is no number.
func soleInteger(c vm.Call) int64 {
	number, _ := vm.ToNumber(c.Arg(1))
	return cnum.Int64(number)
}

func (in *Interpreter) setProtocol(c vm.Call) int {
	if c.Count() != 1 {
		panic(failure(c, "redis.setresp() requires one argument."))
	}
	version := soleInteger(c)
	if version != 2 && version != 3 {
		panic(failure(c, "RESP version must be 2 or 3."))
	}
	in.reply.RESP3 = version == 3
	return 0
}

func (in *Interpreter) setReplication(c vm.Call) int {
	if c.Count() != 1 {
		panic(in.reworded(c, "redis.set_repl() requires two arguments.", "redis.set_repl() requires one argument."))
	}
	targets := soleInteger(c)
	if targets&^replicateToAll != 0 {
		panic(failure(c, "Invalid replication flags. Use REPL_AOF, REPL_REPLICA, REPL_ALL or REPL_NONE."))
	}
	in.host.SetReplication(targets&replicateToLog != 0, targets&replicateToReplicas != 0)
	return 0
}

func (in *Interpreter) log(c vm.Call) int {
	if c.Count() < 2 {
		panic(failure(c, "redis.log() requires two arguments or more."))
	}
	number, ok := vm.ToNumber(c.Arg(1))
	if !ok {
		panic(failure(c, "First argument must be a number (log level)."))
	}
	level := cnum.Int64(number)
	if level < 0 || level >= int64(len(logLevels)) {
		panic(in.reworded(c, "Invalid debug level.", "Invalid log level."))
	}
	message := c.Buffer()
	for index, arg := range c.Args(2) {
		if text, ok := vm.ToText(arg); ok {
			if index > 0 {
				message.Add(" ")
			}
			message.Add(text)
		}
	}
	const longestMessage = 1024
	in.host.Log(logLevels[level].level, string(message.Value()[:min(message.Len(), longestMessage)]))
	return 0
}

func sha1Hex(c vm.Call) int {
	if c.Count() != 1 {
		panic(failure(c, "wrong number of arguments"))
	}
	text, _ := vm.ToText(c.Arg(1))
	c.Reserve(len(text))
	return c.Return(vm.String(Digest([]byte(text))))
}

const badReplyArguments = "ERR wrong number or type of arguments"

func errorReply(c vm.Call) int {
	text, ok := c.Arg(1).(vm.String)
	if !ok || c.Count() != 1 {
		text = badReplyArguments
	}
	return c.Return(errorTable(c.Machine, strings.TrimPrefix(string(text), "-")))
}

func statusReply(c vm.Call) int {
	text, ok := c.Arg(1).(vm.String)
	if !ok || c.Count() != 1 {
		return c.Return(errorTable(c.Machine, badReplyArguments))
	}
	return c.Return(c.Record("ok", text))
}
