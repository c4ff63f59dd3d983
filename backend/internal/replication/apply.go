package replication

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"time"

	"warmfront/internal/command"
	"warmfront/internal/config"
	"warmfront/internal/engine/core"
	"warmfront/internal/format/rdb"
	"warmfront/internal/net/resp"
)

const (
	// readSize bounds what is applied per turn of the lock.
	readSize = 32 << 10
	// maxUncommitted bounds how far the stream may run ahead of the log.
	maxUncommitted = 32 << 20
	// complaintInterval spaces out log lines about commands that fail.
	complaintInterval = 10 * time.Second
)

// applier runs a primary's stream of commands.
//
// A transaction is left in the buffer, and out of the offset, until its EXEC
// has come. So a link that breaks inside one continues from its MULTI.
type applier struct {
	*attempt
	client  core.Client
	limits  resp.Limits
	parser  resp.Parser
	current resp.Command
	reply   resp.Writer

	buffer  []byte
	parsed  int // buffer[:parsed] is whole commands of an unfinished transaction
	inMulti bool
	// before is how things stood after the last whole command or transaction.
	before struct {
		changes int64
		db      int
	}

	complained time.Time
}

func (a *applier) run(stream io.Reader) error {
	a.client.Replay = true
	a.limits = resp.Limits{MaxBulk: math.MaxInt64 / 2, MaxArgs: math.MaxInt32}
	for {
		if cap(a.buffer)-len(a.buffer) < readSize {
			a.buffer = slices.Grow(a.buffer, max(2*readSize, len(a.buffer)))
		}
		got, err := io.ReadAtLeast(stream, a.buffer[len(a.buffer):len(a.buffer)+readSize], 1)
		if err != nil {
			return err
		}
		a.buffer = a.buffer[:len(a.buffer)+got]
		if err := a.node.locked(a.link, a.applyBuffered); err != nil {
			return err
		}
		a.flushLog()
	}
}

// flushLog also waits for a disk that is slower than the primary. One that has
// failed is not waited for: the log then bounds its own memory.
func (a *applier) flushLog() {
	log := a.node.keeper.AppendLog()
	if log == nil {
		return
	}
	log.Flush()
	for log.Appended()-log.Committed() > maxUncommitted && log.Err() == nil && a.link.ctx.Err() == nil {
		sleep(a.link.ctx, catchUpPoll)
	}
}

func (a *applier) applyBuffered() error {
	n := a.node
	a.link.lastHeard = time.Now()
	applied, ackWanted, err := a.applyWholeUnits()
	n.record(a.buffer[:applied])
	n.lastWrite = n.offset
	n.Announce()
	if a.applied.Store(n.offset); ackWanted {
		a.noteAckRequest()
		a.requestAck()
	}
	if failed, ok := errors.AsType[*failure](err); ok {
		n.streamDB = a.before.db
		n.diverge(failed.Error(), n.Engine.Changes() == a.before.changes)
		return errDiverged
	}
	if applied > 0 {
		rest := a.buffer[applied:]
		if cap(a.buffer) > 4*readSize && len(rest) < readSize {
			a.buffer = nil // it grew for one large command
		}
		a.buffer, a.parsed = append(a.buffer[:0], rest...), a.parsed-applied
	}
	return err
}

// applyWholeUnits returns how many leading bytes of the buffer took effect.
func (a *applier) applyWholeUnits() (applied int, ackWanted bool, err error) {
	for {
		size, err := a.parser.Parse(a.buffer[a.parsed:], &a.limits, &a.current)
		if size == 0 {
			return applied, ackWanted, err
		}
		a.parsed += size
		a.before.changes, a.before.db = a.node.Engine.Changes(), a.node.streamDB // a transaction runs only at its EXEC
		if len(a.current.Args) > 0 {
			ackWanted = ackWanted || isReplconf(a.current.Args, "getack")
			if err := a.take(a.buffer[applied:a.parsed]); err != nil {
				return applied, ackWanted, err
			}
		}
		if !a.inMulti {
			applied = a.parsed
			a.afterUnit(a.node.offset + int64(applied))
		}
	}
}

// afterUnit follows the command or transaction that ends at offset.
func (a *applier) afterUnit(offset int64) {
	n := a.node
	n.noteChanges(offset)
	if n.keeper.Flushed() {
		n.keeper.SaveFlush(n.positionAt(offset))
	}
}

// take acts on the current command, which is the last one in unit. A command that is bound
// to fail is found here, so that none of its transaction takes effect.
func (a *applier) take(unit []byte) (err error) {
	spec := command.Lookup(a.current.Args)
	switch {
	case !a.knows(spec):
		return a.fail("unknown command, or wrong number of arguments")
	case spec.ID == command.Multi:
		a.inMulti = true
		return nil
	case spec.ID == command.Exec:
		a.inMulti = false
		a.node.Engine.Atomically(func() { err = a.applyTransaction(unit) })
		return err
	case spec.ID == command.Select:
		if err := a.node.checkDBs(a.current.Args[1]); err != nil { // skipping this one would send the next writes to the wrong database
			return a.unskippable(err)
		}
	}
	if !a.inMulti {
		return a.apply(spec)
	}
	if a.node.Config.Current().ReplayErrors == config.ReplayStop {
		if err := a.node.foreseeFailure(spec, a.current.Args); err != nil {
			return a.fail(err.Error())
		}
	}
	return nil
}

// knows reports whether the current command is the engine's, or one that changes no data.
func (a *applier) knows(spec *command.Spec) bool {
	if spec == nil || !spec.ArityOK(len(a.current.Args)) {
		return false
	}
	switch spec.ID {
	case command.Multi, command.Exec, command.Select, command.Ping, command.ReplConf:
		return true
	default:
		return a.node.Engine.Handles(spec.ID)
	}
}

// applyTransaction parses again commands that take has already checked.
func (a *applier) applyTransaction(commands []byte) error {
	for len(commands) > 0 {
		size, _ := a.parser.Parse(commands, &a.limits, &a.current)
		commands = commands[size:]
		if len(a.current.Args) == 0 {
			continue
		}
		if spec := command.Lookup(a.current.Args); a.knows(spec) {
			if err := a.apply(spec); err != nil {
				return err
			}
		}
	}
	return nil
}

// apply passes over what is no business of the engine's: PING, REPLCONF and the
// brackets of a transaction.
func (a *applier) apply(spec *command.Spec) error {
	n := a.node
	if spec.ID == command.Select {
		n.streamDB, _ = strconv.Atoi(string(a.current.Args[1]))
	} else if n.Engine.Handles(spec.ID) {
		a.client.DB, a.reply.Buf = max(n.streamDB, 0), a.reply.Buf[:0]
		if n.Engine.Exec(&a.client, spec, &a.current, &a.reply) != core.Done {
			return a.fail(string(bytes.Trim(a.reply.Buf, "-\r\n")))
		}
	}
	return nil
}

// fail returns the *failure of the current command, or nil if it is to be skipped.
func (a *applier) fail(problem string) error {
	n, failed := a.node, &failure{name: string(a.current.Args[0]), problem: problem}
	if n.counters.failedCommands++; n.Config.Current().ReplayErrors == config.ReplayStop {
		return failed
	}
	if time.Since(a.complained) >= complaintInterval {
		a.complained = time.Now()
		n.Log.Error("a command from the primary failed here and is skipped, so this replica's data may differ from it", "command", failed)
	}
	return nil
}

// unskippable is fail for a fault that ends the link whatever replay-errors says.
func (a *applier) unskippable(cause error) error {
	if a.node.Config.Current().ReplayErrors == config.ReplayStop {
		return a.fail(cause.Error())
	}
	return cause
}

func checkDB(db int, settings *config.Settings) error {
	if db < 0 || db >= settings.Databases {
		return rdb.Unsupportedf("the primary uses database %d, but there are only %d; raise the databases setting", db, settings.Databases)
	}
	return nil
}
