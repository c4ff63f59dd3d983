package backend

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/command/num"
	"warmfront/internal/config"
	"warmfront/internal/net/listen"
	"warmfront/internal/net/resp"
)

// debugCommand is one subcommand of DEBUG.
type debugCommand struct {
	minArgs, maxArgs int // after its name
	help             string
	run              handler
}

func debugCommands() map[string]debugCommand {
	return map[string]debugCommand{
		"help":              {0, 0, "Lists the subcommands.", (*client).debugHelp},
		"reload":            {0, 1, "[NOSAVE]: Saves a snapshot, and replaces the data with what it holds.", (*client).debugReload},
		"loadaof":           {0, 0, "Replaces the data with what the append-only log holds.", (*client).debugReload},
		"sleep":             {1, 1, "seconds: Stalls the engine.", (*client).debugSleep},
		"object":            {1, 1, "key: Tells how a key is stored.", (*client).debugObject},
		"populate":          {1, 3, "count [prefix [size]]: Creates numbered strings.", (*client).debugPopulate},
		"set-active-expire": {1, 1, "0|1: Stops or starts background expiry, eviction and compaction.", (*client).debugActiveExpire},
	}
}

// debugRefusal applies enable-debug-command.
func (c *client) debugRefusal() string {
	permission := c.server.config.Current().EnableDebugCommand
	if permission == config.PermitAll || permission == config.PermitLocal && listen.IsLocal(c.conn.Conn().RemoteAddr()) {
		return ""
	}
	return `ERR DEBUG command not allowed. Start the server with enable-debug-command set to "yes", ` +
		`or to "local" for clients on this machine.`
}

func (c *client) debug(args [][]byte) {
	subcommand, known := debugCommands()[lowered(args[1])]
	switch refusal, count := c.debugRefusal(), len(args)-2; {
	case refusal != "":
		c.conn.Out().Error(refusal)
	case !known || count < subcommand.minArgs || count > subcommand.maxArgs:
		c.conn.Out().Error(command.SubcommandSyntaxError(args))
	default:
		subcommand.run(c, args)
	}
}

func (c *client) debugHelp([][]byte) {
	subcommands, w := debugCommands(), c.conn.Out()
	w.Array(len(subcommands))
	for _, name := range slices.Sorted(maps.Keys(subcommands)) {
		w.Simple(strings.ToUpper(name) + " " + subcommands[name].help)
	}
}

func (c *client) debugSleep(args [][]byte) {
	seconds, ok := num.ParseFloat(args[2])
	if !ok || seconds > longestWait.Seconds() {
		c.conn.Out().Error("ERR value is not a valid float")
		return
	}
	time.Sleep(time.Duration(max(seconds, 0) * float64(time.Second)))
	c.conn.Out().OK()
}

func (c *client) debugActiveExpire(args [][]byte) {
	c.server.ticksStopped = string(args[2]) == "0"
	c.conn.Out().OK()
}

func (c *client) debugObject(args [][]byte) {
	const dumpOverhead = 11 // a DUMP payload's type byte, version and checksum
	key := string(args[2])
	encoding, idle := c.ask("OBJECT", "ENCODING", key), c.ask("OBJECT", "IDLETIME", key)
	if encoding.Null {
		c.conn.Out().Error("ERR no such key")
		return
	}
	c.conn.Out().Simple(fmt.Sprintf("Value at:0 refcount:1 encoding:%s serializedlength:%d lru:0 lru_seconds_idle:%d",
		encoding.Str, len(c.ask("DUMP", key).Str)-dumpOverhead, idle.Int))
}

func (c *client) debugPopulate(args [][]byte) {
	count, ok := num.ParseInt(args[2])
	prefix, size := "key", int64(0)
	if len(args) > 3 {
		prefix = string(args[3])
	}
	if len(args) > 4 && ok {
		size, ok = num.ParseInt(args[4])
	}
	if !ok || count < 0 || size < 0 || size > c.server.engine.Options().MaxBulk {
		c.conn.Out().Error("ERR value is out of range, must be positive")
		return
	}
	padding := strings.Repeat("\x00", int(size))
	for i := range count {
		suffix := ":" + strconv.FormatInt(i, 10)
		value := "value" + suffix
		if size > 0 {
			value = (value + padding)[:size]
		}
		if reply := c.ask("SETNX", prefix+suffix, value); reply.IsError() {
			c.conn.Out().Error(string(reply.Str))
			return
		}
	}
	c.conn.Out().OK()
}

// debugReload serves DEBUG RELOAD [NOSAVE] and DEBUG LOADAOF.
func (c *client) debugReload(args [][]byte) {
	s := c.server
	fromLog := lowered(args[1]) == "loadaof"
	noSave := len(args) == 3 && lowered(args[2]) == "nosave"
	switch {
	case len(args) > 2 && !noSave:
		c.conn.Out().Error("ERR DEBUG RELOAD only supports the NOSAVE option.")
		return
	case c.inExec || s.durable.keeper.Loading() || s.isReplica() || (noSave && s.durable.node.Recording()):
		c.conn.Out().Error("ERR cannot reload inside a transaction, while loading, on a replica, or with NOSAVE once there are replicas")
		return
	}
	answer := c.conn.AnswerLater()
	s.pauseWrites(true)
	go func() {
		err := s.durable.keeper.Reload(fromLog, !noSave)
		s.lock.do(func() { s.pauseWrites(false) })
		answer(func(w *resp.Writer) { w.Outcome(err) })
	}()
}
