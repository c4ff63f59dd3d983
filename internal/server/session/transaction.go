package session

import (
	"strings"

	"warmfront/internal/command"
	"warmfront/internal/net/resp"
	"warmfront/internal/server/acl"
)

// queuedOverhead is about what a queued command and each of its arguments cost
// in memory beyond their bytes.
const queuedOverhead, argumentOverhead = 96, 24

// Transaction is the commands between MULTI and EXEC. It owns their bytes.
type Transaction struct {
	Commands []Queued
	// Flags is the union of the commands' flags.
	Flags command.Flags

	size   int64
	doomed bool // a command was refused, so EXEC will be
}

// Queued is one command of a transaction.
type Queued struct {
	Spec *command.Spec
	resp.Command
}

// ControlsTransaction reports whether a command runs at once even inside MULTI.
func ControlsTransaction(spec *command.Spec) bool {
	switch spec.ID {
	case command.Multi, command.Exec, command.Discard, command.Watch, command.Quit, command.Reset:
		return true
	}
	return false
}

func (c *Client) beginTransaction([][]byte) failure {
	if c.multi != nil {
		return "ERR MULTI calls can not be nested"
	}
	c.multi = new(Transaction)
	return c.ok()
}

func (c *Client) enqueue(spec *command.Spec, cmd *resp.Command) {
	tx := c.multi
	if !tx.doomed {
		tx.size += int64(len(cmd.Raw) + queuedOverhead + len(cmd.Args)*argumentOverhead)
		if tx.size > c.worker.server.config.Current().MaxTransactionSize {
			tx.Commands = nil
			c.Reject(spec, "ERR the transaction is larger than max-transaction-size")
			return
		}
		tx.Commands = append(tx.Commands, Queued{spec, cmd.Clone()})
		tx.Flags |= spec.Flags
		c.enforceBudget()
	}
	c.Out().Simple("QUEUED")
}

func (c *Client) discardCommand([][]byte) failure {
	if c.multi == nil {
		return "ERR DISCARD without MULTI"
	}
	c.discardTransaction()
	return c.ok()
}

func (c *Client) discardTransaction() {
	c.multi = nil
	c.executor.Unwatch()
}

func (c *Client) execTransaction() bool {
	tx := c.multi
	switch {
	case tx == nil:
		c.Out().Error("ERR EXEC without MULTI")
	case tx.doomed:
		c.discardTransaction()
		c.Out().Error("EXECABORT Transaction discarded because of previous errors.")
	case c.executor.Exec(tx):
		c.multi = nil
	default:
		return false
	}
	return true
}

// RunQueued runs one command of a transaction, for an executor that has written
// the header of EXEC's reply. The command must not ask to be offered again.
func (c *Client) RunQueued(q *Queued) {
	if revoked := c.Revoked(q); revoked != "" {
		c.Out().Error(revoked)
		return
	}
	outer, before := c.call, len(c.out.Buf)
	c.run(q.Spec, &q.Command)
	outer.started = c.call.started
	c.call = outer
	// A transaction cannot stop half-way, so one whose reply outgrows the budget runs
	// to its end for a closed client.
	if len(c.out.Buf) >= backlogMark {
		if c.enforceBudget(); c.flow.closed {
			c.out.Buf = c.out.Buf[:min(before, len(c.out.Buf))]
		}
	}
}

// Revoked returns the error for a queued command that the client's user may no
// longer run, or "".
func (c *Client) Revoked(q *Queued) string {
	if denial := c.Denial(q.Spec, q.Args, acl.InMulti); denial != nil {
		return denial.ExecReply()
	}
	return ""
}

func trimErrorCode(text string) string { return strings.TrimPrefix(text, "ERR ") }
